"""The one place that talks to CP-SAT."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# The layer under `cp_model`, which would import pandas and build each term as a Python object.
from ortools.sat.python import cp_model_helper as cp

from seem_engine.clearing.deadline import Deadline

_MAX_SUM = 2**60  # CP-SAT refuses a sum that could near 64 bits
# One worker is repeatable. The gap limits are off, since CP-SAT tests them in floating point.
# The models are small, already reduced and close to their LP, so presolve and SAT inprocessing only cost time.
_PARAMETERS = """
    num_workers: 1 absolute_gap_limit: 0 relative_gap_limit: 0 catch_sigint_signal: false
    linearization_level: 2 add_lp_constraints_lazily: false root_lp_iterations: 100000
    cp_model_presolve: false cp_model_probing_level: 0 symmetry_level: 0 use_sat_inprocessing: false
    new_linear_propagation: false add_zero_half_cuts: false add_clique_cuts: false add_rlt_cuts: false
"""

FOR_HARD_BOOKS = "search_branching: PSEUDO_COST_SEARCH polish_lp_solution: true"
"""Branch where the bound has moved most, and prefer a whole solution of the LP to a fractional one that is as good."""

KEEP_EARLIER_SOLUTIONS = "fill_additional_solutions_in_response: true solution_pool_size: 4"

Terms = Sequence[tuple[int, int]]  # variable, coefficient


@dataclass(frozen=True)
class Effort:
    """A repeatable measure of work: CP-SAT stops at whichever limit it reaches first."""

    conflicts: int = 2**60  # since its last better solution
    work: float = math.inf  # in its deterministic seconds, each of which takes about five real ones on these models
    seed: int = 0
    settings: str = ""


@dataclass(frozen=True)
class Answer:
    solutions: list[list[int]]  # best first; only one, without KEEP_EARLIER_SOLUTIONS
    least: int  # no solution costs less
    is_proven: bool  # that it is the best, or that there is none


@dataclass
class IntegerProgram:
    """Variables from zero up, linear rows, and a cost with no negative coefficient."""

    uppers: list[int] = field(default_factory=list)
    costs: list[int] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)

    def variable(self, upper: int, cost: int = 0) -> int:
        self.uppers.append(upper)
        self.costs.append(cost)
        return len(self.uppers) - 1

    def row(self, terms: Terms, lower: int, upper: int) -> None:
        self.rows.append(f"constraints {{ linear {{ {_text(terms)} domain: [{lower}, {upper}] }} }}")

    def exclude(self, values: Sequence[tuple[int, bool]]) -> None:
        """These yes/no variables may not all have these values."""
        literals = [~variable if value else variable for variable, value in values]
        self.rows.append(f"constraints {{ bool_or {{ literals: {literals} }} }}")

    def cost_of(self, values: Sequence[int]) -> int:
        return sum(cost * value for cost, value in zip(self.costs, values, strict=False))

    def cheapest(self, at_least: int, at_most: int, effort: Effort, deadline: Deadline) -> Answer:
        """Look for the cheapest solution that costs `at_most` or less, knowing that none costs under `at_least`."""
        program, unit, digits = self._with_cost_in_digits()
        solutions: list[list[int]] = []
        settled = 0
        for place, terms in digits:
            scale = place * unit
            domain = (max(at_least - settled, 0) // scale, min((at_most - settled) // scale, _MAX_SUM))
            answer = program._solve(terms, domain, effort, deadline)
            solutions = answer.solutions or solutions
            settled += answer.least * scale
            if not answer.solutions or not answer.is_proven:
                break
            program.row(terms, answer.least, answer.least)
        solutions = [values for values in solutions if self.cost_of(values) <= at_most]
        return Answer(solutions, min(max(settled, at_least), at_most + 1), answer.is_proven)

    def fix_cost(self, cost: int) -> None:
        program, unit, digits = self._with_cost_in_digits()
        self.uppers, self.costs, self.rows = program.uppers, program.costs, program.rows
        rest = cost // unit
        for place, terms in digits:
            digit, rest = divmod(rest, place)
            self.row(terms, digit, digit)

    def fix_steps_by_cost(self, steps: Mapping[int, int]) -> None:
        """Fix how many steps are taken at each cost. That fixes the total too, and is far easier to solve."""
        terms: dict[int, list[tuple[int, int]]] = {cost: [] for cost in steps}
        for variable, cost in enumerate(self.costs):
            if cost:
                terms.setdefault(cost, []).append((variable, 1))
        for cost, row in terms.items():
            self.row(row, steps.get(cost, 0), steps.get(cost, 0))

    def least_penalised(self, penalties: Terms, effort: Effort, deadline: Deadline) -> list[int] | None:
        """The best solution that a repeatable amount of effort finds, if any."""
        solutions = self._solve(penalties, (-_MAX_SUM, _MAX_SUM), effort, deadline).solutions
        return solutions[0] if solutions else None

    def _with_cost_in_digits(self) -> tuple["IntegerProgram", int, list[tuple[int, Terms]]]:
        """A copy, the coarsest exact unit of cost, and the cost as one sum, or as two digits if one could overflow."""
        program = IntegerProgram(list(self.uppers), list(self.costs), list(self.rows))
        unit = math.gcd(*self.costs) or 1
        terms = [(variable, cost // unit) for variable, cost in enumerate(self.costs) if cost]
        if sum(cost * self.uppers[variable] for variable, cost in terms) < _MAX_SUM:
            return program, unit, [(1, terms)]
        volume = sum(self.uppers) + 1
        base = _MAX_SUM // (2 * volume)
        carry, low = program.variable(volume), program.variable(base - 1)
        program.row([*((variable, cost % base) for variable, cost in terms), (carry, -base), (low, -1)], 0, 0)
        high = [*((variable, cost // base) for variable, cost in terms), (carry, 1)]
        return program, unit, [(base, high), (1, [(low, 1)])]

    def _solve(self, objective: Terms, domain: tuple[int, int], effort: Effort, deadline: Deadline) -> Answer:
        if domain[0] > domain[1]:
            return Answer([], domain[0], is_proven=True)
        model, parameters, solver = cp.CpModelProto(), cp.SatParameters(), cp.SolveWrapper()
        text = [f"variables {{ domain: [0, {upper}] }}" for upper in self.uppers]
        text += [*self.rows, f"objective {{ {_text(objective)} domain: {list(domain)} }}"]
        seconds = deadline.seconds_left()
        limits = f"max_number_of_conflicts: {effort.conflicts} max_deterministic_time: {effort.work}"
        settings = f"{_PARAMETERS} {limits} max_time_in_seconds: {seconds} random_seed: {effort.seed} {effort.settings}"
        if not (model.parse_text_format("\n".join(text)) and parameters.merge_text_format(settings)):
            raise RuntimeError("CP-SAT could not read the model")
        solver.set_parameters(parameters)
        response = solver.solve(model)  # type: ignore[no-untyped-call]

        def value_of(values: list[int]) -> int:
            return sum(values[variable] * weight for variable, weight in objective)

        solutions = sorted((list(each.values) for each in response.additional_solutions), key=value_of)
        if not solutions and response.status in (cp.CpSolverStatus.OPTIMAL, cp.CpSolverStatus.FEASIBLE):
            solutions = [list(response.solution)]
        match response.status:
            case cp.CpSolverStatus.OPTIMAL:
                return Answer(solutions, value_of(solutions[0]), is_proven=True)
            case cp.CpSolverStatus.INFEASIBLE:
                return Answer([], domain[1] + 1, is_proven=True)
            case cp.CpSolverStatus.MODEL_INVALID:
                raise RuntimeError(f"CP-SAT refused the model: {response.solution_info}")
        # Only a stop for effort is repeatable, and CP-SAT's stop for time can come a little early.
        if response.wall_time >= 0.9 * seconds:
            deadline.expire()
        return Answer(solutions, max(response.inner_objective_lower_bound, domain[0]), is_proven=False)


def _text(terms: Terms) -> str:
    return f"vars: {[variable for variable, _ in terms]} coeffs: {[coefficient for _, coefficient in terms]}"
