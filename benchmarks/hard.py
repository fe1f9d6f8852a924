"""Hard books: what the engine has after 10 s, and how soon it and the strong peer prove the optimum.

Exits 1 if a target is missed or the totals disagree.
"""

import argparse
import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from statistics import geometric_mean

from benchmarks.kinds import HARD_KINDS, case_files
from benchmarks.tables import print_heading, print_row, print_verdicts, seconds_of
from benchmarks.timed_side import Timing, read_case, time_side
from seem_engine.clearing import clear, prepare
from seem_market.money import to_cents
from seem_market.result import Result

_SHORT_LIMIT_S = 10
_NEAR_OPTIMUM = Decimal("0.001")
_NEAR_BOUND = Decimal("0.005")
_SPEEDUP_TARGET = 10


@dataclass(frozen=True)
class Row:
    name: str
    early: Result
    engine: Timing | None
    peer: Timing | None
    listed_optimum: Decimal | None

    @property
    def optima(self) -> set[Decimal]:
        claims = (self.listed_optimum, *(run.total_benefit for run in (self.engine, self.peer) if run))
        return {claim for claim in claims if claim is not None}

    @property
    def under_optimum(self) -> Decimal | None:
        return 1 - self.early.total_benefit / max(self.optima) if self.optima else None

    @property
    def bound(self) -> Decimal:
        return self.early.upper_bound or self.early.total_benefit

    @property
    def under_bound(self) -> Decimal:
        return self.bound / self.early.total_benefit - 1 if self.early.exchanges else Decimal(1)

    def cells(self) -> list[object]:
        under_optimum = "Unknown" if self.under_optimum is None else f"{self.under_optimum:.3%}"
        early = [self.early.total_benefit, under_optimum, f"{self.under_bound:.3%}"]
        return [self.name, *early, seconds_of(self.engine), seconds_of(self.peer)]


def listed_optima(folder: Path | None) -> dict[str, Decimal | None]:
    """From FOLDER.json, if it is there: an object that gives each case file's optimum, or null if nobody knows it."""
    if folder is None or not folder.with_suffix(".json").exists():
        return {}
    listed = json.loads(folder.with_suffix(".json").read_text(encoding="utf-8"))
    return {Path(name).stem: None if total is None else to_cents(Decimal(total)) for name, total in listed.items()}


def measure(path: Path, optima: dict[str, Decimal | None]) -> Row:
    case = read_case(path)
    prepare(case.network)
    early = clear(case, 0, _SHORT_LIMIT_S, at_time_limit="best_found")
    if path.stem in optima and optima[path.stem] is None:
        return Row(path.stem, early, None, None, None)
    return Row(path.stem, early, time_side("engine", [path])[0], time_side("peer", [path])[0], optima.get(path.stem))


def verdicts(rows: list[Row]) -> Iterator[tuple[bool, str]]:
    worst = max(row.under_bound for row in rows)
    yield (
        worst <= _NEAR_BOUND,
        f"after {_SHORT_LIMIT_S} s: at most {worst:.3%} from its bound; target {_NEAR_BOUND:.1%}",
    )
    known = [row for row in rows if row.optima]
    if not known:
        yield False, "no book has a known optimum"
        return
    worst = max(row.under_optimum or Decimal(0) for row in known)
    yield (
        worst <= _NEAR_OPTIMUM,
        f"after {_SHORT_LIMIT_S} s: at most {worst:.3%} from the optimum; target {_NEAR_OPTIMUM:.1%}",
    )
    proven = [row for row in known if row.engine and row.engine.total_benefit is not None]
    yield len(proven) == len(known), f"{len(proven)} proven, of {len(known)} with a known optimum"
    speedup = geometric_mean(row.peer.seconds / row.engine.seconds for row in known if row.peer and row.engine)
    yield (
        speedup >= _SPEEDUP_TARGET,
        f"{speedup:.1f}× the strong peer on those (geometric mean); target {_SPEEDUP_TARGET}×",
    )
    is_consistent = all(
        len(row.optima) == 1 and row.early.total_benefit <= max(row.optima) <= row.bound for row in known
    )
    yield is_consistent, "the proven totals agree, and lie between each early total and its bound"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="case files; without it, seeded books are made")
    parser.add_argument("--seed", type=int, default=0, help="for the books that are made")
    arguments = parser.parse_args()
    print_heading(["Book", "After 10 s, $", "From the optimum", "From its bound", "Proof, s", "Peer's proof, s"])
    optima, rows = listed_optima(arguments.folder), []
    with case_files(arguments.folder, HARD_KINDS, arguments.seed) as cases:
        for case in cases:
            rows.append(measure(case, optima))
            print_row(rows[-1].cells())
    return print_verdicts(verdicts(rows))


if __name__ == "__main__":
    sys.exit(main())
