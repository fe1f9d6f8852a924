from decimal import Decimal

import pytest

from seem_cli.commands.outcome_check import Replayer
from seem_cli.commands.result_table import print_result
from seem_engine.clearing import clear
from seem_engine.study.analysis import analyse
from seem_engine.study.atc_values import atc_values
from seem_engine.study.models import WhatIfChanges
from seem_engine.study.replay import replay
from seem_engine.study.what_if import what_if
from tests.cases import bid, case_of, offer
from tests.engine.clearing.edge_cases import edge_case
from tests.engine.study.records import record_from, row_of, within_gap

ORDERS = [offer("O", "P", "X", 24, "20"), bid("B", "Q", "Y", 24, "30")]
CASE = case_of(ORDERS, atc={"X/X-Y": 20})  # the optimum is $50
GAP = {"mip_gap": "0.25", "at_time_limit": "no_matches"}
BEST_FOUND = {"mip_gap": "0", "at_time_limit": "best_found"}


def result_of(mw, upper_bound):
    """It gains $10 for each 4 MW."""
    return within_gap(clear(case_of(ORDERS, atc={"X/X-Y": mw}), 7), upper_bound)


def record_of(mw, upper_bound, parameters):
    return record_from(row_of(CASE, result_of(mw, upper_bound), **parameters))


@pytest.mark.parametrize(("bound", "parameters"), [("50.00", GAP), ("900.00", BEST_FOUND)])
def test_a_valid_result_with_a_true_bound_and_an_allowed_gap_holds(bound, parameters):
    replayed = replay(record_of(16, bound, parameters), 60)
    assert (replayed.verdict, replayed.holds, replayed.faults) == ("within_gap", True, ())
    assert (replayed.stored_upper_bound, replayed.replayed_total_benefit) == (Decimal(bound), 50)
    assert "confirms its upper bound" in replayed.summary


@pytest.mark.parametrize(
    ("mw", "bound", "parameters", "fault"),
    [
        (24, "60.00", GAP, "24 MW is over its ATC"),
        (16, "39.99", GAP, "the upper bound is under the total benefit"),
        (16, "49.99", GAP, "the replay found a total benefit of 50.00"),
        (16, "50.01", GAP, "the MIP gap of 0.25 does not allow"),
        (20, "50.00", GAP | {"mip_gap": "0"}, "the MIP gap of 0 does not allow"),
        (16, "50.00", {}, "the MIP gap of 0 does not allow"),
    ],
)
def test_a_broken_rule_a_false_bound_or_a_gap_that_was_not_allowed_is_invalid(mw, bound, parameters, fault):
    replayed = replay(record_of(mw, bound, parameters), 60)
    [found] = replayed.faults
    assert (replayed.verdict, replayed.holds) == ("invalid", False)
    assert fault in found


def test_a_replay_that_stops_with_a_looser_bound_does_not_claim_to_confirm_the_stored_one(monkeypatch):
    monkeypatch.setattr("seem_engine.study.replay.clear", lambda *_, **__: result_of(12, "70.00"))
    replayed = replay(record_of(16, "50.00", GAP), 60)
    assert (replayed.verdict, replayed.replayed_upper_bound) == ("within_gap", 70)
    assert "ran out of time before it could confirm it" in replayed.summary


def test_a_replay_that_finds_no_matching_leaves_the_bound_unproven():
    assert replay(record_of(16, "50.00", GAP), 0).verdict == "unproven"


@pytest.mark.parametrize("edit", [{"mip_gap": "0.5"}, {"mip_gap": None}, {"at_time_limit": "best_found"}])
def test_the_digest_covers_the_parameters(edit):
    row = row_of(CASE, result_of(16, "50.00"), **GAP)
    assert replay(record_from(row | edit), 60).verdict == "altered"


def test_a_limit_is_valued_from_the_optimum_and_not_from_the_traded_result():
    assert atc_values(CASE, result_of(8, "50.00"), 60) == {"X/X-Y": 10}


def test_no_limit_is_valued_while_the_optimum_is_unknown():
    assert atc_values(CASE, result_of(8, "50.00"), 0) == {}


def test_a_what_if_starts_from_the_traded_result_and_gives_its_bound():
    tried = what_if(record_of(16, "50.00", BEST_FOUND), WhatIfChanges(atc_mw={"X/X-Y": 24}), 60)
    assert (tried.before.total_benefit, tried.before.upper_bound) == (40, 50)
    assert (tried.after.total_benefit, tried.after.upper_bound) == (60, None)


@pytest.mark.parametrize(
    "show",
    [
        lambda _: print_result(CASE, result_of(16, "50.00")),
        lambda _: Replayer(None, None, False, 60).holds(record_of(16, "50.00", GAP)),
        lambda changes: Replayer(None, changes, False, 60).holds(record_of(16, "50.00", GAP)),
    ],
    ids=["clear", "replay", "what-if"],
)
def test_the_commands_give_the_bound_and_claim_no_optimum(show, tmp_path, capsys):
    (changes := tmp_path / "changes.json").write_text("{}")
    show(changes)
    text = capsys.readouterr().out
    assert all(words in text for words in ("within a gap", "upper bound", "$50.00"))
    assert not any(word in text for word in ("optimal", "proven"))


def test_what_the_solver_leaves_within_a_gap_replays_and_is_valued_like_its_optimum():
    cases = (edge_case(seed, orders=10, most_blocks=4) for seed in range(300))
    cleared = ((case, clear(case, 7, mip_gap=Decimal("0.5"))) for case in cases)
    case, result = next((case, result) for case, result in cleared if result.status == "within_gap")

    replayed = replay(record_from(row_of(case, result, mip_gap="0.5")), 60)
    assert (replayed.verdict, replayed.faults) == ("within_gap", ())
    assert [each.dollars_per_mwh for each in analyse(case, result, 60).limits] == [
        each.dollars_per_mwh for each in analyse(case, clear(case, 7), 60).limits
    ]
