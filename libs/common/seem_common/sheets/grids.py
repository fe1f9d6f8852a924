"""From the bytes of a CSV file or a workbook to rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from seem_common.sheets.errors import CellError, FileTooLargeError
from seem_market.values import FieldError

MOST_UNZIPPED_BYTES = 32 * 2**20
MOST_COLUMNS = 200
_MOST_PARTS = 500
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[^\r\n]*(\r\n|\r|\n)', re.IGNORECASE)
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class Unusable:
    """A cell that shows an error, or a formula with no stored result."""

    cause: str


@dataclass(frozen=True)
class Grid:
    """One sheet of a workbook, or one way to split a text."""

    rows: Iterator[Sequence[object]]
    sheet: str | None = None
    delimiter: str | None = None


@contextmanager
def open_grids(data: bytes) -> Iterator[list[Grid]]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FieldError("file", "is an old .xls workbook, or has a password. Save it as .xlsx or CSV, with none")
    if not data.startswith(b"PK\x03\x04"):
        yield _text_grids(_decoded(data))
        return
    has_formulas = _check_archive(data)
    with closing(_open_workbook(data, data_only=True)) as values:
        formulas = _open_workbook(data, data_only=False) if has_formulas else None
        yield [
            Grid(_sheet_rows(sheet, formulas[sheet.title] if formulas else None), sheet=sheet.title)
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        ]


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


@contextmanager
def _as_damage() -> Iterator[None]:
    """A damaged workbook can fail in zipfile, zlib, the XML parser or openpyxl, each in ways of its own."""
    try:
        yield
    except FieldError:
        raise
    except Exception:
        raise FieldError("file", "is damaged, or is not an .xlsx workbook. Save it as .xlsx or CSV") from None


def _check_archive(data: bytes) -> bool:
    """Returns whether it holds a formula. zipfile never gives more of a part than its stated size."""
    with _as_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MOST_UNZIPPED_BYTES:
            raise FileTooLargeError(f"unzips to over the limit of {MOST_UNZIPPED_BYTES:,} bytes or {_MOST_PARTS} parts")
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise zipfile.BadZipFile
        return any(
            _FORMULA.search(archive.open(part).read(part.file_size)) for part in parts if "sheets/" in part.filename
        )


def _open_workbook(data: bytes, *, data_only: bool) -> Any:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it would drop
    with _as_damage():
        return load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False)


def _sheet_rows(values: Any, formulas: Any) -> Iterator[Sequence[object]]:
    with _as_damage():
        for sheet in filter(None, (values, formulas)):
            sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
        for row, sources in zip(values.rows, formulas.rows if formulas else repeat(()), strict=False):
            cells = [_value(cell) for cell in row[:MOST_COLUMNS]]
            for n, source in enumerate(sources[:MOST_COLUMNS]):
                if source.data_type == "f" and row[n].value is None and row[n].data_type == "n":
                    cells[n] = Unusable("is a formula that was never calculated. Open the workbook and save it again")
            yield cells


def _value(cell: Any) -> object:
    if cell.data_type == "s" and cell.value:
        return cell.value.replace("_x005F_", "_")  # openpyxl undoes this escape only in shared strings
    return Unusable(f"shows the error {cell.value}") if cell.data_type == "e" else cell.value
