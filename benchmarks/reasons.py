"""What reasons add to the clearing time. Exits 1 if they add more than half."""

import argparse
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from benchmarks.kinds import KINDS, case_files
from benchmarks.tables import print_heading, print_row, print_verdicts
from benchmarks.timed_side import read_case
from seem_engine.clearing import clear, engine, prepare
from seem_market.case import Case

_RUNS = 5
_TARGET = 0.5


def split_seconds(case: Case, seed: int) -> tuple[float, float]:
    """One clearing's processor time: without the list of unmatched orders and their reasons, and for that list."""
    explained, spent = engine.explained, []

    def timed(*arguments: Any) -> object:
        started = time.process_time()
        unmatched = explained(*arguments)
        spent.append(time.process_time() - started)
        return unmatched

    with patch.object(engine, "explained", timed):
        started = time.process_time()
        clear(case, seed)
        return time.process_time() - started - spent[0], spent[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="case files; without it, seeded books are made")
    shares = []
    with case_files(parser.parse_args().folder, KINDS, seed=0) as paths:
        print_heading(["Book", "Clearing, s", "Reasons, s", "Added"])
        for path in paths:
            case = read_case(path)
            prepare(case.network)
            clearing, reasons = map(median, zip(*(split_seconds(case, seed) for seed in range(_RUNS)), strict=True))
            shares.append(reasons / clearing)
            print_row([path.stem, f"{clearing:.3f}", f"{reasons:.4f}", f"{shares[-1]:.0%}"])
    return print_verdicts([(max(shares) <= _TARGET, f"at most {max(shares):.0%}; target {_TARGET:.0%}")])


if __name__ == "__main__":
    sys.exit(main())
