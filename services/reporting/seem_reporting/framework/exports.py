"""A table as CSV or as a workbook, a batch at a time."""

import asyncio
import csv
import io
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from seem_common.sheets.words import guard_formula
from seem_market.intervals import MARKET_ZONE
from seem_reporting.framework.columns import Column, Row, central_text
from seem_reporting.framework.ordering import Batches

ROWS_IN_A_SHEET = 1_048_576  # Excel's limit, with the header
_CHUNK_BYTES = 2**18
_DAY_ZERO = date(1899, 12, 30)  # Excel writes a time as the days since then
_SECONDS_PER_DAY = 86_400
_LONGEST_SHEET_NAME = 24  # Excel allows 31 characters, and later sheets add a number


_AS_TEXT: dict[str, Callable[[Any], str]] = {
    "text": guard_formula,
    "integer": str,
    "decimal": "{:f}".format,
    "flag": lambda flag: "true" if flag else "false",
    "date": date.isoformat,
    "time": central_text,
}


def _csv_lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


async def as_csv(columns: Sequence[Column], batches: Batches, _name: str = "") -> AsyncGenerator[bytes, None]:
    """Excel needs the byte-order mark to read UTF-8."""
    writers = [(each.name, _AS_TEXT[each.kind]) for each in columns]
    yield "\ufeff".encode() + _csv_lines([[each.name for each in columns]])
    async for batch in batches:
        yield _csv_lines(["" if row[name] is None else write(row[name]) for name, write in writers] for row in batch)


@lru_cache(maxsize=4096)
def _serial_and_zone(moment: datetime) -> tuple[float, str | None]:
    local = moment.astimezone(MARKET_ZONE)
    days = (local.date() - _DAY_ZERO).days
    seconds = local.hour * 3600 + local.minute * 60 + local.second
    return days + seconds / _SECONDS_PER_DAY, local.tzname()


class _Workbook:
    def __init__(self, path: Path, name: str, columns: Sequence[Column]) -> None:
        from xlsxwriter import Workbook  # slow to import, and seldom needed

        self._book = Workbook(path, {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True})
        self._name, self._columns = name[:_LONGEST_SHEET_NAME], columns
        self._style = lru_cache(maxsize=None)(lambda pattern: self._book.add_format({"num_format": pattern}))
        self._bold = self._book.add_format({"bold": True, "bottom": 1})
        self._writers = [(n, each.name, self._writer(each)) for n, each in enumerate(columns)]
        self._begin_sheet()

    def _writer(self, column: Column) -> Callable[[int, int, Any], object]:
        if column.kind == "text":
            return self._write_text
        if column.kind == "time":
            return self._write_time
        if column.kind == "flag":
            return lambda row, n, flag: self._sheet.write_boolean(row, n, flag)
        if column.kind == "date":
            as_day = self._style("yyyy-mm-dd")
            return lambda row, n, day: self._sheet.write_number(row, n, (day - _DAY_ZERO).days, as_day)
        style = self._style(f"0.{'0' * column.places}") if column.kind == "decimal" else None
        return lambda row, n, number: self._sheet.write_number(row, n, number, style)

    def _write_text(self, row: int, n: int, text: str) -> None:
        """A string cell is never a formula, so only an apostrophe that an upload would strip needs a guard."""
        self._sheet.write_string(row, n, guard_formula(text) if text.startswith("'") else text)

    def _write_time(self, row: int, n: int, moment: datetime) -> None:
        """A cell has no zone, so its format names it."""
        serial, zone = _serial_and_zone(moment)
        self._sheet.write_number(row, n, serial, self._style(f'yyyy-mm-dd hh:mm "{zone}"'))

    def _begin_sheet(self) -> None:
        number = len(self._book.worksheets()) + 1
        self._sheet = self._book.add_worksheet(self._name if number == 1 else f"{self._name} ({number})")
        self._sheet.freeze_panes(1, 0)
        for n, each in enumerate(self._columns):
            self._sheet.set_column(n, n, max(len(each.name) + 4, 22 if each.kind == "time" else 12))
            self._sheet.write_string(0, n, each.name, self._bold)
        self._last_row = 0

    def _end_sheet(self) -> None:
        self._sheet.autofilter(0, 0, self._last_row, max(len(self._columns) - 1, 0))

    def add(self, rows: Sequence[Row]) -> None:
        for row in rows:
            if self._last_row + 1 == ROWS_IN_A_SHEET:
                self._end_sheet()
                self._begin_sheet()
            self._last_row += 1
            for n, name, write in self._writers:
                if (value := row[name]) is not None:
                    write(self._last_row, n, value)

    def close(self) -> None:
        self._end_sheet()
        self._book.close()


async def as_xlsx(columns: Sequence[Column], batches: Batches, name: str) -> AsyncGenerator[bytes, None]:
    """The rows go to temporary files, and the first byte follows the last row."""
    with TemporaryDirectory(prefix="seem-export-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "export.xlsx")
        book = await asyncio.to_thread(_Workbook, path, name, columns)
        async for batch in batches:
            await asyncio.to_thread(book.add, batch)
        await asyncio.to_thread(book.close)
        with await asyncio.to_thread(io.FileIO, path) as file:
            while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
                yield chunk
