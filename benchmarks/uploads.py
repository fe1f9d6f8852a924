"""The spreadsheet reader's time and memory on files below, at and past its limit. Exits 1 if a target is missed."""

import sys
import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal

from benchmarks.tables import print_heading, print_row, print_verdicts
from seem_common.http.uploads import read_file
from seem_common.sheets.errors import FileTooLargeError
from seem_common.sheets.writer import Rows, write_csv, write_xlsx
from seem_intake.sheets import LAYOUT, read_orders
from seem_market.intervals import INTERVAL

_COLUMNS = ("side", "location", "interval_start", "mw", "price", "in_full", "book")
_FIRST = datetime(2026, 7, 15, tzinfo=UTC)
_SMALL, _AT_LIMIT, _PAST_LIMIT = LAYOUT.most_rows // 10, LAYOUT.most_rows, LAYOUT.most_rows * 8
_MOST_GROWTH = 15  # for ten times the rows
_WRITERS: dict[str, Callable[[Rows], bytes]] = {
    "CSV": lambda rows: write_csv(_COLUMNS, rows),
    "xlsx": lambda rows: write_xlsx("orders", LAYOUT, _COLUMNS, rows, {}),
}


def _rows(count: int) -> Rows:
    return [
        dict(
            zip(
                _COLUMNS,
                ("offer", "A.GEN", _FIRST + n % 672 * INTERVAL, 20, Decimal(n) / 100, False, "East"),
                strict=True,
            )
        )
        for n in range(count)
    ]


def _seconds(content: bytes) -> float:
    started = time.process_time()
    with suppress(FileTooLargeError):
        read_file(content, LAYOUT, read_orders)
    return time.process_time() - started


def _peak_mb(content: bytes) -> float:
    tracemalloc.start()
    _seconds(content)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def main() -> int:
    print_heading(["Format", "Rows", "Size, MB", "Time, s", "Peak memory, MB"])
    verdicts = []
    for name, write in _WRITERS.items():
        _seconds(write(_rows(10)))  # so that the imports are not timed
        seconds, memory = {}, {}
        for count in (_SMALL, _AT_LIMIT, _PAST_LIMIT):
            content = write(_rows(count))
            seconds[count], memory[count] = _seconds(content), _peak_mb(content)
            print_row(
                [name, f"{count:,}", f"{len(content) / 1e6:.2f}", f"{seconds[count]:.2f}", f"{memory[count]:.0f}"]
            )
        for what, figures in (("time", seconds), ("memory", memory)):
            growth = figures[_AT_LIMIT] / figures[_SMALL]
            verdicts.append((growth <= _MOST_GROWTH, f"{name}: ten times the rows take {growth:.1f} times the {what}"))
        share = seconds[_PAST_LIMIT] / seconds[_AT_LIMIT]
        verdicts.append((share <= 1, f"{name}: a refusal takes {share:.2f} of the time of a file at the limit"))
    return print_verdicts(verdicts)


if __name__ == "__main__":
    sys.exit(main())
