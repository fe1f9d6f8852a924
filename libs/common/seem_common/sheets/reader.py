"""Finds the header in a file, and gives the rows under it by column name."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import TypeVar

from seem_common.sheets.errors import CellError, FileTooLargeError
from seem_common.sheets.grids import MOST_COLUMNS, Grid, Unusable, open_grids
from seem_common.sheets.numbers import decimal_mark, read_number
from seem_market.values import FieldError, shown

_Read = TypeVar("_Read")

_HEADER_WITHIN_ROWS = 30
_MOST_BLANK_ROWS = 1_048_576  # a whole sheet, since formatting alone makes a row
_UNIT = re.compile(r"[(\[]\s*(\$|usd|\$?\s*/\s*mwh|usd\s*/\s*mwh|mw|optional|y/n|yes/no|c[p]?t)\s*[)\]]|\$\s*/\s*mwh")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


@dataclass(frozen=True)
class Layout:
    columns: Mapping[str, Sequence[str]]
    """Each column's name, and the other headings that mean it."""
    required: Sequence[str]
    numeric: Sequence[str]
    most_rows: int


@dataclass(frozen=True)
class Row:
    number: int
    cells: Mapping[str, object]  # blank ones are left out
    decimal_mark: str | None = None

    def read(self, column: str, reader: Callable[[object], _Read]) -> _Read | None:
        if (cell := self.cells.get(column)) is None:
            return None
        try:
            if isinstance(cell, Unusable):
                raise ValueError(cell.cause)
            return reader(cell)
        except CellError:
            raise
        except ValueError as error:
            raise CellError(self.number, column, str(error)) from None

    def amount(self, column: str) -> Decimal | None:
        return self.read(column, lambda cell: read_number(cell, self.decimal_mark))

    def require(self, column: str, reader: Callable[[object], _Read]) -> _Read:
        if (value := self.read(column, reader)) is None:
            raise CellError(self.number, column, "is required")
        return value


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    columns: frozenset[str]
    ignored_columns: list[str]


@dataclass(frozen=True)
class _Header:
    grid: Grid
    number: int
    cells: list[object]
    names: list[str | None]

    @property
    def found(self) -> set[str]:
        return set(filter(None, self.names))


def read_sheet(data: bytes, layout: Layout, sheet: str | None = None) -> Sheet:
    """Raises FieldError."""
    if not data.strip():
        raise FieldError("file", "is empty. Send the CSV or .xlsx file itself as the body")
    known = {_key(heading): name for name, others in layout.columns.items() for heading in (name, *others)}
    with open_grids(data) as grids:
        if sheet is not None and not (grids := [each for each in grids if each.sheet == sheet]):
            raise FieldError("sheet", f"the file has no visible sheet named {shown(sheet)}")
        header = _choose([found for grid in grids if (found := _find_header(grid, known, layout))], layout)
        ignored = _check_headings(header, known)
        rows = _rows_under(header, layout)
    mark = decimal_mark((row.cells.get(name) for row in rows for name in layout.numeric), header.grid.delimiter)
    return Sheet([Row(row.number, row.cells, mark) for row in rows], frozenset(header.found), ignored)


def _key(heading: object) -> str:
    text = str(heading or "")[:200].casefold()
    return re.sub(r"[\W_]", "", _UNIT.sub("", text) or text)


def _clean(cell: object) -> object:
    return (cell.translate(_INVISIBLE).strip() or None) if isinstance(cell, str) else cell


def _find_header(grid: Grid, known: Mapping[str, str], layout: Layout) -> _Header | None:
    """The first row that has every required heading; failing that, the row that comes closest."""
    best = None
    try:
        for number, cells in enumerate(islice(grid.rows, _HEADER_WITHIN_ROWS), 1):
            cleaned = [_clean(cell) for cell in cells[:MOST_COLUMNS]]
            header = _Header(grid, number, cleaned, [known.get(_key(cell)) for cell in cleaned])
            if header.found.issuperset(layout.required):
                return header
            if len(header.found) > (len(best.found) if best else 1):
                best = header
    except CellError:  # text that is split at the wrong character can look like anything
        pass
    return best


def _choose(headers: Sequence[_Header], layout: Layout) -> _Header:
    if not headers:
        wanted = ", ".join(layout.required)
        raise FieldError(
            "file", f"has no header in its first {_HEADER_WITHIN_ROWS} rows. It needs the columns {wanted}"
        )
    whole = [each for each in headers if each.found.issuperset(layout.required)]
    if len(whole) > 1 and whole[0].grid.sheet is not None:
        names = " and ".join(shown(each.grid.sheet) for each in whole[:2])
        raise FieldError("sheet", f"both {names} have these columns. Name one with `?sheet=`")
    header = max(whole or headers, key=lambda each: len(each.found))
    for name in layout.required:
        if name not in header.found:
            raise CellError(header.number, name, "is missing from the header")
    return header


def _check_headings(header: _Header, known: Mapping[str, str]) -> list[str]:
    """Returns the headings that are ignored. One that looks like a slip is refused, lest a term be dropped unseen."""
    ignored = []
    for n, (cell, name) in enumerate(zip(header.cells, header.names, strict=True)):
        if name and name in header.names[:n]:
            raise CellError(header.number, name, f"appears twice, the second time as {shown(cell)}")
        if name is None and cell is not None:
            unused = [key for key, meaning in known.items() if meaning not in header.found]
            for near in difflib.get_close_matches(_key(cell), unused, n=1, cutoff=0.85):
                raise CellError(header.number, known[near], f"{shown(cell)} is not a known heading. Is it this one?")
            ignored.append(str(cell)[:100])
    return ignored


def _rows_under(header: _Header, layout: Layout) -> list[Row]:
    rows = []
    width = max(n for n, cell in enumerate(header.cells) if cell is not None) + 1
    for number, raw in enumerate(header.grid.rows, header.number + 1):
        if number > _MOST_BLANK_ROWS + 1:
            raise FileTooLargeError(f"has over {_MOST_BLANK_ROWS:,} lines")
        if not any(raw) and 0 not in raw:
            continue
        cells = [_clean(cell) for cell in raw]
        if cells[:width] == header.cells[:width]:  # two files were joined
            continue
        if header.grid.delimiter and any(cell is not None for cell in cells[width:]):
            raise CellError(
                number,
                None,
                f"has more cells than the header. Put quotes around a value that holds {shown(header.grid.delimiter)}",
            )
        if named := {name: cell for name, cell in zip(header.names, cells, strict=False) if name and cell is not None}:
            rows.append(Row(number, named))
        if len(rows) > layout.most_rows:
            raise FileTooLargeError(f"has over the limit of {layout.most_rows:,} rows")
    if not rows:
        raise CellError(header.number + 1, None, "is empty: there are no rows under the header")
    return rows
