"""How many seeded books the certificates prove, and the time to check one. Exits 1 if a target is missed."""

import argparse
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import cycle
from statistics import median

from benchmarks.kinds import KINDS, Kind, case_files
from benchmarks.tables import print_heading, print_row, print_verdicts
from benchmarks.timed_side import TIME_LIMIT_S, time_side
from seem_engine.clearing import certify, clear
from seem_verifier.verify import verify

_BOOKS = {120: 100, 400: 100, 1200: 6, 12000: 2}  # by their number of orders
_LEAST_PROVEN = {120: 1.0, 400: 0.95}
_WIDEST_GAP = Decimal("0.001")
_AGAINST_BASELINE = 8


@dataclass(frozen=True)
class Proof:
    is_optimal: bool
    gap: Decimal
    leaves: int
    size_bytes: int
    making_s: float
    checking_s: float


def prove(kind: Kind, seed: int) -> Proof:
    case = kind.case(seed)
    result = clear(case, seed, TIME_LIMIT_S)
    began_s = time.perf_counter()
    certificate = certify(case, result, TIME_LIMIT_S)
    making_s = time.perf_counter() - began_s
    files = [each.encode() for each in (case.model_dump_json(), result.model_dump_json(), certificate.document)]
    began_s = time.perf_counter()
    report = verify(files[0], files[1], files[2])
    checking_s = time.perf_counter() - began_s
    if report.upper_bound is None:
        raise RuntimeError(f"{kind}, seed {seed}: {report.detail}")
    is_optimal = report.verdict == "optimal"
    gap = Decimal(0) if is_optimal else Decimal(report.upper_bound) / result.total_benefit - 1
    return Proof(is_optimal, gap, certificate.leaves, len(files[2]), making_s, checking_s)


def _kinds(orders: int) -> Iterator[Kind]:
    return cycle(each for each in KINDS.values() if each.orders == orders)


def proofs_of_each_size(first_seed: int) -> Iterator[tuple[bool, str]]:
    """The leaves, sizes and times are the median, and then the most."""
    print_heading(["Orders", "Proven optimal", "Widest gap", "Leaves", "KB", "Making, s", "Checking, s"])
    for orders, count in _BOOKS.items():
        proofs = list(map(prove, _kinds(orders), range(first_seed, first_seed + count)))
        proven, widest = sum(each.is_optimal for each in proofs), max(each.gap for each in proofs)
        figures: list[tuple[list[float], str]] = [
            ([each.leaves for each in proofs], ",.0f"),
            ([each.size_bytes / 1000 for each in proofs], ",.0f"),
            ([each.making_s for each in proofs], ".2f"),
            ([each.checking_s for each in proofs], ".2f"),
        ]
        spans = [f"{median(values):{form}}; {max(values):{form}}" for values, form in figures]
        print_row([f"{orders:,}", f"{proven} of {count}", f"{widest:.4%}", *spans])
        if share := _LEAST_PROVEN.get(orders):
            yield proven >= share * count, f"{orders} orders: {proven} of {count} are proven; target {share:.0%}"
        yield widest < _WIDEST_GAP, f"{orders:,} orders: the widest gap is {widest:.4%}; target under {_WIDEST_GAP:.1%}"


def against_the_baseline() -> tuple[bool, str]:
    """The verifier's time includes reading the files and listing the paths. The baseline's includes neither."""
    kinds = dict(zip(map(str, range(_AGAINST_BASELINE)), _kinds(120), strict=False))
    with case_files(None, kinds, seed=0) as files:
        solving = time_side("baseline", files)
    checking = [prove(kind, seed) for seed, kind in enumerate(kinds.values())]
    ratios = [solved.seconds / proof.checking_s for solved, proof in zip(solving, checking, strict=True)]
    spread = f"{min(ratios):.1f}× to {max(ratios):.1f}×, median {median(ratios):.1f}×"
    return min(
        ratios
    ) > 1, f"checking, against the manual's model on {len(ratios)} books: {spread} as fast; target over 1×"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    return print_verdicts([*proofs_of_each_size(parser.parse_args().first_seed), against_the_baseline()])


if __name__ == "__main__":
    sys.exit(main())
