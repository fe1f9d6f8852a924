from decimal import Decimal

import pytest

from seem_engine.analyses import announce_analysis
from seem_engine.clearing import clear
from seem_engine.study.analysis import analyse
from seem_engine.study.atc_values import atc_values
from seem_sandbox.books import load_map, make_case
from tests.cases import bid, case_of, mesh, offer
from tests.engine.clearing.edge_cases import brute_force, edge_case, exact_total


def analysed(orders, time_limit_s=60, **more):
    case = case_of(orders, **more)
    return analyse(case, clear(case, 0), time_limit_s)


def binding(analysis):
    return {each.id: (each.used_mw, str(each.dollars_per_mwh)) for each in analysis.limits if each.binds}


def raised(case, limit):
    return case.model_copy(update={"atc_mw": {**case.atc_mw, limit: case.usable_atc_mw(limit) + 4}})


def test_every_value_is_the_rise_from_clearing_the_changed_case_from_scratch():
    worth_something = 0
    for seed in range(45):
        case = edge_case(seed, orders=7, most_blocks=3)
        case = case.model_copy(update={"atc_mw": {id_: mw and mw // 2 - 2 for id_, mw in case.atc_mw.items()}})
        optimum, limited = brute_force(case), [id_ for id_, mw in case.atc_mw.items() if mw is not None]
        values = atc_values(case, clear(case, seed), 60)
        assert values == {id_: brute_force(raised(case, id_)) - optimum for id_ in limited}, f"seed {seed}"
        for id_ in (id_ for id_ in limited if values[id_]):
            assert exact_total(case, clear(raised(case, id_), seed + 1)) == optimum + values[id_]
            worth_something += 1
    assert worth_something >= 15


def test_a_value_is_exact_and_two_full_limits_in_a_row_are_each_worth_nothing():
    orders, losses = [offer("O", "P", "X", 40, "20"), bid("B", "Q", "Y", 40, "30")], {"X": ("45.00", "1.95")}
    assert binding(analysed(orders, atc={"X/X-Y": 10}, losses=losses)) == {"X/X-Y": (8, "9.1225")}
    both = analysed(orders, atc={"X/X-Y": 10, "Y/X-Y": 8}, losses=losses)
    assert binding(both) == {"X/X-Y": (8, "0.00"), "Y/X-Y": (8, "0.00")}


def test_a_limit_with_room_binds_if_one_more_block_lets_an_in_full_order_through():
    orders = [offer("O", "P", "X", 40, "20", in_full=True), bid("B", "Q", "Y", 40, "30")]
    assert binding(analysed(orders, atc={"X/X-Y": 36, "Y/X-Y": 44})) == {"X/X-Y": (0, "100.00")}


def test_a_value_that_time_did_not_allow_is_said_to_be_missing():
    analysis = analysed([offer("O", "P", "X", 8, "20"), bid("B", "Q", "Y", 8, "30")], 0, atc={"X/X-Y": 4})
    valued, _ = announce_analysis(analysis)
    assert (valued.limits, valued.unvalued, binding(analysis)) == ((), ("X/X-Y",), {"X/X-Y": (4, "None")})


def test_a_result_that_is_not_the_optimum_is_not_valued():
    case = case_of([offer("O", "P", "X", 8, "20"), bid("B", "Q", "Y", 8, "30")], atc={"X/X-Y": 40})
    with pytest.raises(ValueError, match="not the optimum"):
        atc_values(case, clear(case, 0).model_copy(update={"exchanges": (), "total_benefit": Decimal(0)}), 60)


def test_uncleared_volume_is_tallied_by_reason_and_by_the_limit_in_its_way():
    orders = [
        offer("cheap", "P", "X", 24, "20"),
        offer("above the average", "P", "X", 12, "28"),
        offer("dear", "P", "X", 100, "90"),
        offer("cut off", "R", "Z", 16, "10"),
        bid("B", "Q", "Y", 40, "30"),
    ]
    atc = {"X/X-Y": 8, "X/X-Z": 0, "Z/Z-Y": 0, "Z/Z-X": 3}
    analysis = analysed(orders, network=mesh("X", "Y", "Z"), atc=atc, losses=dict.fromkeys("XYZ", ("10", "1")))
    assert [tuple(vars(each).values()) for each in analysis.uncleared] == [
        ("bid", "congestion", 32, 32),
        ("offer", "price", 100, 0),
        ("offer", "no_transmission", 16, 16),
        ("offer", "congestion", 28, 16),
    ]
    assert [(each.limit, each.side, each.mw, each.economic_mw) for each in analysis.blocked] == [
        ("X/X-Y", "bid", 32, 32),
        ("X/X-Y", "offer", 28, 16),
        ("Z/Z-Y", "offer", 16, 16),
    ]
    assert [(each.from_zone, each.to_zone, each.mw) for each in analysis.flows] == [("X", "Y", 8)]
    assert [(each.sold_mw, each.bought_mw) for each in analysis.zones] == [(8, 0), (0, 8), (0, 0)]


def test_every_congested_order_has_a_full_limit_in_its_way():
    congested = 0
    for seed in range(60):
        case = edge_case(seed, orders=10, most_blocks=4)
        case = case.model_copy(update={"atc_mw": {id_: mw and mw // 3 for id_, mw in case.atc_mw.items()}})
        analysis = analyse(case, clear(case, seed), 0)
        for each in (each for each in analysis.uncleared if each.reason in ("congestion", "no_transmission")):
            assert sum(b.mw for b in analysis.blocked if (b.side, b.reason) == (each.side, each.reason)) >= each.mw
            congested += 1
    assert congested >= 15


def test_on_the_real_map_each_used_limit_that_binds_is_worth_what_clearing_from_scratch_adds():
    case = make_case(load_map(), seed=1)
    result = clear(case, 0)
    full = [each for each in analyse(case, result, 60).limits if each.binds and (each.used_mw or each.dollars_per_mwh)]
    rises = [exact_total(case, clear(raised(case, each.id), 1)) - exact_total(case, result) for each in full]
    assert [each.dollars_per_mwh for each in full] == rises
    assert sum(map(bool, rises)) >= 2
