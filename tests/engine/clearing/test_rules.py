from decimal import Decimal

import pytest

from seem_engine.clearing import clear, engine
from seem_market.case import Case
from seem_market.network import Network
from seem_sandbox.books import load_map, make_case
from tests.cases import bid, case_data, case_of, mesh, offer
from tests.engine.clearing.edge_cases import exact_total


def trades(orders, **more):
    return [(e.offer, e.bid, e.mw, str(e.price)) for e in clear(case_of(orders, **more), 0).exchanges]


def money(exchange):
    amounts = exchange.amount, exchange.seller_benefit, exchange.buyer_benefit
    return [*map(str, amounts), *(f"{c.payer} pays {c.provider} {c.amount}" for c in exchange.loss_charges)]


def test_the_manuals_first_example_to_the_cent():
    orders = [offer("O1", "P1", "X", 48, "20.00"), bid("B1", "P2", "Y", 48, "30.00")]
    result = clear(case_of(orders, losses={"X": ("24.00", "1.95"), "Y": ("32.00", "2.00")}), 0)
    [exchange] = result.exchanges
    assert (exchange.mw, str(exchange.price), exchange.path) == (48, "24.91", ("X/X-Y", "Y/X-Y"))
    assert money(exchange) == ["298.92", "53.30", "53.40", "seller pays X 5.62", "buyer pays Y 7.68"]
    assert (result.status, str(result.total_benefit), result.unmatched) == ("optimal", "106.70", ())


def test_the_manuals_second_example_to_the_cent():
    orders = [offer("O1", "P1", "X", 24, "40.00"), offer("O2", "P2", "X", 24, "35.00")]
    orders += [bid("B1", "P3", "Z", 48, "60.00"), bid("B2", "P4", "Z", 48, "55.00")]
    atc = {"X/X-Z": 0, "X/X-Y": 100, "Y/X-Z": 40, "Z/X-Z": 0, "Z/Y-Z": 40}
    losses = {"X": ("50.00", "3.00"), "Y": ("45.00", "1.95"), "Z": ("57.00", "2.20")}
    result = clear(case_of(orders, network=mesh("X", "Y", "Z"), atc=atc, losses=losses), 0)
    dearer, cheaper = result.exchanges
    assert [(e.offer, e.bid, e.mw, str(e.price)) for e in result.exchanges] == [
        ("O1", "B1", 16, "50.56"),
        ("O2", "B1", 24, "48.06"),
    ]
    assert money(cheaper) == [
        "288.36",
        "64.10",
        "64.12",
        "seller pays X 9.00",
        "seller pays Y 5.27",
        "buyer pays Z 7.52",
    ]
    assert money(dearer) == [
        "202.24",
        "32.73",
        "32.74",
        "seller pays X 6.00",
        "seller pays Y 3.51",
        "buyer pays Z 5.02",
    ]
    assert [(each.order, each.mw) for each in result.unmatched] == [("B1", 8), ("B2", 48), ("O1", 8)]


@pytest.mark.parametrize(("bid_price", "expected"), [("20.00", []), ("20.01", []), ("20.02", [("O", "B", 4, "20.01")])])
def test_both_sides_must_gain_at_the_rounded_price(bid_price, expected):
    assert trades([offer("O", "P", "X", 4, "20.00"), bid("B", "Q", "Y", 4, bid_price)]) == expected


def test_an_in_full_order_is_filled_over_several_exchanges():
    orders = [offer("O", "P", "X", 12, "20", in_full=True), bid("B1", "Q", "Y", 8, "30"), bid("B2", "R", "Y", 8, "22")]
    assert trades(orders) == [("O", "B1", 8, "25.00"), ("O", "B2", 4, "21.00")]


def test_an_in_full_order_is_not_completed_by_a_losing_exchange():
    orders = [
        offer("O1", "P", "X", 8, "10"),
        offer("O2", "P", "X", 4, "31"),
        bid("B", "Q", "Y", 12, "30", in_full=True),
    ]
    assert trades(orders) == []


def test_a_cap_lowers_the_price_only_where_the_seller_applies_it():
    orders = [offer("O", "P", "X", 8, "20", max_price="21"), bid("B1", "Q", "X", 4, "30"), bid("B2", "Q", "Y", 4, "30")]
    assert trades(orders, profiles={"P": {"price_cap_areas": ["Y"]}}) == [
        ("O", "B1", 4, "25.00"),
        ("O", "B2", 4, "21.00"),
    ]


def test_a_cap_that_does_not_cover_the_sellers_losses_stops_the_trade():
    orders = [offer("O", "P", "X", 4, "20", max_price="20.50"), bid("B", "Q", "Y", 4, "90")]
    assert trades(orders, profiles={"P": {"price_cap_areas": ["Y"]}}, losses={"X": ("25", "2")}) == []


@pytest.mark.parametrize(("atc", "mw"), [(None, 40), (11, 8), (3, 0), (-8, 0)])
def test_flow_stays_within_atc(atc, mw):
    found = trades([offer("O", "P", "X", 40, "20"), bid("B", "Q", "Y", 40, "30")], atc={"Y/X-Y": atc})
    assert sum(each[2] for each in found) == mw


def test_a_missing_atc_is_zero():
    data = case_data([offer("O", "P", "X", 40, "20"), bid("B", "Q", "Y", 40, "30")])
    del data["atc_mw"]["Y/X-Y"]
    assert clear(Case.model_validate(data), 0).exchanges == ()


def test_an_interface_limits_its_segments_together():
    network = mesh("X", "Y", "Z", interfaces={"into-Z": ["Z/X-Z", "Z/Y-Z"]})
    orders = [offer("O1", "P", "X", 8, "20"), offer("O2", "Q", "Y", 8, "22"), bid("B", "R", "Z", 40, "30")]
    assert trades(orders, network=network, atc={"into-Z": 12}) == [("O1", "B", 8, "25.00"), ("O2", "B", 4, "26.00")]


def test_two_traders_do_not_offset_each_other():
    orders = [offer("O1", "P", "X", 4, "20"), bid("B1", "Q", "Y", 4, "30")]
    orders += [offer("O2", "Q", "Y", 4, "20"), bid("B2", "P", "X", 4, "32")]
    assert trades(orders) == [("O2", "B2", 4, "26.00")]


WASH = [offer("O1", "P", "X", 4, "20"), bid("B1", "Q", "Y", 4, "30")]
WASH += [offer("O2", "Q", "X", 4, "20"), bid("B2", "P", "Y", 4, "32")]


def test_two_participants_do_not_sell_to_each_other_on_one_lane():
    assert trades(WASH) == [("O2", "B2", 4, "26.00")]


def test_two_participants_do_not_sell_to_each_other_at_one_sink_from_different_sources():
    orders = [*WASH[:2], offer("O2", "Q", "Z", 4, "20"), WASH[3]]
    assert trades(orders, network=mesh("X", "Y", "Z")) == [("O2", "B2", 4, "26.00")]


def test_two_participants_may_sell_to_each_other_at_different_sinks():
    orders = [*WASH[:3], bid("B2", "P", "Z", 4, "32")]
    assert len(trades(orders, network=mesh("X", "Y", "Z"))) == 2


def test_the_first_version_of_the_rules_allowed_a_wash_trade():
    assert len(trades(WASH, rules_version=1)) == 2


NARROW = [offer("O", "P", "X", 4, "20"), bid("B", "Q", "Y", 4, "21")]


@pytest.mark.parametrize("paid_back_in", ["X", "Y"])
def test_negative_losses_do_not_take_the_price_outside_the_two_orders(paid_back_in):
    assert trades(NARROW, losses={paid_back_in: ("-5", "100")}) == []


def test_a_cap_can_keep_the_price_under_the_bid():
    orders = [NARROW[0] | {"max_price": "20.75"}, NARROW[1]]
    found = trades(orders, losses={"Y": ("-5", "100")}, profiles={"P": {"price_cap_areas": ["Y"]}})
    assert found == [("O", "B", 4, "20.75")]


def test_the_first_version_of_the_rules_allowed_a_price_over_the_bid():
    assert trades(NARROW, losses={"Y": ("-5", "100")}, rules_version=1) == [("O", "B", 4, "23.00")]


def test_an_order_with_too_few_counterparties_does_not_count():
    orders = [offer("O1", "P", "X", 4, "10"), offer("O2", "Q", "X", 4, "20"), bid("B", "R", "Y", 4, "30")]
    assert trades(orders, profiles={"P": {"affiliates": ["S"]}, "S": {}}, min_counterparties=3) == [
        ("O2", "B", 4, "25.00")
    ]


def test_the_smallest_difference_in_losses_decides():
    orders = [offer("O1", "P", "X", 4, "20"), offer("O2", "Q", "Y", 4, "20"), bid("B", "R", "Z", 4, "30")]
    case = case_of(orders, network=mesh("X", "Y", "Z"), losses={"X": ("0.02", "0.0001"), "Y": ("0.01", "0.0001")})
    assert {clear(case, seed).exchanges[0].offer for seed in range(10)} == {"O2"}


def test_the_largest_legal_book_does_not_overflow():
    """400 whole-or-nothing offers that each miss their bid by one block put the bound 10^19 units above the optimum."""
    orders, profiles = [], {}
    for n in range(400):
        orders += [
            offer(f"O{n}", f"S{n}", "X", 100_000, "-10000", in_full=True),
            bid(f"B{n}", f"T{n}", "Y", 99_996 + 4 * (n == 0), "10000"),
        ]
        profiles |= {f"S{n}": {"counterparties": [f"T{n}"]}, f"T{n}": {"counterparties": [f"S{n}"]}}
    case = case_of(orders, profiles=profiles, losses={"X": ("0.01", "0.0001")})
    assert exact_total(case, clear(case, 0)) == 25_000 * (20_000 - Decimal("0.00000001"))


@pytest.mark.parametrize(
    "orders", [[], [offer("O", "P", "X", 4, "1")], [offer("O", "P", "X", 4, "1"), bid("B", "P", "Y", 4, "9")]]
)
def test_a_book_with_nothing_to_match_is_a_normal_interval(orders):
    result = clear(case_of(orders), 0)
    assert (result.status, str(result.total_benefit), result.exchanges) == ("optimal", "0.00", ())
    assert len(result.unmatched) == len(orders)


@pytest.mark.parametrize("emptied", [["segments"], ["segments", "zones", "locations"]])
def test_a_map_without_paths_clears_nothing(emptied):
    network = Network.model_validate(mesh("X", "Y").model_dump() | {field: [] for field in emptied})
    orders = [offer("O", "P", "X", 4, "1"), bid("B", "Q", "Y", 4, "9")] if network.zones else []
    assert trades(orders, network=network) == []


def test_past_the_time_limit_there_are_no_matches():
    case = make_case(load_map(), seed=1)
    result = clear(case, 0, time_limit_s=0)
    assert (result.status, result.exchanges, str(result.total_benefit)) == ("time_limit", (), "0.00")
    assert {each.order: each.mw for each in result.unmatched} == {order.id: order.mw for order in case.orders}


def test_the_time_limit_covers_the_final_check_too(monkeypatch):
    now = [0.0]

    def slow_check(case, result):
        now[0] += 101
        return []

    monkeypatch.setattr("seem_engine.clearing.deadline.monotonic", lambda: now[0])
    monkeypatch.setattr(engine, "find_faults", slow_check)
    assert clear(case_of([offer("O", "P", "X", 4, "1"), bid("B", "Q", "Y", 4, "9")]), 0).status == "time_limit"
