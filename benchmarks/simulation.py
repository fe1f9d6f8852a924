"""`seem simulate` on July 2024: its time, its memory, and its figures beside the auditor's. Exits 1 on a miss."""

import argparse
import json
import os
import subprocess
import sys
import time
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.tables import print_heading, print_row, print_verdicts
from seem_cli.simulation.runner import cases_of
from seem_engine.clearing import clear, prepare
from seem_market.postings import HOUR, period_of_days
from seem_sandbox.synthetic.load_file import HourlyLoad, read_load
from seem_sandbox.synthetic.market import todays_market

AUDITORS_FIGURES = {
    "cleared_mwh_per_interval": (30, 30 * 0.25),
    "average_price": (25, 25 * 0.2),
    "spread_per_mwh": (9.04, 9.04 * 0.3),
    "segments_per_mwh": (2.86, 2.86 * 0.2),
    "economic_cleared_share": (0.7, 0.1),
    "seller_hhi": (1800, 1800 * 0.3),
}
"""Each with how far the simulation may be from it."""

_JULY = period_of_days(date(2024, 7, 1), date(2024, 7, 31))
_FEW_DAYS = 3
_MOST_TIME = 0.75
_MOST_GROWTH = 1.1


class _Measured(NamedTuple):
    figures: Any
    wall_s: float
    peak_kb: int  # of its largest process


def _simulate(days: int, load: Path | None) -> _Measured:
    command = [sys.executable, "-m", "seem_cli", "simulate", "--from", "2024-07-01", "--days", str(days), "--json"]
    started_s = time.perf_counter()
    with subprocess.Popen([*command, *(["--load", str(load)] if load else [])], stdout=subprocess.PIPE) as process:
        figures = json.loads(process.stdout.read() if process.stdout else b"")
        _, _, usage = os.wait4(process.pid, 0)
    return _Measured(figures, time.perf_counter() - started_s, usage.ru_maxrss)


def _clearings_s(load: Path | None) -> float:
    """The engine alone: making the cases and finding the paths are not timed."""
    demand, total_s = read_load(load.read_bytes(), _JULY) if load else HourlyLoad(), 0.0
    prepare(todays_market().network)
    for hour in (_JULY.start + n * HOUR for n in range((_JULY.end - _JULY.start) // HOUR)):
        for case, seed in cases_of(todays_market(), hour, demand.mw[hour], 0):
            started_s = time.perf_counter()
            clear(case, seed)
            total_s += time.perf_counter() - started_s
    return total_s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--load", type=Path, help="hourly demand that takes in July 2024")
    load = parser.parse_args().load
    few, month = _simulate(_FEW_DAYS, load), _simulate(31, load)
    clearings_s, growth = _clearings_s(load), month.peak_kb / few.peak_kb
    print_heading(["Figure", "The auditor's", "Simulated"])
    verdicts = []
    for name, (real, tolerance) in AUDITORS_FIGURES.items():
        print_row([name, f"{real:,}", f"{month.figures[name]:,}"])
        verdicts.append((abs(month.figures[name] - real) <= tolerance, f"{name} is within {tolerance:g} of {real}"))
    share = month.wall_s / clearings_s
    verdicts += [
        (share <= _MOST_TIME, f"a month takes {month.wall_s:.1f} s, {share:.2f} of its clearings' {clearings_s:.1f} s"),
        (growth <= _MOST_GROWTH, f"31 days take {growth:.2f} times the memory of {_FEW_DAYS}: {month.peak_kb:,} kB"),
    ]
    return print_verdicts(verdicts)


if __name__ == "__main__":
    sys.exit(main())
