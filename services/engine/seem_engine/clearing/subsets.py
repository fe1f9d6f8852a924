"""Subset-sum reasoning: of a pool's `in_full` orders, only the cheapest set that moves each volume matters."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints
from seem_engine.clearing.pools import Pools

_MANY_WHOLE_ORDERS = 12  # in one pool; CP-SAT goes through the subsets of fewer by itself
_LARGEST_TABLE = 30_000_000  # orders times volumes
_MOST_ORDERS_TO_COMPARE = 200  # in pairs, which takes time as the cube of their number

Move = tuple[int, bool]  # an order, and whether it takes its step


@dataclass(frozen=True)
class Subsets:
    orders: Ints
    is_in: Flags  # a row for each order, and a column for each volume that the gap can pay for

    @property
    def unused(self) -> Ints:
        return self.orders[~np.asarray(self.is_in.any(axis=1))]

    def exclusions(self) -> Iterator[tuple[Move, Move]]:
        """Pairs of moves that no subset makes together, without those that follow from the rest."""
        is_used = np.asarray(self.is_in.any(axis=1))
        orders, count = self.orders[is_used].tolist(), int(is_used.sum())
        if count > _MOST_ORDERS_TO_COMPARE:
            return
        moves = [(order, True) for order in orders] + [(order, False) for order in orders]
        makes = np.vstack([self.is_in[is_used], ~self.is_in[is_used]]).astype(np.float32)
        implies = makes @ (1 - makes).T == 0
        strictly = (implies & ~implies.T).astype(np.float32)
        directly = implies & (strictly @ strictly == 0)
        for first, second in np.argwhere(directly).tolist():
            if first % count < second % count:
                yield moves[first], moves[(second + count) % len(moves)]


def cheapest_subsets(gap: int, pools: Pools, step: Ints, surplus: Ints, is_whole: Flags) -> Iterator[Subsets]:
    if gap >= UNBOUNDED:
        return
    for pool in np.flatnonzero(np.bincount(pools.of_order[is_whole]) >= _MANY_WHOLE_ORDERS):
        orders = np.flatnonzero(is_whole & (pools.of_order == pool))
        if len(orders) * np.abs(step[orders]).sum() <= _LARGEST_TABLE:
            yield Subsets(orders, knapsack(step[orders], np.abs(step[orders] * surplus[orders]), gap))


def knapsack(sizes: Ints, costs: Ints, gap: int) -> Flags:
    """Whether each item (a row) is in the cheapest subset for each sum of sizes (a column) that costs at most `gap`."""
    cheapest = np.full(np.abs(sizes).sum() + 1, gap + 1)
    cheapest[-sizes[sizes < 0].sum()] = 0
    is_taken = []
    for size, cost in zip(sizes.tolist(), costs.tolist(), strict=True):
        # The table spans every sum, so nothing affordable wraps round its end.
        with_item = np.roll(cheapest, size) + cost
        is_taken.append(with_item < cheapest)
        cheapest = np.minimum(cheapest, with_item)
    position = np.flatnonzero(cheapest <= gap)
    is_in = np.zeros((len(sizes), len(position)), bool)
    for item in reversed(range(len(sizes))):
        is_in[item] = is_taken[item][position]
        position = np.where(is_in[item], position - sizes[item], position)
    return is_in
