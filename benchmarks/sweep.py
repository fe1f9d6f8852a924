"""The engine alone on many seeded books of each kind, to show its slow tail. Exits 1 past a tenth of the limit."""

import argparse
import sys
import time
from statistics import median, quantiles

from benchmarks.kinds import KINDS
from benchmarks.timed_side import TIME_LIMIT_S
from seem_engine.clearing import clear, prepare


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=30, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=1000)
    arguments = parser.parse_args()
    print("| Kind | Median s | 90th percentile s | Slowest s |\n|---|---:|---:|---:|")
    slowest = 0.0
    first_name_of = {kind: name for name, kind in reversed(KINDS.items())}
    for kind, name in sorted(first_name_of.items(), key=lambda item: (item[0].orders, item[1])):
        times = []
        for seed in range(arguments.first_seed, arguments.first_seed + arguments.books):
            case = kind.case(seed)
            prepare(case.network)
            started = time.perf_counter()
            clear(case, seed, TIME_LIMIT_S)
            times.append(time.perf_counter() - started)
        tail = quantiles(times, n=10, method="inclusive")[-1]
        print(f"| {name} | {median(times):.3f} | {tail:.3f} | {max(times):.3f} |", flush=True)
        slowest = max(slowest, *times)
    return 0 if slowest <= TIME_LIMIT_S / 10 else 1


if __name__ == "__main__":
    sys.exit(main())
