from decimal import Decimal
from itertools import product
from random import Random

import numpy as np
import pytest

from seem_engine.clearing.arrays import DOLLAR, UNBOUNDED
from seem_engine.clearing.routes import open_routes, prepare
from seem_market.losses import path_losses
from seem_sandbox.books import load_map, make_case
from tests.cases import bid, case_of, offer, path_through
from tests.engine.clearing.edge_cases import is_allowed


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


@pytest.mark.parametrize("rules_version", [1, 2])
def test_the_thresholds_say_exactly_which_orders_may_trade_on_a_route(rules_version):
    rng, cents = Random(0), [Decimal(n) / 100 for n in range(-4, 5)]
    for _ in range(60):
        posted = {zone: (rng.choice(cents), rng.choice(["25", "49.9999", "50", "100", "100"])) for zone in "XY"}
        orders = [offer("O", "P", "X", 4, "0"), bid("B", "Q", "Y", 4, "0")]
        case = case_of(orders, losses=posted, rules_version=rules_version)
        losses, routes = path_losses(case.network, path_through(case.network, "X", "Y"), case.losses), all_routes(case)
        [route] = np.flatnonzero(routes.lane == 1)
        sales, purchases = ([order.model_copy(update={"price": price}) for price in cents] for order in case.orders)
        for sale, cap in product(sales, [*cents, Decimal(9)]):
            lowest_bid = routes.lowest_bid(route, int(sale.price * DOLLAR), int(cap * DOLLAR)).item()
            has_headroom = (cap - sale.price) * DOLLAR >= routes.min_headroom.item(route)
            allowed = [is_allowed(case, sale, purchase, losses, cap) for purchase in purchases]
            assert allowed == [has_headroom and price * DOLLAR >= lowest_bid for price in cents], (posted, sale, cap)
