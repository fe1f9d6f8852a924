"""What reasons add to the clearing time. Exits 1 if they add more than half."""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

from benchmarks.kinds import KINDS
from seem_engine.clearing import clear, engine, prepare
from seem_market.case import Case
from seem_market.documents import parse_json

_RUNS = 5
_TARGET = 0.5


def books(folder: Path | None) -> Iterator[tuple[str, Case]]:
    if folder is None:
        yield from ((name, kind.case(seed)) for seed, (name, kind) in enumerate(KINDS.items()))
    for path in sorted(folder.glob("*.json")) if folder else ():
        yield path.stem, Case.model_validate(parse_json(path.read_bytes()))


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
    print("| Book | Clearing s | Reasons s | Added |\n|---|---:|---:|---:|")
    shares = []
    for name, case in books(parser.parse_args().folder):
        prepare(case.network)
        clearing, reasons = map(median, zip(*(split_seconds(case, seed) for seed in range(_RUNS)), strict=True))
        shares.append(reasons / clearing)
        print(f"| {name} | {clearing:.3f} | {reasons:.4f} | {shares[-1]:.0%} |", flush=True)
    if not shares:
        parser.error("the folder holds no .json case")
    print(f"{'met   ' if max(shares) <= _TARGET else 'MISSED'} at most {max(shares):.0%}; target {_TARGET:.0%}")
    return 0 if max(shares) <= _TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
