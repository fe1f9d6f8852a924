"""The loop that finds the best matching and proves it, always working on the branch with the highest bound."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import DOLLAR
from seem_engine.clearing.book import Book, Decisions
from seem_engine.clearing.branching import Brancher, Choice, in_full_choices, offsetting_choices
from seem_engine.clearing.deadline import Deadline, OutOfTimeError
from seem_engine.clearing.heuristics import Heuristics
from seem_engine.clearing.pools import Flows, pool_orders
from seem_engine.clearing.relaxation import Relaxation, Relaxed
from seem_engine.clearing.rounds import work_round
from seem_engine.clearing.routes import Routes
from seem_engine.clearing.subproblem import Matching, Subproblem, better_of
from seem_engine.clearing.widening import TooHardError, is_large, settle

_MOST_ORDINARY_CHOICES = 6  # that the first relaxation leaves open; a book with more is treated as hard at once
_WORTH_BRANCHING = 3 * DOLLAR  # the least drop in the bound that pays for a second branch
_SHARE_WORTH_BRANCHING = 0.3  # in a hard book: of what lies between a branch's bound and the best matching
_HARD_BOOK_SPARE_BLOCKS = 32  # its large orders move flows far, and a limit found late costs a new proof
_NO_MATCHES = Matching(0, Flows(*np.zeros((4, 0), np.int64)))


@dataclass(frozen=True)
class Found:
    matches: Flows
    bound: int  # no matching has more benefit
    is_optimal: bool
    is_out_of_time: bool


@dataclass
class _Branch:
    decisions: Decisions
    relaxed: Relaxed
    parents_bound: int
    problem: Subproblem | None = None

    @property
    def bound(self) -> int:
        return min(self.parents_bound, self.relaxed.bound if self.problem is None else self.problem.bound)

    @property
    def best(self) -> Matching | None:
        return None if self.problem is None else self.problem.best

    @property
    def is_settled(self) -> bool:
        return self.best is not None and self.best.benefit >= self.bound


def best_matches(book: Book, routes: Routes, rng: Generator, deadline: Deadline, mip_gap: Fraction) -> Found:
    """A matching of the most total benefit, drawn from among its equals; or the best so far, with a bound.

    Raises OutOfTimeError if the time is up before there is any bound.
    """
    relaxation = Relaxation(book, pool_orders(book, book.group), routes, None, deadline)
    search = _Search(Subproblem(book, relaxation, relaxation.solve(), rng), mip_gap)
    try:
        search.run()
        matching = search.drawn()
        deadline.check()
    except OutOfTimeError:
        return Found(search.best.matches, search.bound, is_optimal=False, is_out_of_time=True)
    return Found(matching.matches, search.bound, search.bound == matching.benefit, is_out_of_time=False)


class _Search:
    def __init__(self, root: Subproblem, mip_gap: Fraction) -> None:
        self.best = _NO_MATCHES
        self._root, self._mip_gap = root, mip_gap
        self._is_hard = False
        self._brancher = Brancher(root.relaxation)
        self._whole = _Branch(Decisions(), root.relaxed, root.relaxed.bound, root)
        self._branches = [self._whole]  # together they hold every matching that keeps the rules

    @property
    def bound(self) -> int:
        return max(self.best.benefit, *(branch.bound for branch in self._branches))

    @property
    def _at_least(self) -> int:
        """The benefit that is still worth looking for. In an ordinary book that includes ties, so all can be drawn."""
        benefit = self.best.benefit
        if self._mip_gap or (self._is_hard and self.best is not _NO_MATCHES):
            return benefit + 1 + int(benefit * self._mip_gap)
        return benefit

    def run(self) -> None:
        if is_large(self._root) or len(self._choices(self._whole)) <= _MOST_ORDINARY_CHOICES:
            try:
                return self._search_ordinary_book()
            except TooHardError:
                self._branches = [self._whole]
        return self._search_hard_book()

    def drawn(self) -> Matching:
        """Equally good branches are drawn by lot, and then equally good matchings in the one that wins."""
        problems = (branch.problem for branch in self._branches if branch.problem is not None)
        equals = [each for each in problems if each.best is not None and each.best.benefit == self.best.benefit]
        problem = equals[self._root.rng.integers(len(equals))] if equals else self.best.found_in
        if problem is None:
            return self.best
        if problem.undrawn is not None:
            problem.draw_among_ties(problem.undrawn)
        return problem.best or self.best

    def _search_ordinary_book(self) -> None:
        shortfall = 0
        while branch := self._most_promising():
            # Halves whose bounds drop by less than the shortfall would both have to be searched.
            if not self._split(branch, offsetting_choices(self._root.relaxation, branch.relaxed), worth=shortfall):
                problem = self._problem(branch)
                settle(problem, self._at_least, shortfall)
                self.best = better_of(self.best, problem.best)
                if problem.best is not None:
                    shortfall = problem.floor

    def _search_hard_book(self) -> None:
        root, self._is_hard = self._root, True
        root.watch_limits_with_less_room(_HARD_BOOK_SPARE_BLOCKS)
        if self.best is _NO_MATCHES and offsetting_choices(root.relaxation, root.relaxed):
            heuristics = Heuristics(root, self.best, root.rng, root.deadline)
            heuristics.find_first()
            self.best = heuristics.best
        while branch := self._most_promising():
            worth = int((branch.relaxed.bound - self.best.benefit) * _SHARE_WORTH_BRANCHING)
            may_split = self.best is not _NO_MATCHES and (branch.problem is None or branch.problem.rounds == 0)
            if not (may_split and self._split(branch, self._choices(branch), worth)):
                self.best = work_round(self._problem(branch), self._root, self.best, self._at_least)

    def _most_promising(self) -> _Branch | None:
        self._root.deadline.check()
        unsettled = [each for each in self._branches if each.bound >= self._at_least and not each.is_settled]
        return max(unsettled, key=lambda each: each.bound, default=None)

    def _choices(self, branch: _Branch) -> list[Choice]:
        relaxation, relaxed = self._root.relaxation, branch.relaxed
        return [*offsetting_choices(relaxation, relaxed), *in_full_choices(relaxation, relaxed, branch.decisions)]

    def _split(self, branch: _Branch, choices: list[Choice], worth: int) -> bool:
        halves = self._brancher.split(branch.decisions, branch.relaxed.bound, choices, max(_WORTH_BRANCHING, worth))
        if halves:
            self._branches = [each for each in self._branches if each is not branch]
            self._branches += [_Branch(decisions, relaxed, branch.bound) for decisions, relaxed in halves.items()]
        return bool(halves)

    def _problem(self, branch: _Branch) -> Subproblem:
        if branch.problem is None:
            root = self._root
            branch.problem = Subproblem(root.book.decided(branch.decisions), root.relaxation, branch.relaxed, root.rng)
        return branch.problem
