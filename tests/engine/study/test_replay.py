from decimal import Decimal

import pytest

from seem_client.signatures import hash_of, seed_from
from seem_engine.clearing import ENGINE_VERSION, clear
from seem_engine.inputs_tree import InputsTree
from seem_engine.study.models import WhatIfChanges
from seem_engine.study.replay import replay
from seem_engine.study.what_if import what_if
from seem_market.values import FieldError
from tests.cases import bid, case_of, offer
from tests.engine.study.records import record_from, row_of

TIED = [offer("O1", "P", "X", 8, "20"), offer("O2", "R", "X", 8, "20"), bid("B", "Q", "Y", 12, "30")]
CASE = case_of(TIED, atc={"X/X-Y": 8})
RESULT = clear(CASE, 7)


def record_of(result, version=ENGINE_VERSION, case=CASE):
    return record_from(row_of(case, result, engine_version=version))


def cleared_with(atc_mw):
    return clear(case_of(TIED, atc={"X/X-Y": atc_mw}), 7)


def other_draw():
    other = next(each for seed in range(50) if (each := clear(CASE, seed)).exchanges != RESULT.exchanges)
    return other.model_copy(update={"seed": 7})


@pytest.mark.parametrize(
    ("make_record", "verdict", "fault"),
    [
        (lambda: record_of(RESULT), "identical", None),
        (lambda: record_of(other_draw(), "0"), "equivalent", None),
        (lambda: record_of(other_draw()), "different", None),
        (lambda: record_of(cleared_with(12), "0"), "invalid", "X/X-Y: 12 MW is over its ATC of 8"),
        (
            lambda: record_of(cleared_with(4), "0"),
            "not_optimal",
            "the total benefit is 10.00, and the optimum is 20.00",
        ),
        (lambda: record_of(None), "no_result", None),
        (lambda: record_of(RESULT).model_copy(update={"case": "{}"}), "altered", "the case does not match its digest"),
    ],
    ids=lambda value: value if isinstance(value, str) and " " not in value else "",
)
def test_a_replay_gives_its_verdict(make_record, verdict, fault):
    replayed = replay(make_record(), 60)
    assert (replayed.verdict, replayed.faults[:1]) == (verdict, (fault,) if fault else ())
    assert replayed.holds == (verdict in ("identical", "equivalent", "no_result"))


def test_a_replay_that_runs_out_of_time_proves_nothing():
    replayed = replay(record_of(RESULT), 0)
    assert (replayed.verdict, replayed.holds, replayed.replayed_total_benefit) == ("unproven", False, None)


def test_a_what_if_changes_atc_losses_and_orders_and_shows_the_difference():
    changes = WhatIfChanges(
        atc_mw={"X/X-Y": None},
        losses={"Y": {"rate": "45.00", "factor_pct": "1.95"}},
        orders=[offer("O1", "P", "X", 4, "21"), offer("new", "P", "X", 40, "25")],
        remove_orders=["O2"],
    )
    tried = what_if(record_of(RESULT), changes, 60)
    assert (tried.before.matched_mw, tried.after.matched_mw) == (8, 12)
    assert tried.benefit_change == 9 + 2 * 5 - 3 * Decimal("0.8775") - 20
    differences = {each.order: each for each in tried.orders}
    assert list(vars(differences["B"]).values())[3:] == [8, 12, "congestion", None]
    assert (differences["new"].matched_mw_before, differences["O2"].matched_mw_after) == (None, None)
    assert [tuple(vars(each).values()) for each in tried.limits] == [("X/X-Y", 8, 12), ("Y/X-Y", 8, 12)]


@pytest.mark.parametrize("result", [RESULT, None])
def test_a_what_if_without_changes_shows_no_difference(result):
    tried = what_if(record_of(result), WhatIfChanges(), 60)
    assert (tried.result, tried.orders, tried.limits, str(tried.benefit_change)) == (RESULT, [], [], "0.00")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"atc_mw": {"Q": 4}}, "atc_mw: unknown segment or interface 'Q'"),
        ({"losses": {"Q": {"rate": 1, "factor_pct": 1}}}, "losses: unknown provider 'Q'"),
        ({"orders": [TIED[0], offer("N", "nobody", "X", 4, "1")]}, r"orders\[1\].participant: unknown participant"),
        ({"orders": [TIED[0], TIED[0]]}, r"orders\[1\].id: duplicate"),
        ({"remove_orders": ["N"]}, "remove_orders: unknown order 'N'"),
        ({"orders": [TIED[0]], "remove_orders": ["O1"]}, "remove_orders: 'O1' is also in"),
    ],
)
def test_a_bad_change_is_refused_with_its_place(changes, message):
    with pytest.raises(FieldError, match=message):
        what_if(record_of(RESULT), WhatIfChanges(**changes), 60)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({}, None),
        ({"salt_key": "11" * 32}, "the salts do not come from the seed's secret"),
        ({"inputs_root": "11" * 32}, "the case does not hold the orders and ATC that the receipts prove"),
        ({"seed": 7}, "the seed does not come from its secret and the inputs"),
    ],
)
def test_a_seed_that_was_picked_is_found_even_if_the_digests_are_sound(changes, fault):
    case, salt_key = case_of([offer("O", "P", "X", 4, "20"), bid("B", "Q", "Y", 4, "30")]), "00" * 32
    root, secret = InputsTree(case, salt_key).root, hash_of(salt_key)
    facts = {
        "salt_key": salt_key,
        "seed_secret": secret,
        "inputs_root": root,
        "seed": seed_from(secret, root),
    } | changes
    replayed = replay(record_from(row_of(case, clear(case, facts["seed"]), **facts)), 60)
    assert (replayed.verdict, replayed.faults) == (("altered", (fault,)) if fault else ("identical", ()))
