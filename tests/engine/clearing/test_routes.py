from decimal import Decimal
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seem_engine.clearing.arrays import DOLLAR, UNBOUNDED
from seem_engine.clearing.routes import open_routes, prepare
from seem_market.losses import path_losses
from seem_market.pricing import buyer_gain, exchange_price, seller_gain
from seem_sandbox.books import load_map, make_case
from tests.cases import bid, case_of, offer, path_through


def all_routes(case):
    any_spread = np.full(len(case.network.zones) ** 2, UNBOUNDED)
    return open_routes(case, prepare(case.network), any_spread, np.random.default_rng(0))


@pytest.mark.parametrize("name", ["southeast-2022", "southeast-2026"])
def test_the_arrays_agree_with_the_rules_on_a_real_map(name):
    network = load_map(name)
    case = make_case(network, seed=0).model_copy(update={"atc_mw": dict.fromkeys(network.limit_ids)})
    routes, paths = all_routes(case), prepare(network).paths
    assert len(routes.path) == len(paths)
    short = np.flatnonzero(routes.path < 500).tolist()
    for route in short + Random(0).sample(range(len(paths)), 1500):
        path = paths[routes.path[route]]
        losses = path_losses(network, path, case.losses)
        assert routes.loss[route] == (losses.seller + losses.buyer) * DOLLAR
        assert 0 < routes.min_headroom[route] - losses.seller * DOLLAR <= DOLLAR // 100
        crossed = sorted(network.limit_ids[limit] for limit in routes.limits[:, route] if limit >= 0)
        assert crossed == sorted(limit for segment in path for limit in network.limits_of_segment[segment.id])


cents = st.integers(-6, 6).map(lambda n: Decimal(n) / 100)
posted = st.tuples(cents, st.sampled_from(["0", "25", "49.9999", "50", "50.0001", "100"]))


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(cents, cents, st.none() | cents, posted, posted)
def test_two_thresholds_say_exactly_when_both_sides_gain(offer_price, bid_price, cap, sellers, buyers):
    case = case_of(
        [offer("O", "P", "X", 4, offer_price), bid("B", "Q", "Y", 4, bid_price)], losses={"X": sellers, "Y": buyers}
    )
    losses = path_losses(case.network, path_through(case.network, "X", "Y"), case.losses)
    price = exchange_price(*case.orders, losses, cap)
    both_gain = seller_gain(case.orders[0], losses, price) > 0 and buyer_gain(case.orders[1], losses, price) > 0

    routes = all_routes(case)
    [route] = np.flatnonzero(routes.lane == 1)
    has_headroom = cap is None or (cap - offer_price) * DOLLAR >= routes.min_headroom.item(route)
    assert both_gain == (has_headroom and (bid_price - offer_price) * DOLLAR >= routes.min_spread.item(route))
