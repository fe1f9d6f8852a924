"""The engine beside the manual's model on HiGHS. Exits 1 if a target is missed or the two disagree."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean, mean, median

from benchmarks.kinds import write_books
from benchmarks.timed_side import TIME_LIMIT_S, Timing, time_side

_ENGINE_RUNS = 5
_SPEEDUP_TARGETS = {"today-*": 30, "*-400": 100}
_LARGEST = "x100-*"
_MAX_PEAK_MB = 1000


@dataclass(frozen=True)
class Row:
    name: str
    engine: list[Timing]
    baseline: Timing | None
    cold_seconds: float

    @property
    def seconds(self) -> float:
        return median(run.seconds for run in self.engine)

    @property
    def slowest(self) -> float:
        return max(run.seconds for run in self.engine)

    @property
    def agrees(self) -> bool:
        totals = {run.total_benefit for run in self.engine}
        if self.baseline and self.baseline.total_benefit is not None:
            totals.add(self.baseline.total_benefit)
        return len(totals) == 1 and None not in totals

    def __str__(self) -> str:
        baseline = speedup = "not run"
        if self.baseline:
            baseline = f"{self.baseline.seconds:.2f}{' (limit)' * (self.baseline.total_benefit is None)}"
            speedup = f"{self.baseline.seconds / self.seconds:,.0f}×"
        cells = [
            self.name,
            self.engine[0].total_benefit,
            f"{self.seconds:.3f}",
            f"{self.slowest:.3f}",
            baseline,
            speedup,
        ]
        return _line([*cells, f"{self.cold_seconds:.2f}", f"{self.engine[-1].peak_mb:.0f}"])


def _line(cells: list[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def measure(case: Path) -> Row:
    started = time.perf_counter()
    command = [sys.executable, "-m", "seem_cli", "clear", "--json", str(case)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True, timeout=2 * TIME_LIMIT_S)
    cold_seconds = time.perf_counter() - started
    has_baseline = any(fnmatch(case.stem, pattern) for pattern in _SPEEDUP_TARGETS)
    baseline = time_side("baseline", [case])[0] if has_baseline else None
    return Row(case.stem, time_side("engine", [case], _ENGINE_RUNS), baseline, cold_seconds)


def verdicts(rows: list[Row]) -> Iterator[tuple[bool, str]]:
    """Whether each target is met. A target whose books are absent is left out."""
    for pattern, target in _SPEEDUP_TARGETS.items():
        if ratios := [
            row.baseline.seconds / row.seconds for row in rows if row.baseline and fnmatch(row.name, pattern)
        ]:
            speedup = geometric_mean(ratios)
            yield speedup >= target, f"{pattern}: {speedup:.0f}× the baseline (geometric mean); target {target}×"
    today = [row.baseline.seconds for row in rows if row.baseline and fnmatch(row.name, "today-*")]
    for row in (row for row in rows if fnmatch(row.name, _LARGEST)):
        if today:
            share = row.seconds / mean(today)
            yield (
                share < 1,
                f"{row.name}: {share:.2f} of the baseline's mean on today-* ({mean(today):.2f} s); target under 1",
            )
        peak = row.engine[-1].peak_mb
        yield peak < _MAX_PEAK_MB, f"{row.name}: {peak:.0f} MB at peak; target under {_MAX_PEAK_MB}"
    slowest = max(row.slowest for row in rows) / TIME_LIMIT_S
    yield slowest <= 0.1, f"slowest run: {slowest:.1%} of the time limit; target 10%"
    yield all(row.agrees for row in rows), "every engine run is optimal, and equals the baseline where that finished"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="case files; without it, seeded books are made")
    parser.add_argument("--seed", type=int, default=0, help="for the books that are made")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as made:
        if arguments.folder is None:
            write_books(Path(made), arguments.seed)
        if not (cases := sorted(Path(arguments.folder or made).glob("*.json"))):
            parser.error(f"{arguments.folder} holds no .json case")
        print(
            _line(["Book", "Benefit $", "Engine s", "Slowest s", "Baseline s", "Speed-up", "Cold start s", "Peak MB"])
        )
        print("|---" + "|---:" * 7 + "|")
        rows = []
        for case in cases:
            rows.append(measure(case))
            print(rows[-1], flush=True)
    print(f"\nPreparing a map, once: {median(row.engine[0].prepare_seconds for row in rows):.3f} s")
    results = list(verdicts(rows))
    for is_met, text in results:
        print("met   " if is_met else "MISSED", text)
    return 0 if all(is_met for is_met, _ in results) else 1


if __name__ == "__main__":
    sys.exit(main())
