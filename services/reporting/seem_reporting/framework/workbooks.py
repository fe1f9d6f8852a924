"""A workbook that is sent as it is written.

An xlsx file is a zip of XML (ECMA-376). XlsxWriter and openpyxl give no byte of it until they have the last row, and
take most of an export's time, so the few parts that a plain table needs are written here.
"""

import io
import re
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import lru_cache
from typing import Any
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

from seem_common.sheets.cells import column_letters
from seem_common.sheets.words import guard_formula
from seem_market.intervals import MARKET_ZONE
from seem_reporting.framework.columns import Column, Row

_DAY_ZERO = date(1899, 12, 30)  # Excel writes a time as the days since then
_SECONDS_PER_DAY = 86_400
_LONGEST_SHEET_NAME = 24  # Excel allows 31 characters, and later sheets add a number
_LONGEST_TEXT = 32_767  # Excel's limit
_MOST_SHEET_BYTES = ZIP64_LIMIT - 2**26  # a larger part needs Zip64, which not every spreadsheet program reads
_ZLIB_LEVEL = 4
_HEADER_STYLE, _FIRST_NUMBER_STYLE, _FIRST_OWN_FORMAT = 1, 2, 164

# Characters that XML cannot hold are written as _x000B_, and so is the underscore of text that looks like that.
_NEEDS_A_CODE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-officedocument.spreadsheetml"


class _Pipe(io.RawIOBase):
    """It cannot seek, so `ZipFile` puts each part's size after the part, and never goes back."""

    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: Any) -> int:
        self._written += data
        return len(data)

    def take(self) -> bytes:
        written, self._written = bytes(self._written), bytearray()
        return written


class Workbook:
    """Call `add` with each batch of rows, and then `close`. At any time, `take` gives the bytes that are ready."""

    def __init__(self, name: str, columns: Sequence[Column], rows_in_a_sheet: int) -> None:
        self._name, self._columns, self._rows_in_a_sheet = name[:_LONGEST_SHEET_NAME], columns, rows_in_a_sheet
        self._pipe = _Pipe()
        self._zip = _begin_zip(self._pipe)
        self._styles: dict[str, int] = {}
        self._cells = [(each.name, self._cell_writer(each)) for each in columns]
        self._last_rows: list[int] = []  # of the sheets that have ended
        self._begin_sheet()

    def take(self) -> bytes:
        return self._pipe.take()

    def add(self, rows: Sequence[Row]) -> None:
        while rows:
            if self._last_row == self._rows_in_a_sheet or self._sheet_bytes > _MOST_SHEET_BYTES:
                self._end_sheet()
                self._begin_sheet()
            room = self._rows_in_a_sheet - self._last_row
            some, rows = rows[:room], rows[room:]
            cells = [
                ["<c/>" if (value := row[name]) is None else write(value) for row in some]
                for name, write in self._cells
            ]
            lines = enumerate(map("".join, zip(*cells, strict=True)), self._last_row + 1)
            self._write("".join([f'<row r="{number}">{line}</row>' for number, line in lines]))
            self._last_row += len(some)

    def close(self) -> None:
        """No program can open the file without the bytes that this adds."""
        self._end_sheet()
        sheets = [f"worksheets/sheet{n}.xml" for n in range(1, len(self._last_rows) + 1)]
        parts = dict.fromkeys(sheets, "worksheet") | {"styles.xml": "styles"}
        _add_part(self._zip, "xl/styles.xml", _style_sheet(list(self._styles)))
        _add_part(self._zip, "xl/workbook.xml", self._list_of_sheets())
        _add_part(self._zip, "xl/_rels/workbook.xml.rels", _relations(parts))
        _add_part(self._zip, "[Content_Types].xml", _content_types(parts | {"workbook.xml": "sheet.main"}))
        self._zip.close()

    def _cell_writer(self, column: Column) -> Callable[[Any], str]:
        if column.kind == "text":
            return lru_cache(maxsize=512)(_text_cell)
        if column.kind == "time":
            return lru_cache(maxsize=512)(self._time_cell)
        if column.kind == "flag":
            return '<c t="b"><v>{:d}</v></c>'.format
        if column.kind == "date":
            style = self._style("yyyy-mm-dd")
            return lambda day: f'<c s="{style}"><v>{(day - _DAY_ZERO).days}</v></c>'
        if column.kind == "decimal":  # its own digits, which never pass through a float
            style = self._style(f"0.{'0' * column.places}")
            return lambda number: f'<c s="{style}"><v>{number:f}</v></c>'
        return "<c><v>{}</v></c>".format

    def _time_cell(self, moment: datetime) -> str:
        """A cell has no zone, so its format names it."""
        local = moment.astimezone(MARKET_ZONE)
        seconds = local.hour * 3600 + local.minute * 60 + local.second
        style = self._style(f'yyyy-mm-dd hh:mm "{local.tzname()}"')
        return f'<c s="{style}"><v>{(local.date() - _DAY_ZERO).days + seconds / _SECONDS_PER_DAY}</v></c>'

    def _style(self, number_format: str) -> int:
        return self._styles.setdefault(number_format, _FIRST_NUMBER_STYLE + len(self._styles))

    def _write(self, xml: str) -> None:
        self._sheet_bytes += self._sheet.write(xml.encode())

    def _begin_sheet(self) -> None:
        self._sheet = self._zip.open(f"xl/worksheets/sheet{len(self._last_rows) + 1}.xml", "w")
        self._sheet_bytes, self._last_row = 0, 1
        widths = [min(max(len(each.name) + 5, 23 if each.kind == "time" else 13), 255) for each in self._columns]
        cols = "".join(f'<col min="{n}" max="{n}" width="{each}" customWidth="1"/>' for n, each in enumerate(widths, 1))
        header = "".join(f'<c s="{_HEADER_STYLE}" t="inlineStr">{_string(each.name)}</c>' for each in self._columns)
        self._write(
            f'{_XML}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
            '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
            f'{cols and f"<cols>{cols}</cols>"}<sheetData><row r="1">{header}</row>'
        )

    def _end_sheet(self) -> None:
        self._write(f'</sheetData><autoFilter ref="A1:{self._last_column}{self._last_row}"/></worksheet>')
        self._sheet.close()
        self._last_rows.append(self._last_row)

    @property
    def _last_column(self) -> str:
        return column_letters(max(len(self._columns) - 1, 0))

    def _list_of_sheets(self) -> str:
        sheets = filters = ""
        for n, last_row in enumerate(self._last_rows, 1):
            name = self._name if n == 1 else f"{self._name} ({n})"
            sheets += f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="rId{n}"/>'
            filters += (
                f'<definedName name="_xlnm._FilterDatabase" localSheetId="{n - 1}" hidden="1">'
                f"'{escape(name)}'!$A$1:${self._last_column}${last_row}</definedName>"
            )
        return (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
            f"<sheets>{sheets}</sheets><definedNames>{filters}</definedNames></workbook>"
        )

    def abandon(self) -> None:
        """Release the zip, which cannot be collected while a part is open. Its last bytes must not be sent."""
        self._sheet.close()
        self._zip.close()


def workbook_opening() -> bytes:
    """The bytes with which every workbook begins."""
    pipe = _Pipe()
    with _begin_zip(pipe):
        return pipe.take()


def _begin_zip(pipe: _Pipe) -> ZipFile:
    archive = ZipFile(pipe, "w", ZIP_DEFLATED, compresslevel=_ZLIB_LEVEL)
    _add_part(archive, "_rels/.rels", _relations({"xl/workbook.xml": "officeDocument"}))
    return archive


def _add_part(archive: ZipFile, name: str, xml: str) -> None:
    with archive.open(name, "w") as part:  # unlike `writestr`, it gives every part the same date
        part.write((_XML + xml).encode())


def _text_cell(text: str) -> str:
    """A string cell is never a formula, so only an apostrophe that an upload would strip needs a guard."""
    guarded = guard_formula(text) if text.startswith("'") else text
    return f'<c t="inlineStr">{_string(guarded)}</c>'


def _string(text: str) -> str:
    xml = escape(_NEEDS_A_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT]))
    return f"<is><t>{xml}</t></is>" if xml == xml.strip() else f'<is><t xml:space="preserve">{xml}</t></is>'


def _relations(kinds: dict[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATIONS}/{kind}" Target="{part}"/>'
        for n, (part, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{listed}</Relationships>'


def _content_types(kinds: dict[str, str]) -> str:
    listed = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_TYPES}.{kind}+xml"/>' for part, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{listed}</Types>'
    )


def _style_sheet(number_formats: Sequence[str]) -> str:
    """The plain style, the header's, and then one for each format."""
    numbered = list(enumerate(number_formats, _FIRST_OWN_FORMAT))
    formats = "".join(f'<numFmt numFmtId="{n}" formatCode={quoteattr(each)}/>' for n, each in numbered)
    styles = "".join(
        f'<xf numFmtId="{n}" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>' for n, _ in numbered
    )
    font = '<sz val="11"/><name val="Calibri"/><family val="2"/>'
    return (
        f'<styleSheet xmlns="{_MAIN}">{formats and f"<numFmts>{formats}</numFmts>"}'
        f'<fonts count="2"><font>{font}</font><font><b/>{font}</font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="2"><border><left/><right/><top/><bottom/><diagonal/></border>'
        '<border><left/><right/><top/><bottom style="thin"/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs count="{_FIRST_NUMBER_STYLE + len(numbered)}">'
        '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
        '<xf numFmtId="0" fontId="1" fillId="0" borderId="1" xfId="0" applyFont="1" applyBorder="1"/>'
        f'{styles}</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
        "</styleSheet>"
    )
