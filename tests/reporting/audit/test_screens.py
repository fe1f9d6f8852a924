import ast
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from seem_market.intervals import INTERVAL, gate_at
from seem_reporting.audit import screening, screens
from seem_reporting.audit.figures import Figures
from seem_reporting.audit.screens.evidence import Link
from seem_reporting.audit.screens.ties import chance_if_fair
from seem_sandbox.books import load_map, make_case
from tests.cases import bid, case_of, mesh, offer
from tests.engine.clearing.edge_cases import edge_case
from tests.harness import START
from tests.reporting.audit.evidence import evidence_of, screened

# One exchange: 8 MW from P in X to Q in Y, at the cap of 24.00.
SOUND = evidence_of(
    case_of(
        [offer("O", "P", "X", 8, "20.00", max_price="24.00", in_full=True), bid("B", "Q", "Y", 12, "30.00")],
        network=mesh("X", "Y", interfaces={"into-Y": ["Y/X-Y"]}),
        losses={"X": ("50.00", "3.00"), "Y": ("45.00", "1.95")},
        profiles={"P": {"price_cap_areas": ["Y"]}, "R": {}, "S": {}},
        min_counterparties=3,
    )
)
[EXCHANGE] = SOUND.exchanges


def changed(record, **fields):
    return record.model_copy(update=fields)


def with_exchange(**fields):
    return replace(SOUND, exchanges=[changed(EXCHANGE, **fields)])


def with_order(side, **fields):
    id_ = getattr(EXCHANGE, side)
    return replace(SOUND, orders={**SOUND.orders, id_: changed(SOUND.orders[id_], **fields)})


def with_terms(part, code, **fields):
    records = getattr(SOUND.terms, part)
    return replace(SOUND, terms=replace(SOUND.terms, **{part: {**records, code: changed(records[code], **fields)}}))


def with_atc(id_, **fields):
    atc = [changed(each, **fields) if each.id == id_ else each for each in SOUND.limits.atc]
    return replace(SOUND, limits=changed(SOUND.limits, atc=atc))


def with_execution(**fields):
    return replace(SOUND, executions={EXCHANGE.id: changed(SOUND.executions[EXCHANGE.id], **fields)})


def with_links(*links):
    return replace(SOUND, links=[Link(START - INTERVAL, 1, None, "a"), *links])


def with_reverse_trade(source="Y.GEN", sink="X.LOAD"):
    sale, purchase = SOUND.orders[EXCHANGE.offer], SOUND.orders[EXCHANGE.bid]
    back = {
        "o": changed(sale, participant="Q", location=source),
        "b": changed(purchase, participant="P", location=sink),
    }
    reverse = changed(EXCHANGE, id="back", offer="o", bid="b")
    return replace(SOUND, orders=SOUND.orders | back, exchanges=[EXCHANGE, reverse])


PLANTED = [
    ("three_counterparties", with_terms("profiles", "R", counterparties=("Q", "S")), "P had 2 of the 3"),
    ("three_counterparties", with_terms("admitted", "S", affiliates=("Q",)), "Q had 2 of the 3"),
    ("three_counterparties", with_order("bid", reason="too_few_counterparties"), "left out, but Q had 3"),
    ("source_and_sink", with_order("offer", location="MARS"), "MARS, is not on the map"),
    ("source_and_sink", with_order("bid", location="Y.GEN"), "Y.GEN is not a sink"),
    ("delivery_interval", replace(SOUND, start=START + timedelta(minutes=5)), "quarter hour"),
    ("delivery_interval", with_order("bid", changed_at=gate_at(START)), "was not open"),
    ("blocks_of_4_mw", with_order("bid", mw=10), "10 MW is not"),
    ("blocks_of_4_mw", with_exchange(mw=6), "6 MW is not"),
    ("all_or_nothing", with_order("bid", in_full=True), "8 of its 12 MW"),
    ("network_map", with_exchange(path=("X/X-Y",)), "is not a path"),
    ("network_map", with_exchange(path=("X/X-Y", "nowhere")), "is not a path"),
    (
        "network_map",
        replace(SOUND, terms=replace(SOUND.terms, loaded=changed(SOUND.terms.loaded, path_count=5))),
        "4 were",
    ),
    ("atc", with_atc("X/X-Y", posted_mw=7), "its ATC was 7"),
    ("atc", with_atc("into-Y", override_mw=-5), "its ATC was 0"),
    ("atc", with_atc("X/X-Y", provider="Y"), "its ATC was 0"),
    ("atc", replace(SOUND, limits=changed(SOUND.limits, losses=SOUND.limits.losses[:1])), "its ATC was 0"),
    ("price_bounds", with_exchange(price=Decimal("30.01")), "outside"),
    ("price_bounds", with_exchange(price=Decimal("19.99")), "outside"),
    ("distinct_parties", with_order("bid", participant="P"), "both the seller and the buyer"),
    ("distinct_parties", with_order("bid", location="X.GEN"), "both the source and the sink"),
    ("participant_constraints", with_terms("profiles", "Q", no_buy_from=("X",)), "Q does not buy from X"),
    ("participant_constraints", with_terms("profiles", "P", no_sell_to=("Y",)), "P does not sell to Y"),
    ("participant_constraints", with_terms("profiles", "Q", counterparties=()), "Q has not enabled P"),
    ("volumes", with_exchange(mw=12), "the order was for 8 MW"),
    ("volumes", with_exchange(bid="cancelled"), "No bid cancelled of Q"),
    ("volumes", with_order("bid", matched_mw=4), "told of 4 MW"),
    ("positive_benefits", with_exchange(price=Decimal("21.50")), "seller's benefit is 0.00"),
    ("positive_benefits", with_exchange(price=Decimal("29.13")), "buyer's benefit is -0.01"),
    ("benefit_calculation", with_exchange(buyer_benefit=Decimal("10.24")), "should be 10.25"),
    ("benefit_calculation", with_exchange(loss_charges=EXCHANGE.loss_charges[:1]), "1.76 from the buyer to Y"),
    ("benefit_calculation", replace(SOUND, outcome=changed(SOUND.outcome, total_benefit=Decimal(1))), "be 15.25"),
    ("benefit_calculation", replace(SOUND, outcome=changed(SOUND.outcome, upper_bound=Decimal(15))), "upper bound"),
    ("price_cap", with_exchange(price=Decimal("24.01")), "maximum of 24.00"),
    ("tags", replace(SOUND, executions={}), "It has no tag."),
    ("tags", with_execution(tag_id=None, cause="Refused."), "It has no tag. Refused."),
    ("tags", with_execution(status="pending", tag_id=None), "It has no tag."),
    ("tags", with_execution(tag_status=None), "never acknowledged"),
    ("tags", with_execution(mw=4), "another volume"),
    ("tags", with_execution(legs=()), "no reservation on X/X-Y, Y/X-Y"),
    ("offsetting", with_reverse_trade(), f"reverses exchange {EXCHANGE.id}"),
    ("offsetting", with_reverse_trade("X.GEN", "Y.LOAD"), "It reverses exchange"),
    ("offsetting", with_reverse_trade("Y.GEN", "Y.LOAD"), "It reverses"),
    ("complete_records", replace(SOUND, outcome=None), "no outcome"),
    ("complete_records", replace(SOUND, exchanges=[]), "0 of 0 MW are on record"),
    ("complete_records", replace(SOUND, seal=None), "seal"),
    ("complete_records", with_order("bid", version=2), "not the 2 that were sealed"),
    ("complete_records", replace(SOUND, outcome=changed(SOUND.outcome, order_count=1)), "decided 1 orders"),
    ("complete_records", with_terms("profiles", "R", version=2), "profiles"),
    ("history", with_links(Link(START, 2, "rewritten", "b")), "does not follow outcome number 1"),
    ("history", with_links(Link(START, 1, None, "b")), "also announced as outcome number 1"),
    ("history", with_links(Link(START, 2, "a", "b"), Link(START, 2, "a", "c")), "more than one digest"),
    ("history", replace(SOUND, edits=["the case does not match its digest"]), "the case does not match"),
]


@pytest.mark.parametrize(
    ("screen", "evidence", "words"), PLANTED, ids=[f"{each[0]}: {each[2][:24]}" for each in PLANTED]
)
def test_a_screen_fires_on_its_planted_fault(screen, evidence, words):
    assert any(words in each.detail for each in screened(evidence).findings if each.screen == screen)


def test_every_screen_has_a_planted_fault():
    tested_apart = {"constraint_changes", "tie_fairness", "optimality"}  # below, and in test_optimality.py
    assert {screen for screen, _, _ in PLANTED} | tested_apart == {each.name for each in screens.SCREENS}


def test_no_screen_fires_on_what_the_engine_clears():
    assert screened(with_links(Link(START, 2, "a", "b"))).findings == []
    assert screened(replace(SOUND, executions={}, tags_are_due=False)).findings == []
    assert screened(replace(with_execution(status="pending", tag_id=None), has_ended=False)).findings == []
    exchanges = 0
    for seed, case in enumerate([make_case(load_map(), seed=1), *(edge_case(n, 12, 4) for n in range(40))]):
        run = screened(evidence := evidence_of(case, seed))
        left_out = {id_ for id_, each in evidence.orders.items() if each.reason == "too_few_counterparties"}
        assert {(each.subject, each.is_failure) for each in run.findings} == {(id_, False) for id_ in left_out}, seed
        exchanges += run.total.totals["exchanges"]
    assert exchanges > 80


def found_by(screen, evidence):
    return [each.is_failure for each in screened(evidence).findings if each.screen == screen]


def test_two_parties_may_sell_to_each_other_at_different_sinks():
    assert found_by("offsetting", with_reverse_trade("X.GEN", "X.LOAD")) == []


@pytest.mark.parametrize(
    ("screen", "evidence", "is_failure"),
    [
        ("offsetting", with_reverse_trade("Y.GEN", "X.LOAD"), True),
        ("offsetting", with_reverse_trade("X.GEN", "Y.LOAD"), False),
        ("price_bounds", with_exchange(price=Decimal("30.01")), False),
    ],
)
def test_an_old_interval_fails_by_its_own_rules_and_what_was_banned_since_is_for_review(screen, evidence, is_failure):
    assert found_by(screen, replace(evidence, rules_version=1)) == [is_failure]


def test_the_map_screen_fires_if_the_platform_lists_other_paths(monkeypatch):
    count, hashes = screening._platforms_paths(SOUND.terms.network)
    monkeypatch.setattr(screening, "_platforms_paths", lambda network: (count, hashes + 1))
    [found] = screened(SOUND).findings
    assert found.detail == "The 4 paths that the platform lists are not the 4 that were rebuilt."


def test_a_record_that_a_screen_cannot_work_on_fails_it_and_the_other_screens_go_on():
    run = screened(replace(with_exchange(price=Decimal("Infinity")), executions={}))
    found = {each.screen: each.detail for each in run.findings}
    assert found["positive_benefits"].startswith("They could not be screened: OverflowError")
    assert found["tags"] == "It has no tag."


def test_changes_to_constraints_are_listed_and_a_backdated_one_fails():
    before = SOUND.terms.profiles["P"]
    after = changed(before, version=2, counterparties=("Q", "R"), no_sell_to=("X",))
    run, day = screening.Screening(), Figures()
    run.screen_change(day, before, after)
    assert [(each.detail, each.is_failure) for each in run.findings] == [
        ("admin removed counterparties: S.", False),
        ("admin added no_sell_to: X.", False),
    ]
    run.screen_change(day, before, changed(before, version=2, changed_at=gate_at(START)))
    assert day.failures == {"constraint_changes": 1}


def tied_intervals(rigged):
    """Sellers of very different sizes tie for one small bid. T cannot sell to the buyer, so it is in no tie."""
    for n in range(30 if rigged else 70):
        sellers = [offer(code, code, "X", mw, "20") for code, mw in (("P", 4), ("R", 40), ("S", 8), ("T", 8))]
        sellers[0]["price"] = "19" if rigged else "20"
        case = case_of([*sellers, bid("B", "Q", "Y", 8, "30")], profiles={"T": {"no_sell_to": ["Y"]}})
        evidence = evidence_of(case, n, START + n * INTERVAL)
        level = {id_: changed(each, price=max(each.price, 20)) for id_, each in evidence.orders.items()}
        yield replace(evidence, orders=level)


def test_the_engines_draws_pass_the_tie_screen_and_rigged_ones_fail_it():
    fair, rigged = (screened(*tied_intervals(rigged)) for rigged in (False, True))
    assert fair.findings == []
    assert all(min(fair.total.ties_won[code], fair.total.ties_lost[code]) > 10 for code in "PRS")
    assert "T" not in fair.total.ties_won + fair.total.ties_lost
    assert "P" in [each.subject for each in rigged.findings if each.screen == "tie_fairness"]


@pytest.mark.parametrize(("won", "lost", "chance"), [(0, 0, 1), (5, 5, 1), (10, 0, 2 / 1024), (1, 9, 22 / 1024)])
def test_the_tie_statistic_is_the_two_sided_sign_test(won, lost, chance):
    assert chance_if_fair(won, lost) == pytest.approx(chance)


def test_a_run_counts_every_finding_but_keeps_only_so_many(monkeypatch):
    monkeypatch.setattr(screening, "MOST_FINDINGS_OF_A_SCREEN", 2)
    run = screened(*[replace(SOUND, executions={})] * 3)
    assert (len(run.findings), run.total.failures) == (2, {"tags": 3})


def test_the_screens_use_none_of_the_rules_that_the_engine_clears_with():
    trees = [ast.parse(each.read_text()) for each in Path(screens.__file__).parent.glob("*.py")]
    imported = {node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert {
        each for each in imported if each.startswith(("seem_market", "seem_common.market_state.admitted_participants"))
    } == {"seem_market.network"}


@pytest.mark.parametrize(("reason", "is_failure"), [("too_few_counterparties", False), ("price", True)])
def test_an_unmatched_order_is_checked_for_three_counterparties_too(reason, is_failure):
    short = with_terms("profiles", "R", counterparties=("Q", "S"))
    [offer] = (each for each in short.orders.values() if each.side == "offer")
    unmatched = changed(offer, id="unmatched", status="uncleared", matched_mw=0, reason=reason)
    findings = screened(replace(short, orders={**short.orders, unmatched.id: unmatched})).findings
    assert [(each.screen, each.is_failure) for each in findings if each.subject == "unmatched"] == [
        ("three_counterparties", is_failure)
    ]
