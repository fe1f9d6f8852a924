"""Finding good matchings without proof: a dive for the first, then a search of a few zones at a time."""

import numpy as np
from numpy.random import Generator

from seem_engine.clearing.arrays import DOLLAR, Flags, Ints
from seem_engine.clearing.book import Decisions
from seem_engine.clearing.branching import offsetting_choices, solve_halves
from seem_engine.clearing.deadline import Deadline
from seem_engine.clearing.relaxation import Relaxation, Relaxed
from seem_engine.clearing.sat import FOR_HARD_BOOKS, Effort
from seem_engine.clearing.subproblem import Matching, Subproblem
from seem_engine.clearing.ways import opposite

_LONGEST_DIVE = 200  # bans; whatever offsetting is left after these, the integer model forbids
_FIRST_ZONES = 4  # in the first neighbourhood
_STRANGER_WEIGHT = 0.1  # of a zone that does not trade with the neighbourhood, against one that does
_FIRST_ATTEMPTS = 4  # at a first matching, each with twice the effort
# The effort and size of one small search, tuned on the hard books to take about a quarter of a second.
_CONFLICTS = 200
_WORK = 0.06
_SETTINGS = f"{FOR_HARD_BOOKS} cp_model_presolve: true max_presolve_iterations: 1"
_VARIABLES = 500
_ORDER_LEEWAY = 64  # how much further than a column an order may stray from the bound
_ATTEMPTS = 3  # a solution of the pooled model can break a rule, and then the model is tightened


class Heuristics:
    """It has a relaxation and a generator of its own, so stopping it at any moment leaves no trace on the search."""

    def __init__(self, root: Subproblem, best: Matching, rng: Generator, deadline: Deadline) -> None:
        self.best, self.watched = best, root.watched
        self._book, self._rng = root.book, rng
        self._relaxation = Relaxation(root.book, root.pools, root.routes, root.prices, deadline)

    def find_first(self) -> None:
        """Search the whole book with ever more effort, until there is a matching."""
        decisions, relaxed = self._dive()
        for attempt in range(_FIRST_ATTEMPTS):
            if not len(self.best.matches):
                self._search(decisions, relaxed, scale=2**attempt)

    def search_neighbourhoods(self, count: int) -> None:
        """Improve the best matching. A neighbourhood grows while it is easy, and shrinks when it is not."""
        zones = _FIRST_ZONES
        for _ in range(count):
            was_easy = self.search_near(self.best.matches.totals(len(self._book.orders)), zones)
            zones = min(zones + 1, self._book.groups.zones) if was_easy else max(zones - 1, 1)

    def search_near(self, fills: Ints, zones: int) -> bool:
        """Keep these fills for the `in_full` orders outside some zones, and say whether the rest was easy to solve."""
        book, matches, is_near = self._book, self.best.matches, self._in_neighbourhood(zones)
        held = np.flatnonzero(book.in_full & ~is_near).tolist()
        decisions = Decisions(("fill" if fills[order] else "drop", order) for order in held)
        far = matches.where(~is_near[matches.seller] & ~is_near[matches.buyer])
        ways = book.groups.ways_of(book.group[far.seller], book.group[far.buyer])
        bans = Decisions(("ban", way) for way in opposite(ways).ravel().tolist())
        return self._search(decisions | bans, self._relaxation.solve(decisions | bans))

    def _dive(self) -> tuple[Decisions, Relaxed]:
        """Ban the lesser of each two opposite ways, until the relaxation has none or is no better than the best."""
        decisions, relaxed = Decisions(), self._relaxation.solve()
        for _ in range(_LONGEST_DIVE):
            choices = offsetting_choices(self._relaxation, relaxed)
            if not choices or relaxed.bound <= self.best.benefit:
                break
            halves = solve_halves(self._relaxation.solve, decisions, choices[0])
            decisions, relaxed = max(halves.items(), key=lambda half: half[1].bound)
        return decisions, relaxed

    def _search(self, decisions: Decisions, relaxed: Relaxed, scale: int = 1) -> bool:
        if relaxed.bound <= self.best.benefit:
            return True
        problem = Subproblem(self._book.decided(decisions), self._relaxation, relaxed, self._rng)
        problem.watched = problem.watched | self.watched
        effort = Effort(_CONFLICTS * scale, _WORK * scale, settings=_SETTINGS)
        for _ in range(_ATTEMPTS):
            ceiling = problem.ceiling(self.best.benefit + 1)
            column_gap = problem.widest_gap(ceiling, _VARIABLES * scale)
            model = problem.model(min(ceiling, _ORDER_LEEWAY * max(column_gap, DOLLAR)), column_gap, is_hard=True)
            answer = model.program.cheapest(0, ceiling, effort, problem.deadline)
            if not answer.solutions or problem.accept(model.solution(answer.solutions[0])):
                break
        self.best, self.watched = problem.best or self.best, problem.watched
        return answer.is_proven

    def _in_neighbourhood(self, size: int) -> Flags:
        """The orders in a few zones, drawn so that most of those zones trade with each other."""
        zone, zones, matches = self._book.groups.zone[self._book.group], self._book.groups.zones, self.best.matches
        weight = np.full((zones, zones), _STRANGER_WEIGHT)
        weight[zone[matches.seller], zone[matches.buyer]] = weight[zone[matches.buyer], zone[matches.seller]] = 1
        chosen: list[int] = []
        for _ in range(min(size, zones)):
            chance = weight[chosen].max(axis=0, initial=_STRANGER_WEIGHT)
            chance[chosen] = 0
            chosen.append(self._rng.choice(zones, p=chance / chance.sum()))
        return np.isin(zone, chosen)
