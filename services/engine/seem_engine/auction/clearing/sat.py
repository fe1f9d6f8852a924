"""The questions that flows leave open go to CP-SAT. Each is asked about parties' totals, so the model is small."""

from collections import defaultdict
from collections.abc import Sequence

from ortools.sat.python import cp_model

from seem_engine.auction.clearing.flow import Limits
from seem_engine.auction.clearing.holdings import Chain, Holding


class Question:
    """Is there a flow within credit that gives each party a total that its blocks can make?"""

    def __init__(self, holdings: Sequence[Holding], limits: Limits, party: int, extra_units: int = 0) -> None:
        """One party may also take up to `extra_units` beyond its holding."""
        self._model = model = cp_model.CpModel()
        self.extra = model.new_int_var(0, extra_units, "")
        legs: defaultdict[int, list[cp_model.IntVar]] = defaultdict(list)
        for pair, units in limits.items():
            leg = model.new_int_var(0, min(units, *(holdings[each].ends[-1] + extra_units for each in pair)), "")
            for each in pair:
                legs[each].append(leg)
        totals = [self._total(holding) for holding in holdings]
        self.total = totals[party] = totals[party] + self.extra
        for each, total in enumerate(totals):
            model.add(total == cp_model.LinearExpr.sum(legs[each]))
        # It follows from the legs, but stated outright it lets the solver see when two sides can never add up.
        sellers, buyers = ({pair[side] for pair in limits} for side in (0, 1))
        model.add(sum(totals[each] for each in sorted(sellers)) == sum(totals[each] for each in sorted(buyers)))

    def most(self, wanted: cp_model.LinearExpr, within_s: float) -> int | None:
        """None if there is no such flow."""
        self._model.maximize(wanted)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.catch_sigint_signal = False
        solver.parameters.max_time_in_seconds = within_s
        match solver.solve(self._model):
            case cp_model.OPTIMAL:
                return solver.value(wanted)
            case cp_model.INFEASIBLE:
                return None
            case cp_model.MODEL_INVALID:
                raise RuntimeError(f"CP-SAT refused the model: {self._model.validate()}")
        raise TimeoutError

    def _total(self, holding: Holding) -> cp_model.LinearExpr:
        if holding.totals.is_complete:
            return self._model.new_int_var_from_domain(holding.totals.domain, "")
        return cp_model.LinearExpr.sum([holding.given, *map(self._block_by_block, holding.chains.values())])

    def _block_by_block(self, chain: Chain) -> cp_model.LinearExpr:
        model, parts = self._model, []
        is_open = model.new_constant(1)
        for level in chain.levels():
            fills = [
                block.units * model.new_bool_var("") if block.in_full else model.new_int_var(0, block.units, "")
                for block in level
            ]
            part, units = cp_model.LinearExpr.sum(fills), sum(block.units for block in level)
            model.add(part <= units * is_open)
            is_open = model.new_bool_var("")
            model.add(part >= units * is_open)
            parts.append(part)
        return cp_model.LinearExpr.sum(parts)
