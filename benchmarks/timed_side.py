"""Times one side in a process of its own: `python -m benchmarks.timed_side SIDE RUNS CASE...`."""

import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from decimal import Decimal
from importlib import import_module
from pathlib import Path

from seem_market.case import Case
from seem_market.documents import parse_json
from seem_market.values import Value

TIME_LIMIT_S = 100.0
_GRACE_S = 60.0  # for start-up, and for a solver that overruns its limit
_MODULES = {"engine": "seem_engine.clearing", "baseline": "benchmarks.baseline"}


class Timing(Value):
    seconds: float
    total_benefit: Decimal | None  # None when the time limit passed
    prepare_seconds: float = 0
    peak_mb: float = 0


def time_side(side: str, cases: Sequence[Path], runs: int = 1) -> list[Timing]:
    """A timing for each case and run. A run's number is its seed."""
    command = [sys.executable, "-m", "benchmarks.timed_side", side, str(runs), *(str(case.resolve()) for case in cases)]
    allowed = (TIME_LIMIT_S + _GRACE_S) * runs * len(cases)
    try:
        output = subprocess.check_output(command, timeout=allowed, cwd=Path(__file__).parents[1])
    except subprocess.TimeoutExpired:
        return [Timing(seconds=TIME_LIMIT_S, total_benefit=None)] * runs * len(cases)
    return [Timing.model_validate_json(line) for line in output.splitlines()]


def _main(side: str, runs: str, *cases: str) -> None:
    solver = import_module(_MODULES[side])
    for path in cases:
        case = Case.model_validate(parse_json(Path(path).read_bytes()))
        started = time.perf_counter()
        solver.prepare(case.network)
        prepare_seconds = time.perf_counter() - started
        for seed in range(int(runs)):
            started = time.perf_counter()
            result = solver.clear(case, seed, TIME_LIMIT_S)
            timing = Timing(
                seconds=min(time.perf_counter() - started, TIME_LIMIT_S),
                total_benefit=result.total_benefit if result.status == "optimal" else None,
                prepare_seconds=prepare_seconds,
                peak_mb=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
                / (2**20 if sys.platform == "darwin" else 2**10),
            )
            print(timing.model_dump_json())


if __name__ == "__main__":
    _main(*sys.argv[1:])
