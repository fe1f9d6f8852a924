"""From the bytes of a CSV file or a workbook to rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from seem_common.sheets.errors import CellError
from seem_market.values import FieldError

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[^\r\n]*(\r\n|\r|\n)', re.IGNORECASE)
_MARKUP = re.compile(r"\s*(<(!doctype|html|head|body|meta|table|div|style|\?xml)\b|MIME-Version:)", re.IGNORECASE)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class Grid:
    """One sheet of a workbook, or one way to split a text."""

    rows: Iterator[Sequence[object]]
    sheet: str | None = None
    delimiter: str | None = None
    hidden_columns: set[int] = field(default_factory=set)  # known once a row has been read
    is_hidden: bool = False  # then it gives no rows


@contextmanager
def open_grids(data: bytes) -> Iterator[list[Grid]]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FieldError("file", "is an old .xls workbook, or has a password. Save it as .xlsx or CSV, with none")
    yield _workbook_grids(data) if data.startswith(b"PK\x03\x04") else _text_grids(_decoded(data))


def _workbook_grids(data: bytes) -> list[Grid]:
    from seem_common.sheets.workbooks import Workbook  # openpyxl is slow to import, and seldom needed

    book, grids = Workbook(data), []
    for name, is_visible in book.is_visible.items():
        hidden_columns: set[int] = set()
        rows = book.rows(name, hidden_columns) if is_visible else iter(())
        grids.append(Grid(rows, name, hidden_columns=hidden_columns, is_hidden=not is_visible))
    return grids


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for each in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(each).lstrip("\ufeff").rstrip("\0\x1a")
        except UnicodeDecodeError as error:
            if each == "utf-8" and _is_mostly_utf_8(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise CellError(line, None, "has a byte that is not UTF-8, as the rest is. Retype that row") from None
            continue
        if "\0" not in text:
            return text
    raise FieldError("file", "is neither an .xlsx workbook nor text in UTF-8, UTF-16 or Windows-1252")


def _is_mostly_utf_8(data: bytes) -> bool:
    """Read as Windows-1252, such a file would have every accent garbled."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _text_grids(text: str) -> list[Grid]:
    if _MARKUP.match(text):
        raise FieldError("file", "is a web page or XML, whatever its name says. Open it, and save it as .xlsx or CSV")
    delimiters = ",;\t|"
    if declared := _SEPARATOR_LINE.match(text):
        delimiters, text = declared[1], text[declared.end() :]
    return [Grid(_text_rows(text, each), delimiter=each) for each in delimiters if each not in '"\r\n']


def _text_rows(text: str, delimiter: str) -> Iterator[Sequence[object]]:
    """A quote that is never closed would swallow the rows after it, so a last line is added to show that."""
    number, end = 0, "\0"
    try:
        reader = csv.reader(io.StringIO(f"{text}\n{end}", newline=""), delimiter=delimiter, skipinitialspace=True)
        for number, cells in enumerate(reader, 1):
            if cells == [end]:
                return
            if cells and cells[-1].endswith(end):
                raise CellError(number, None, "has a quotation mark that is never closed")
            yield cells
    except csv.Error:
        raise CellError(
            number + 1, None, "has a cell that is too long, or a quotation mark that is never closed"
        ) from None
