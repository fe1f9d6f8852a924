"""The search that settles an ordinary book: small models close to the bound, widened until one holds the optimum."""

import numpy as np

from seem_engine.clearing.arrays import DOLLAR, Flags
from seem_engine.clearing.model import Solution
from seem_engine.clearing.pools import Pools, merge_pools
from seem_engine.clearing.sat import Effort
from seem_engine.clearing.subproblem import Subproblem

_FIRST_GAP = DOLLAR // 2  # from the bound, for the first and smallest model
_WIDENING = 8  # how many times wider each next gap is
_ORDER_LEEWAY = 16  # orders add few variables, and letting them stray further finds a first solution sooner
_MANY_POOLS = 120  # past this, equally priced pools of a zone are merged
_MANY_ORDERS = 2000  # past this or `_MANY_POOLS`, a book is large
_EFFORT = Effort(conflicts=40)  # a book whose model needs more is treated as hard
_LARGE_BOOK_EFFORT = Effort(conflicts=2000)  # more, since the hard search costs far more on these


class TooHardError(Exception):
    """A model took more effort than an ordinary book's do."""


def is_large(problem: Subproblem) -> bool:
    """The models of a hard book's search are wide. On a large book they cost so much that they are a last resort."""
    return len(problem.book.orders) > _MANY_ORDERS or len(problem.pools) > _MANY_POOLS


def settle(problem: Subproblem, at_least: int, likely_shortfall: int) -> None:
    """Find and prove its best matching, unless that has less benefit than this. Each failure tightens the model."""
    kept_apart = np.full(len(problem.book.orders), len(problem.pools) <= _MANY_POOLS)
    while True:
        pools, merged = problem.pools, _merged(problem, kept_apart)
        optimum = _optimum(problem, merged, likely_shortfall, problem.ceiling(at_least))
        watching = problem.watched.sum()
        if optimum is None or problem.draw_among_ties(optimum):
            return
        if merged is not pools:
            problem.fits_atc(optimum.flows)
            if problem.watched.sum() == watching:
                strained = optimum.strained[merged.of_order] & ~kept_apart
                kept_apart |= strained if strained.any() else True
        elif problem.pools is pools and problem.accept(optimum):
            return


def _merged(problem: Subproblem, kept_apart: Flags) -> Pools:
    """With many traders, those of a zone who face one price can usually stand in for each other."""
    pools = problem.pools
    if kept_apart.all():
        return pools
    _, level = np.unique(problem.prices.of_pool, return_inverse=True)
    label = (level * problem.book.groups.zones + pools.zone) * 2 + np.where(pools.is_bid, 1, 0)
    apart = pools.of_order[kept_apart]
    label[apart] = -1 - apart
    return merge_pools(pools, label)


def _optimum(problem: Subproblem, pools: Pools, likely_shortfall: int, ceiling: int) -> Solution | None:
    """The model's best solution, proven, unless it falls short by more than the ceiling."""
    best, gap = None, max(_FIRST_GAP, likely_shortfall, problem.floor)
    effort = _LARGE_BOOK_EFFORT if is_large(problem) else _EFFORT
    while problem.floor <= ceiling:
        gap = min(gap, ceiling)
        model = problem.model(min(gap * _ORDER_LEEWAY, ceiling), gap, pools)
        answer = model.program.cheapest(problem.floor, ceiling, effort, problem.deadline)
        if answer.solutions:
            best = model.solution(answer.solutions[0])
            ceiling = best.shortfall - 1
        # Whatever the model leaves out falls short by more than the gap.
        problem.floor = min(gap + 1, answer.least)
        if not answer.is_proven:
            raise TooHardError
        gap *= _WIDENING
    return best
