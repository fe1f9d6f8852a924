"""From the bytes of a file to the rows that count, each by column name."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from seem_common.sheets.cells import MOST_COLUMNS, HiddenRow, Merged, Unusable, is_struck, value_of
from seem_common.sheets.columns import Columns
from seem_common.sheets.errors import CellError, FileTooLargeError
from seem_common.sheets.grids import open_grids
from seem_common.sheets.header import Header, Line, choose_header
from seem_common.sheets.headings import Heading, Layout, Vocabulary
from seem_common.sheets.notes import Notes, SkipReason
from seem_common.sheets.numbers import decimal_mark
from seem_common.sheets.rows import Conventions, Row
from seem_common.sheets.warnings import warn_about_file, warn_about_line
from seem_common.sheets.written import dash_meanings
from seem_market.intervals import MARKET_ZONE
from seem_market.values import FieldError, shown

_MOST_LINES = 1_048_576  # a whole sheet, since formatting alone makes a row
_MOST_GROUPS_PER_ROW = 10  # on average, in a file at its limit of rows
_TOTAL = re.compile(r"(grand |sub[- ]?)?totals?\b.{0,60}|(sum|net|average|avg):?|.{1,100} (sub)?total:?", re.IGNORECASE)
_STRUCK = Unusable("is struck through, but the rest of its row is not. Strike out the whole row, or clear the cell")
_MERGED_ACROSS = Unusable("is merged with the column to its left. Unmerge them")

_Headings = Mapping[int, Heading]


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    columns: frozenset[str]
    ignored_columns: list[str]
    name: str | None = None
    other_sheets: Sequence[str] = ()
    notes: Notes = field(default_factory=Notes)


def read_sheet(data: bytes, layout: Layout, sheet: str | None = None, ignore: Sequence[str] = ()) -> Sheet:
    """Raises FieldError."""
    if not data.strip():
        raise FieldError("file", "is empty. Send the CSV or .xlsx file itself as the body")
    vocabulary, notes = Vocabulary(layout, ignore), Notes()
    with open_grids(data) as grids:
        wanted = [each for each in grids if sheet in (None, each.sheet) and not each.is_hidden]
        if sheet is not None and not wanted:
            raise FieldError("sheet", f"the file has no visible sheet named {shown(sheet)}")
        header = choose_header(wanted, vocabulary, notes)
        lines = [] if header.missing(layout) else list(_visible_lines(header, layout, notes))
    columns = Columns(header, lines, vocabulary)
    if len(lines) * len({each.group for each in columns.read.values()}) > _MOST_GROUPS_PER_ROW * layout.most_rows:
        raise FileTooLargeError(f"has over the limit of {_MOST_GROUPS_PER_ROW * layout.most_rows:,} hours or steps")
    warn_about_file(header, columns.read, layout, notes)
    rows = []
    for line in lines:
        if reason := _why_skipped(line, columns.read, layout, is_last=line is lines[-1]):
            notes.skip(line[0], reason)
        else:
            warn_about_line(line, header, columns.read, layout, notes)
            rows.append(_row(line, columns.read))
    mark = decimal_mark(_cells_in(rows, layout.numeric), header.grid.delimiter)
    conventions = _conventions(rows, columns, layout)
    return Sheet(
        [replace(row, decimal_mark=mark, conventions=conventions, notes=notes) for row in rows],
        frozenset(each.name for each in columns.read.values() if each.name),
        columns.ignored,
        header.grid.sheet,
        [each.sheet for each in grids if each.sheet and each.sheet != header.grid.sheet],
        notes,
    )


def _visible_lines(header: Header, layout: Layout, notes: Notes) -> Iterator[Line]:
    width = max(n for n, stack in enumerate(header.stacks) if stack) + 1
    headings, count = [value_of(cell) for cell in header.cells[:width]], 0
    for number, cells in header.lines:
        if number > _MOST_LINES + 1:
            raise FileTooLargeError(f"has over {_MOST_LINES:,} lines")
        if not any(cells) and 0 not in cells:
            continue
        values = [value_of(cell) for cell in cells]
        if all(value is None for value in values):
            continue
        count += 1
        if count > layout.most_rows:
            raise FileTooLargeError(f"has over the limit of {layout.most_rows:,} rows")
        if header.grid.delimiter and any(value is not None for value in values[width:]):
            remedy = f"Put quotes around a value that holds {shown(header.grid.delimiter)}"
            raise CellError(number, None, f"has more cells than the header. {remedy}")
        if values[:width] == headings:  # two files were joined
            notes.skip(number, "heading")
        elif isinstance(cells, HiddenRow):
            notes.skip(number, "hidden")
        else:
            yield number, cells[: width if header.grid.delimiter else MOST_COLUMNS]
    if not count:
        raise CellError(header.number + 1, None, "is empty: there are no rows under the header")


def _filled(cells: Sequence[object], headings: _Headings) -> list[tuple[Heading, object]]:
    return [(each, cells[n]) for n, each in headings.items() if n < len(cells) and value_of(cells[n]) is not None]


def _why_skipped(line: Line, headings: _Headings, layout: Layout, *, is_last: bool) -> SkipReason | None:
    filled = _filled(line[1], headings)
    own = [cell for _, cell in filled if not (isinstance(cell, Merged) and cell.is_down)]
    if _is_a_total(line[1], filled, layout, is_last=is_last):
        return "total"
    if not own:
        return "merged" if filled else "empty"
    return "struck_through" if all(map(is_struck, own)) else None


def _is_a_total(
    cells: Sequence[object], filled: Sequence[tuple[Heading, object]], layout: Layout, *, is_last: bool
) -> bool:
    def is_a_label(cell: object) -> bool:
        text = value_of(cell)
        return isinstance(text, str) and text not in layout.names and _TOTAL.fullmatch(text) is not None

    names = {heading.name for heading, _ in filled}
    if layout.required[0] not in names:
        return any(map(is_a_label, cells)) or (is_last and bool(names) and names <= set(layout.volumes))
    if any(isinstance(cell, Merged) for heading, cell in filled if heading.name == layout.required[0]):
        read = [cell for _, cell in filled]
        if any(is_a_label(cell) for cell in cells if cell not in read):  # a subtotal inside a merged block
            return True
    # A book or a note can be called Total, and so can the location of a row that has a time. A side or a time cannot.
    fixed = {*layout.required, *layout.time_columns}
    if not names.isdisjoint(layout.time_columns):
        fixed.discard("location")
    return any(is_a_label(cell) for heading, cell in filled if heading.name in fixed)


def _row(line: Line, headings: _Headings) -> Row:
    number, cells = line
    groups: defaultdict[str | None, dict[str, object]] = defaultdict(dict)
    for n, heading in headings.items():
        named = groups[heading.group]
        if heading.hour:
            named["hour_ending"] = heading.hour
            if heading.zone:
                named["zone"] = str(heading.zone)
        if heading.name and n < len(cells) and (value := value_of(cells[n])) is not None:
            if is_struck(cells[n]):
                value = _STRUCK
            elif (
                isinstance(cell := cells[n], Merged) and cell.is_across and not _can_share(headings.get(n - 1), heading)
            ):
                value = _MERGED_ACROSS
            named[heading.name] = value
    return Row(number, groups.pop(None, {}), groups={label: own for label, own in groups.items() if label})


def _can_share(left: Heading | None, right: Heading) -> bool:
    """One value can stand for several hours, or for both the source and the sink."""
    return left is not None and (left.name == right.name or {left.name, right.name} == {"source", "sink"})


def _cells_in(rows: Sequence[Row], names: Sequence[str]) -> Iterator[object]:
    return (cells.get(name) for row in rows for cells in (row.cells, *row.groups.values()) for name in names)


def _conventions(rows: Sequence[Row], columns: Columns, layout: Layout) -> Conventions:
    zones = {str(each.name): each.zone for each in columns.read.values() if each.zone and not each.hour}
    names = {each.name for each in columns.read.values()}
    # An hour beside a start is only checked against it, so its zone says nothing of the start's.
    beside = ("hour_ending", "hour_beginning") if names & set(layout.span[:1]) else ()
    usual = [zone for name, zone in zones.items() if name not in beside]
    if len(of_hours := {each.zone for each in columns.read.values() if each.zone and each.hour}) == 1:
        usual += of_hours
    hours = set(map(str, _cells_in(rows, ["hour_ending"])))
    return Conventions(
        zones,
        usual[0] if usual else MARKET_ZONE,
        dash_meanings(_cells_in(rows, layout.span)),
        marks_repeated_hour=any(hour.upper().endswith(("X", "*")) for hour in hours),
        columns=frozenset(map(str, names)),
        ignored_columns=columns.ignored,
    )
