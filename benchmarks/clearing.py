"""Ordinary books: the engine beside its last release, the strong peer and the manual's model.

Exits 1 if a target is missed or the totals disagree.
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean, mean, median
from tempfile import TemporaryDirectory

from benchmarks.kinds import KINDS, case_files
from benchmarks.tables import print_heading, print_row, print_verdicts, seconds_of
from benchmarks.timed_side import CHECKOUT, TIME_LIMIT_S, Timing, time_side

_RELEASE = "b07bdad"
_ENGINE_FOLDERS = ("libs/market", "services/engine")
_SEEDS = 9
_SPEEDUP_TARGETS = {"today-*": 30, "*-400": 100}
_LARGEST = "x100-*"
_MAX_PEAK_MB = 1000


@dataclass(frozen=True)
class Row:
    name: str
    engine: list[Timing]
    released: list[Timing]
    peer: Timing
    baseline: Timing | None
    cold_seconds: float

    @property
    def seconds(self) -> float:
        return median(run.seconds for run in self.engine)

    @property
    def slowest(self) -> float:
        return max(run.seconds for run in self.engine)

    @property
    def share_of_release(self) -> float:
        return self.seconds / median(run.seconds for run in self.released)

    @property
    def agrees(self) -> bool:
        """The release is left out, since it cleared by other rules."""
        totals = {run.total_benefit for run in self.engine}
        others = {run.total_benefit for run in (self.peer, self.baseline) if run} - {None}
        return len(totals | others) == 1 and None not in totals

    def cells(self) -> list[object]:
        own = [f"{self.seconds:.3f}", f"{self.slowest:.3f}", f"{self.share_of_release:.2f}"]
        others = [seconds_of(self.peer), seconds_of(self.baseline)]
        return [self.name, *own, *others, f"{self.cold_seconds:.2f}", f"{self.engine[-1].peak_mb:.0f}"]


@contextmanager
def released_engine() -> Iterator[list[Path]]:
    with TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", _RELEASE, *_ENGINE_FOLDERS], cwd=CHECKOUT, timeout=60)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True, timeout=60)
        yield [Path(folder, each) for each in _ENGINE_FOLDERS]


def measure(case: Path, release: list[Path], wants_baseline: bool) -> Row:
    started = time.perf_counter()
    command = [sys.executable, "-m", "seem_cli", "clear", "--json", str(case)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True, timeout=2 * TIME_LIMIT_S)
    cold_seconds = time.perf_counter() - started
    engine, released = [], []
    for _ in range(2):  # in turn, so that a change in the machine's pace falls on both
        engine += time_side("engine", [case], _SEEDS)
        released += time_side("engine", [case], _SEEDS, release)
    has_baseline = wants_baseline and any(fnmatch(case.stem, pattern) for pattern in _SPEEDUP_TARGETS)
    baseline = time_side("baseline", [case])[0] if has_baseline else None
    return Row(case.stem, engine, released, time_side("peer", [case])[0], baseline, cold_seconds)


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
    shares = [row.share_of_release for row in rows]
    yield max(shares) <= 1, f"{min(shares):.2f} to {max(shares):.2f} of the time that {_RELEASE} takes; target 1"
    leads = [row.peer.seconds / row.seconds for row in rows]
    yield min(leads) > 1, f"{min(leads):.1f}× to {max(leads):.0f}× the strong peer; target over 1× on every book"
    yield all(row.agrees for row in rows), "every engine run is optimal, and equals HiGHS where that finished"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="case files; without it, seeded books are made")
    parser.add_argument("--seed", type=int, default=0, help="for the books that are made")
    parser.add_argument("--no-baseline", action="store_true", help="leave out the manual's model, which is slow")
    arguments = parser.parse_args()
    print_heading(
        ["Book", "Engine, s", "Slowest, s", f"Against {_RELEASE}", "Peer, s", "Baseline, s", "Cold, s", "Peak MB"]
    )
    rows = []
    with case_files(arguments.folder, KINDS, arguments.seed) as cases, released_engine() as release:
        for case in cases:
            rows.append(measure(case, release, wants_baseline=not arguments.no_baseline))
            print_row(rows[-1].cells())
    print(f"\nPreparing a map, once: {median(row.engine[0].prepare_seconds for row in rows):.3f} s")
    return print_verdicts(verdicts(rows))


if __name__ == "__main__":
    sys.exit(main())
