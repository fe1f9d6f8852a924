"""How far each order could move from what its pool's price suggests, in a best solution within a gap of the bound."""

import numpy as np

from seem_engine.clearing.arrays import UNBOUNDED, Flags, Ints, run_starts, sum_before
from seem_engine.clearing.book import FREE, Book
from seem_engine.clearing.pools import Pools


def affordable(gap: int, cost: Ints, blocks: Ints) -> Ints:
    """How many of these blocks the gap can pay for."""
    if gap >= UNBOUNDED:
        return blocks.copy()
    return np.where(cost > 0, np.minimum(blocks, gap // np.maximum(cost, 1)), blocks)


def affordable_steps(gap: int, book: Book, surplus: Ints) -> Ints:
    """A step is one block of a divisible order, or all of an `in_full` one."""
    blocks = affordable(gap, np.abs(surplus), book.blocks)
    return np.where(book.fixed_fill == FREE, np.where(book.in_full, blocks // book.blocks, blocks), 0)


def too_far_down_the_queue(gap: int, book: Book, pools: Pools, surplus: Ints, steps: Ints) -> Flags:
    """A pool moves its cheapest divisible blocks first, so a step also bears the cost of those ahead of it.

    An `in_full` order may jump fewer blocks than it holds, but its own extra blocks cost more than those.
    """
    is_too_far, live = np.zeros(len(steps), bool), np.flatnonzero(steps)
    if gap * (len(live) + 1) >= UNBOUNDED:
        return is_too_far
    cost, queue = np.abs(surplus[live]), pools.of_order[live] * 2 + np.where(surplus[live] > 0, 1, 0)
    by_cost = np.lexsort((cost, queue))
    live, cost, queue = live[by_cost], cost[by_cost], queue[by_cost]
    divisible = np.where(book.in_full[live], 0, steps[live])
    first_at_cost = np.maximum.accumulate(np.where(run_starts(queue) | run_starts(cost), np.arange(len(live)), 0))
    ahead = sum_before(queue, divisible * cost)[first_at_cost]
    is_too_far[live] = ahead + cost > gap
    return is_too_far
