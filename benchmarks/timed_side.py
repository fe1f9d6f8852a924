"""Times one side in a process of its own: `python -m benchmarks.timed_side SIDE RUNS CASE...`."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Literal

from seem_market.case import Case
from seem_market.money import to_cents
from seem_market.values import Value

Side = Literal["engine", "baseline", "peer"]

TIME_LIMIT_S = 100.0
CHECKOUT = Path(__file__).parents[1]
_GRACE_S = 60.0  # for start-up, and for a solver that overruns its limit


class Timing(Value):
    seconds: float
    total_benefit: Decimal | None  # None when the time limit passed
    prepare_seconds: float = 0
    peak_mb: float = 0


def time_side(side: Side, cases: Sequence[Path], runs: int = 1, code: Sequence[Path] = ()) -> list[Timing]:
    """A timing for each case and run. A run's number is its seed. Packages in `code` replace the installed ones."""
    command = [sys.executable, "-m", "benchmarks.timed_side", side, str(runs), *(str(case.resolve()) for case in cases)]
    allowed = (TIME_LIMIT_S + _GRACE_S) * runs * len(cases)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, code))}
    try:
        output = subprocess.check_output(command, timeout=allowed, cwd=CHECKOUT, env=environment)
    except subprocess.TimeoutExpired:
        return [Timing(seconds=TIME_LIMIT_S, total_benefit=None)] * runs * len(cases)
    return [Timing.model_validate_json(line) for line in output.splitlines()]


def read_case(path: Path) -> Case:
    """With only what the released engine has too."""
    return Case.model_validate(json.loads(path.read_bytes(), parse_float=Decimal))


def _solver(side: str, case: Case) -> Callable[[int], Decimal | None]:
    """Prepare the map, and return what gives the proven total for a seed. The two solvers cannot share a process."""
    if side == "engine":
        engine = import_module("seem_engine.clearing")
        engine.prepare(case.network)

        def by_engine(seed: int) -> Decimal | None:
            result = engine.clear(case, seed, TIME_LIMIT_S)
            return result.total_benefit if result.status == "optimal" else None

        return by_engine

    highs, model = import_module("benchmarks.highs"), import_module(f"benchmarks.{side}")
    highs.prepare(case.network)

    def by_highs(seed: int) -> Decimal | None:
        try:
            return to_cents(model.optimum(case, TIME_LIMIT_S))
        except highs.TimeLimitError:
            return None

    return by_highs


def _main(side: str, runs: str, *cases: str) -> None:
    import_module("seem_engine.clearing" if side == "engine" else f"benchmarks.{side}")
    for path in cases:
        case, started = read_case(Path(path)), time.perf_counter()
        solve = _solver(side, case)
        prepare_seconds = time.perf_counter() - started
        for seed in range(int(runs)):
            started = time.perf_counter()
            total = solve(seed)
            timing = Timing(
                seconds=min(time.perf_counter() - started, TIME_LIMIT_S),
                total_benefit=total,
                prepare_seconds=prepare_seconds,
                peak_mb=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                / (2**20 if sys.platform == "darwin" else 2**10),
            )
            print(timing.model_dump_json())


if __name__ == "__main__":
    _main(*sys.argv[1:])
