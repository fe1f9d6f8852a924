"""A table as CSV or as a workbook, a batch at a time."""

import csv
import io
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from datetime import date
from typing import Any

from seem_common.sheets.words import guard_formula
from seem_reporting.framework.columns import Column, central_text
from seem_reporting.framework.ordering import Batches
from seem_reporting.framework.workbooks import Workbook, workbook_opening

ROWS_IN_A_SHEET = 1_048_576  # Excel's limit, with the header
CSV_CUT_SHORT = b'\r\n"ERROR: the export failed here, and this file is incomplete.'
"""A CSV file has no end of its own. The quote is left open so that a strict reader fails too."""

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


def _csv_header(columns: Sequence[Column]) -> bytes:
    """Excel needs the byte-order mark to read UTF-8."""
    return "\ufeff".encode() + _csv_lines([[each.name for each in columns]])


async def as_csv(columns: Sequence[Column], batches: Batches, _name: str = "") -> AsyncGenerator[bytes, None]:
    writers = [(each.name, _AS_TEXT[each.kind]) for each in columns]
    yield _csv_header(columns)
    async for batch in batches:
        yield _csv_lines(["" if row[name] is None else write(row[name]) for name, write in writers] for row in batch)


async def as_xlsx(columns: Sequence[Column], batches: Batches, name: str) -> AsyncGenerator[bytes, None]:
    book = Workbook(name, columns, ROWS_IN_A_SHEET)
    try:
        yield book.take()
        async for batch in batches:
            book.add(batch)
            yield book.take()
        book.close()
        yield book.take()
    finally:
        book.abandon()


WRITERS: dict[str, Callable[[Sequence[Column], Batches, str], AsyncGenerator[bytes, None]]] = {
    "csv": as_csv,
    "xlsx": as_xlsx,
}


def opening_of(format_: str, first_columns: Sequence[Column]) -> bytes:
    """How the first chunk of a file begins, whatever its rows and its other columns turn out to be."""
    return _csv_header(first_columns).removesuffix(b"\r\n") if format_ == "csv" else workbook_opening()
