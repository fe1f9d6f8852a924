"""The rows of an xlsx workbook as its owner sees them: with what is hidden, merged or struck through marked.

openpyxl's streaming mode drops those marks, and its full mode takes memory for every cell of a merged range. So this
module drives openpyxl's own parser, which is why pyproject.toml holds openpyxl to one minor version.
"""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta, tzinfo
from functools import cache
from typing import Any, NamedTuple

from openpyxl.cell.rich_text import CellRichText
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.functions import fromstring

from seem_common.sheets.cells import MOST_COLUMNS, HiddenRow, Merged, Struck, Unusable, value_of
from seem_common.sheets.errors import FileTooLargeError
from seem_common.sheets.zones import find_zone
from seem_market.values import FieldError

MOST_UNZIPPED_BYTES = 32 * 2**20
_MOST_PARTS = 500
_LAST_ROW = 1_048_576
_LONGEST_TEXT = 300  # one long text can be shared by a million cells
_TRUE = ("1", "true")
# Merged ranges are listed after the rows. This finds them first, at a small part of the cost of parsing.
_MERGED_RANGE = re.compile(rb"""<(?:\w{1,20}:)?mergeCell\s[^<>]{0,200}?ref=["']([A-Z]+\d+):([A-Z]+\d+)["']""")
_FORMAT_TEXT = re.compile(r'"([^"]*)"|\\(.)')
_UNIT = re.compile(r"[kM]Wh?", re.IGNORECASE)
_DAY_ONE = (date(1900, 1, 1), date(1904, 1, 2))  # how 24:00 reads, in each of Excel's calendars
_NEVER_CALCULATED = Unusable("is a formula that was never calculated. Open the workbook, recalculate it, and save it")


class _Style(NamedTuple):
    is_struck: bool
    shows_time: bool
    zone: tzinfo | None
    unit: str | None
    is_percent: bool


class _Parser(WorkSheetParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._array_ends: dict[int, int] = {}  # by column: the last row that an array formula fills

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        formula = element.find(FORMULA_TAG)
        if formula is not None and formula.get("t") == "array":  # only its first cell holds the formula
            left, _, right, last_row = (each or 0 for each in range_boundaries(formula.get("ref")))
            self._array_ends |= dict.fromkeys(range(left, min(right, MOST_COLUMNS) + 1), last_row)
        if formula is not None or cell["row"] <= self._array_ends.get(cell["column"], 0):
            cell["formula_result"] = element.findtext(VALUE_TAG) or ""
        return cell


def _from_rich_text(value: object) -> object:
    """Part of a text can be struck through, apart from its cell's font."""
    if not isinstance(value, CellRichText):
        return value
    runs: list[Any] = [run for run in value if str(run).strip()]
    struck = [run for run in runs if not isinstance(run, str) and run.font.strike]
    if not struck:
        return str(value)
    return Struck(str(value)[:_LONGEST_TEXT]) if len(struck) == len(runs) else Unusable("is partly struck through")


@contextmanager
def _as_damage() -> Iterator[None]:
    """A damaged workbook can fail in zipfile, zlib, the XML parser or openpyxl, each in ways of its own."""
    try:
        yield
    except FieldError:
        raise
    except Exception:
        raise FieldError("file", "is damaged, or is not an .xlsx workbook. Save it as .xlsx or CSV") from None


def _check_archive(archive: zipfile.ZipFile) -> None:
    """zipfile never gives more of a part than its stated size."""
    parts = archive.infolist()
    if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > MOST_UNZIPPED_BYTES:
        raise FileTooLargeError(f"unzips to over the limit of {MOST_UNZIPPED_BYTES:,} bytes or {_MOST_PARTS} parts")
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise zipfile.BadZipFile


class Workbook:
    def __init__(self, data: bytes) -> None:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it would drop
        with _as_damage():
            self._file: Any = ExcelReader(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False, rich_text=True
            )
            _check_archive(self._file.archive)
            self._file.read_manifest()
            self._file.read_strings()
            self._strings = [_from_rich_text(each) for each in self._file.shared_strings]
            self._file.read_workbook()
            apply_stylesheet(self._file.archive, self._file.wb)
            sheets = [(sheet, part) for sheet, part in self._file.parser.find_sheets() if "chartsheet" not in part.Type]
            self._parts: dict[str, str] = {sheet.name: part.target for sheet, part in sheets}
            if not len(sheets) == len(set(self._parts.values())) <= _MOST_PARTS:
                raise zipfile.BadZipFile
            self.is_visible: dict[str, bool] = {sheet.name: sheet.state == "visible" for sheet, _ in sheets}
            settings = fromstring(self._file.archive.read(self._file.parser.workbook_part_name)).find("{*}calcPr")
        # A script cannot calculate. It stores 0 for each formula, and asks Excel to calculate on opening.
        self._is_from_a_script = settings is None or settings.get("fullCalcOnLoad") in _TRUE
        self._is_out_of_date = settings is not None and (
            settings.get("calcCompleted") in ("0", "false")
            or (settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false"))
        )
        self._style = cache(self._read_style)

    def rows(self, sheet: str, hidden_columns: set[int]) -> Iterator[Sequence[object]]:
        """Every row from the first, blank ones too. `hidden_columns` is filled before the first is given."""
        with _as_damage():
            xml, book = self._file.archive.read(self._parts[sheet]), self._file.wb
            formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
            parser: Any = _Parser(io.BytesIO(xml), self._strings, True, book.epoch, rich_text=True, **formats)
            merges, last = _Merges(xml), 0
            for number, parsed in parser.parse():
                if not last < number <= _LAST_ROW:
                    raise ValueError("The rows are out of order.")
                if not last:
                    hidden_columns.update(_hidden_columns(parser.column_dimensions.values()))
                for blank in range(last + 1, number):
                    yield merges.fill(blank, {})
                cells, last = merges.fill(number, self._cells(parsed)), number
                size = parser.row_dimensions.pop(str(number), {})
                yield HiddenRow(cells) if size.get("hidden") in _TRUE or float(size.get("ht", 1)) == 0 else cells

    def _cells(self, parsed: Sequence[Any]) -> dict[int, object]:
        """By column, from 0. Anything past the last column that is read stands in the one after it."""
        cells: dict[int, object] = {}
        for cell in parsed:
            if (value := value_of(marked := self._value(cell))) is not None:
                is_struck = isinstance(marked, Struck) or self._style(cell["style_id"]).is_struck
                cells[min(cell["column"] - 1, MOST_COLUMNS)] = Struck(value) if is_struck else value
        return cells

    def _value(self, cell: Any) -> object:
        value, result = _from_rich_text(cell["value"]), cell.get("formula_result")
        if result is not None:
            is_missing = result == "" and cell["data_type"] == "n"
            if is_missing or self._is_out_of_date or (self._is_from_a_script and result in ("", "0", "0.0")):
                return _NEVER_CALCULATED
        if cell["data_type"] == "e":
            return Unusable(f"shows the error {value}")
        if isinstance(value, str) and len(value) > _LONGEST_TEXT:
            return Unusable(f"has over {_LONGEST_TEXT} characters")
        if isinstance(value, int | float) and self._style(cell["style_id"]).is_percent:
            return f"{value * 100:.15g}%"  # what shows as 1.95% is stored as 0.0195
        if type(value) is int and (unit := self._style(cell["style_id"]).unit):
            return f"{value} {unit}"
        if isinstance(value, datetime | time):
            return _as_shown(value, self._style(cell["style_id"]))
        return value

    def _read_style(self, style_id: int) -> _Style:
        book = self._file.wb
        style = book._cell_styles[style_id or 0]
        custom = style.numFmtId - BUILTIN_FORMATS_MAX_SIZE
        pattern = book._number_formats[custom] if custom >= 0 else BUILTIN_FORMATS.get(style.numFmtId, "")
        text = "".join(quoted + escaped for quoted, escaped in _FORMAT_TEXT.findall(pattern))
        shows_time = "h" in _FORMAT_TEXT.sub("", pattern).lower() or pattern == "General"
        unit = text.strip() if _UNIT.fullmatch(text.strip()) else None
        is_percent = "%" in _FORMAT_TEXT.sub("", pattern)
        return _Style(bool(book._fonts[style.fontId].strike), shows_time, find_zone(text), unit, is_percent)


def _as_shown(value: datetime | time, style: _Style) -> object:
    if isinstance(value, datetime):
        if value.date() in _DAY_ONE:
            return timedelta(days=1, hours=value.hour, minutes=value.minute)
        if value.time() == time() and not style.shows_time:
            return value.date()
    return value.replace(tzinfo=style.zone)


def _hidden_columns(ranges: Iterator[dict[str, str]]) -> Iterator[int]:
    for each in ranges:
        if each.get("hidden") in _TRUE:
            yield from range(int(each["min"]) - 1, min(int(each["max"]), MOST_COLUMNS))


class _Merges:
    """Gives each cell of a merged range the value of its first, a row at a time."""

    def __init__(self, xml: bytes) -> None:
        self._starting: defaultdict[int, list[tuple[bytes, bytes]]] = defaultdict(list)
        for first, last in _MERGED_RANGE.findall(xml):
            self._starting[coordinate_to_tuple(first.decode())[0]].append((first, last))
        self._covered: dict[int, tuple[int, Merged]] = {}  # by column: the range's last row, and what it shows

    def fill(self, number: int, cells: dict[int, object]) -> list[object]:
        self._covered = {column: each for column, each in self._covered.items() if each[0] >= number}
        cells |= {column: shown for column, (_, shown) in self._covered.items()}
        for first, last in self._starting.pop(number, ()):
            left, (last_row, right) = coordinate_to_tuple(first.decode())[1] - 1, coordinate_to_tuple(last.decode())
            if (value := cells.get(left)) is None:
                continue
            for column in range(left, min(right, MOST_COLUMNS)):
                if column in self._covered:
                    raise ValueError("Two merged ranges overlap.")
                self._covered[column] = last_row, Merged(value, is_across=column > left, is_down=True)
                if column > left:
                    cells[column] = Merged(value, is_across=True, is_down=False)
        return [cells.get(column) for column in range(max(cells, default=-1) + 1)]
