"""The strong peer: HiGHS on a pooled model, with an integer for each pair of pools and for each path.

A pool starts as one participant's orders on one side at one location, and may do what any of them may. So the optimum
stands only if its flows can be shared among single orders by the rules. Where they cannot, the orders at fault get
pools of their own, and it solves again.
"""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

import numpy as np
from scipy import sparse

from benchmarks.highs import DOLLAR, Ints, Market, Way, maximise
from seem_market.case import Case


@dataclass(frozen=True)
class _Pair:
    offers: Ints
    bids: Ints
    paths: Ints  # that some of its offers and bids may use
    group: Hashable  # pairs of one group share their paths' variables


class _Program:
    """Variables that name their rows. A row is held at zero unless it is given other limits."""

    def __init__(self) -> None:
        self.limits: dict[Hashable, tuple[float, float]] = {}
        self.gains: list[int] = []
        self._uppers: list[float] = []
        self._entries: list[tuple[int, int, int]] = []
        self._rows: dict[Hashable, int] = {}

    def variable(self, gain: int, upper: float, rows: Mapping[Hashable, int]) -> int:
        for row, coefficient in rows.items():
            self._entries.append((coefficient, self._rows.setdefault(row, len(self._rows)), len(self.gains)))
        self.gains.append(gain)
        self._uppers.append(upper)
        return len(self.gains) - 1

    def solve(self, stop_at: float) -> list[int]:
        values, rows, columns = np.array(self._entries, np.int64).reshape(-1, 3).T
        matrix = sparse.csc_array((values, (rows, columns)), (len(self._rows), len(self.gains)))
        lower, upper = np.array([self.limits.get(row, (0, 0)) for row in self._rows]).reshape(-1, 2).T
        gains = [gain / DOLLAR for gain in self.gains]
        return list(maximise(gains, self._uppers, matrix, (lower, upper), stop_at).tolist())


def optimum(case: Case, time_limit_s: float) -> Decimal:
    """The most total benefit, unrounded. Raises TimeLimitError."""
    stop_at, market = time.monotonic() + time_limit_s, Market(case)
    alone: set[int] = set()
    while True:
        pools = [rest for group in market.groups if len(rest := np.setdiff1d(group, list(alone)))]
        pools += [np.array([order]) for order in sorted(alone)]
        total, fills, pairs, flows = _solve_pooled(market, pools, list(_pairs(market, pools, alone)), stop_at)
        at_fault = _orders_at_fault(market, fills, pairs, flows, stop_at)
        if not at_fault:
            return Decimal(total) / DOLLAR
        alone |= at_fault


def _pairs(market: Market, pools: list[Ints], alone: set[int]) -> Iterable[_Pair]:
    for offers, bids in product(pools, repeat=2):
        paths = market.open_paths(offers[0], bids[0])
        if len(paths):
            best_bid = bids[[market.price[bids].argmax()]]
            paths = paths[market.allows(offers, best_bid, paths).any(axis=(0, 1))]
        if len(paths):
            is_exact = offers[0] in alone or bids[0] in alone
            yield _Pair(offers, bids, paths, paths.tobytes() if is_exact else market.lane(offers[0], bids[0]))


def _solve_pooled(
    market: Market, pools: list[Ints], pairs: list[_Pair], stop_at: float
) -> tuple[int, Ints, list[_Pair], dict[Hashable, dict[int, int]]]:
    """The total; each order's blocks; the pairs that trade; and each group's blocks on each path."""
    program, orders = _Program(), market.case.orders
    step = np.where([order.in_full for order in orders], market.blocks, 1)
    fill_variables = {}
    for pool in pools:
        for order in pool.tolist():
            value = market.price.item(order) if orders[order].side == "bid" else -market.price.item(order)
            steps, size = market.blocks[order] // step[order], step.item(order)
            fill_variables[order] = program.variable(value * size, steps, {("pool", pool[0]): -size})

    pairs_of: dict[Way, list[_Pair]] = defaultdict(list)
    paths_of: dict[Hashable, set[int]] = defaultdict(set)
    for pair in pairs:
        paths_of[pair.group].update(pair.paths.tolist())
        for way in market.ways(pair.offers[0], pair.bids[0]):
            pairs_of[way].append(pair)
    for way in pairs_of:
        if way < way[::-1] and way[::-1] in pairs_of:
            forth, back = _most_blocks(market, pairs_of[way]), _most_blocks(market, pairs_of[way[::-1]])
            program.variable(0, 1, {way: -forth, way[::-1]: back})
            program.limits |= {way: (-np.inf, 0), way[::-1]: (-np.inf, back)}
    pair_variables = []
    for pair in pairs:
        ways = [way for way in market.ways(pair.offers[0], pair.bids[0]) if way in program.limits]
        rows = [("pool", pair.offers[0]), ("pool", pair.bids[0]), ("group", pair.group), *ways]
        pair_variables.append(program.variable(0, _most_blocks(market, [pair]), dict.fromkeys(rows, 1)))

    usage, path_variables = market.map.usage, {}
    program.limits |= {limit: (-np.inf, blocks) for limit, blocks in enumerate(market.capacity.tolist())}
    for group, paths in paths_of.items():
        for path in sorted(paths):
            span = slice(usage.indptr[path], usage.indptr[path + 1])
            crossed = dict(zip(usage.indices[span].tolist(), usage.data[span].tolist(), strict=True))
            path_variables[group, path] = program.variable(
                -market.loss.item(path), np.inf, {("group", group): -1, **crossed}
            )

    values = program.solve(stop_at)
    fills = np.zeros(len(orders), np.int64)
    fills[list(fill_variables)] = [values[variable] for variable in fill_variables.values()]
    flows: dict[Hashable, dict[int, int]] = defaultdict(dict)
    for (group, path), variable in path_variables.items():
        if values[variable]:
            flows[group][path] = values[variable]
    total = sum(gain * value for gain, value in zip(program.gains, values, strict=True))
    return total, fills * step, [pair for pair, n in zip(pairs, pair_variables, strict=True) if values[n]], flows


def _most_blocks(market: Market, pairs: list[_Pair]) -> int:
    offers, bids = np.concatenate([pair.offers for pair in pairs]), np.concatenate([pair.bids for pair in pairs])
    return int(min(market.blocks[np.unique(side)].sum() for side in (offers, bids)))


def _orders_at_fault(
    market: Market, fills: Ints, pairs: list[_Pair], flows: dict[Hashable, dict[int, int]], stop_at: float
) -> set[int]:
    """Share the flows among the filled orders with as few forbidden blocks as can be, and name the orders in those."""
    # Orders of a pool that may do all the same things count as one.
    abilities: dict[int, list[Hashable]] = defaultdict(list)
    for n, pair in enumerate(pairs):
        offers, bids = pair.offers[fills[pair.offers] > 0], pair.bids[fills[pair.bids] > 0]
        allowed = market.allows(offers, bids, np.array(list(flows[pair.group])))
        for orders, rows in (offers, allowed), (bids, allowed.swapaxes(0, 1)):
            for order, row in zip(orders.tolist(), rows, strict=True):
                abilities[order].append((n, market.case.orders[order].side, row.tobytes()))
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for order, ability in abilities.items():
        alike[tuple(ability)].append(order)
    members = {orders[0]: orders for orders in alike.values()}

    program, forbidden = _Program(), {}
    program.limits |= {first: (fills[orders].sum(), fills[orders].sum()) for first, orders in members.items()}
    for pair in pairs:
        offers, bids = (np.intersect1d(side, list(members)) for side in (pair.offers, pair.bids))
        paths = np.array(list(flows[pair.group]))
        program.limits |= {(pair.group, path): (blocks, blocks) for path, blocks in flows[pair.group].items()}
        trades = product(offers.tolist(), bids.tolist(), paths.tolist())
        for (offer, bid, path), is_allowed in zip(trades, market.allows(offers, bids, paths).ravel(), strict=True):
            variable = program.variable(0 if is_allowed else -DOLLAR, np.inf, {offer: 1, bid: 1, (pair.group, path): 1})
            if not is_allowed:
                forbidden[variable] = [*members[offer], *members[bid]]
    values = program.solve(stop_at)
    return {order for variable, orders in forbidden.items() if values[variable] for order in orders}
