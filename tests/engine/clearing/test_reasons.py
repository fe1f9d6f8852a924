from collections import Counter
from functools import cache

import pytest

from seem_engine.clearing import clear
from seem_market.eligibility import has_enough_counterparties, may_trade
from seem_market.losses import path_losses
from seem_market.paths import find_paths
from seem_market.pricing import price_cap
from seem_market.reasons import RANKED_REASONS, as_told_to_owner, explanation
from tests.cases import bid, case_of, mesh, offer
from tests.engine.clearing.edge_cases import edge_case, is_allowed, ways

SALE, PURCHASE = offer("O", "P", "X", 8, "20.00"), bid("B", "Q", "Y", 8, "30.00")
BOOKS = {
    "too_few_counterparties": ([SALE, PURCHASE], {"min_counterparties": 2}),
    "no_counterparty": ([SALE, PURCHASE], {"profiles": {"Q": {"no_buy_from": ["X"]}}}),
    "price": ([SALE, PURCHASE | {"price": "20.00"}], {}),
    "no_transmission": ([SALE, PURCHASE], {"atc": {"X/X-Y": 3}}),
    "losses": ([SALE, PURCHASE], {"losses": {"X": ("9.99", "100")}}),
    "price_cap": ([SALE | {"max_price": "20.00"}, PURCHASE], {"profiles": {"P": {"price_cap_areas": ["Y"]}}}),
    "exhausted": ([SALE, PURCHASE | {"mw": 4}], {}),
    "congestion": ([SALE, PURCHASE], {"atc": {"X/X-Y": 7}}),
    "offsetting": ([SALE, PURCHASE, offer("O2", "Q", "Y", 8, "1.00"), bid("B2", "P", "X", 8, "90.00")], {}),
    "in_full": ([SALE | {"in_full": True}, PURCHASE | {"mw": 4}], {}),
}


@pytest.mark.parametrize("reason", RANKED_REASONS)
def test_each_reason_is_given_where_only_it_stops_the_offer(reason):
    orders, more = BOOKS[reason]
    [left] = [each for each in clear(case_of(orders, **more), 0).unmatched if each.order == "O"]
    assert (left.reason, left.explanation) == (reason, explanation(reason, "offer"))


def test_a_path_that_crosses_an_interface_twice_needs_room_for_both():
    network = mesh("X", "Y", interfaces={"both": ["X/X-Y", "Y/X-Y"]})
    result = clear(case_of([SALE, PURCHASE], network=network, atc={"both": 12}), 0)
    assert [(each.mw, each.reason) for each in result.unmatched] == [(4, "congestion")] * 2


def test_only_a_buyer_is_kept_from_knowing_of_a_cap():
    shown = {(reason, side): as_told_to_owner(reason, side) for reason in RANKED_REASONS for side in ("offer", "bid")}
    assert {key: value for key, value in shown.items() if key[0] != value} == {("price_cap", "bid"): "price"}


def reasons_pair_by_pair(case, result):
    """The table in docs/traders/market-rules.md, followed to the letter."""
    network, who, orders = case.network, case.participant_by_code, {order.id: order for order in case.orders}
    left, used, sales = {order.id: order.mw for order in case.orders}, Counter(), set()

    def trader(order):
        return order.participant, network.zone_of_location[order.location].code

    def limits(segment_ids):
        return [limit for id_ in segment_ids for limit in network.limits_of_segment[id_]]

    def fits(needs):
        return all((atc := case.usable_atc_mw(limit)) is None or mw <= atc for limit, mw in needs)

    @cache
    def counts(code, side):
        return has_enough_counterparties(network, who[code], side, case.participants, case.min_counterparties)

    for each in result.exchanges:
        left[each.offer] -= each.mw
        left[each.bid] -= each.mw
        sales |= ways(case, orders[each.offer], orders[each.bid])
        used.update(limits(each.path) * each.mw)

    def stop(sale, purchase, other):
        def gains(path, cap):
            return is_allowed(case, sale, purchase, path_losses(network, path, case.losses), cap)

        seller, buyer = who[sale.participant], who[purchase.participant]
        every = find_paths(network).between(trader(sale)[1], trader(purchase)[1])
        paths = [path for path in every if fits((limit, 4) for limit in limits(s.id for s in path))]
        gainful = [path for path in paths if gains(path, price_cap(network, seller, sale, purchase))]
        needs = [Counter(limits(s.id for s in path)) for path in gainful]
        passes = [
            counts(other.participant, other.side)
            and may_trade(network, seller, sale.location, buyer, purchase.location),
            purchase.price > sale.price,
            paths,
            gainful or any(gains(path, None) for path in paths),
            gainful,
            left[other.id],
            any(fits((limit, used[limit] + 4 * n) for limit, n in need.items()) for need in needs),
            not any(way[::-1] in sales for way in ways(case, sale, purchase)),
            False,
        ]
        return 1 + [bool(each) for each in passes].index(False)

    def reason(order):
        others = [each for each in case.orders if each.side != order.side]
        stops = [stop(order, o, o) if order.side == "offer" else stop(o, order, o) for o in others]
        return RANKED_REASONS[max(stops, default=1) if counts(order.participant, order.side) else 0]

    return {id_: reason(orders[id_]) for id_, mw in left.items() if mw}


def test_reasons_equal_those_found_pair_by_pair():
    seen = set()
    for seed in range(250):
        case = edge_case(seed, orders=4 + seed % 9, most_blocks=4)
        result = clear(case, seed)
        given = {each.order: each.reason for each in result.unmatched}
        assert given == reasons_pair_by_pair(case, result), f"seed {seed}"
        seen |= set(given.values())
    assert seen == set(RANKED_REASONS)
