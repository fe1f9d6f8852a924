"""Finds the sheet to read, and its header, which can take up to three rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

from seem_common.sheets.cells import MOST_COLUMNS, Merged, Unusable, value_of
from seem_common.sheets.errors import CellError, FileTooLargeError
from seem_common.sheets.grids import Grid
from seem_common.sheets.headings import Heading, Layout, Vocabulary, is_a_group_label, is_a_unit
from seem_common.sheets.notes import Notes
from seem_common.sheets.words import read_text
from seem_common.sheets.zones import find_zone
from seem_market.values import FieldError, shown

Line = tuple[int, Sequence[object]]
"""A row's number, and its cells from the left."""

_WITHIN_ROWS = 30
_LONGEST_HEADING = 100


@dataclass(frozen=True)
class Header:
    grid: Grid
    number: int
    cells: Sequence[object]
    stacks: Sequence[Sequence[str]]  # each column's texts, from the highest row
    headings: Sequence[Heading]
    titles: Sequence[str]  # the texts above it
    lines: Iterator[Line]  # those under it
    above: Sequence[str] = ()  # the texts of the row just above it

    def full_text(self, position: int) -> str:
        """A column's heading in all its rows, but without a title or a label that happens to stand above it."""
        *upper, lowest = (self.stacks[position] if position < len(self.stacks) else None) or [""]
        titles = self.above if len(set(self.above) - {""}) == 1 else [each for each in self.above if ":" in each]
        return " ".join([*(text for text in upper if text not in titles), lowest])

    @property
    def found(self) -> set[str]:
        return {each.name for each in self.headings if each.name}

    def missing(self, layout: Layout) -> list[str]:
        found = self.found
        others = {**layout.stand_ins, **layout.alternatives}
        return [name for name in layout.required if found.isdisjoint([name, *others.get(name, ())])]

    def is_plain(self, layout: Layout) -> bool:
        """Whether it has a column of its own for each required one."""
        return {each.name for each in self.headings if not (each.group or each.is_fallback)} >= set(layout.required)


def choose_header(grids: Sequence[Grid], vocabulary: Vocabulary, notes: Notes) -> Header:
    layout = vocabulary.layout
    headers = [found for grid in grids if (found := _find_header(grid, vocabulary))]
    if not headers:
        wanted = ", ".join(layout.required)
        raise FieldError("file", f"has no header in its first {_WITHIN_ROWS} rows. It needs the columns {wanted}")
    whole = [each for each in headers if not each.missing(layout)]
    best = [each for each in whole if each.is_plain(layout)] or whole
    if len(best) > 1 and best[0].grid.sheet is not None:
        names = " and ".join(shown(each.grid.sheet) for each in best[:2])
        raise FieldError("sheet", f"both {names} have these columns. Name one with `?sheet=`")
    header = max(best or headers, key=lambda each: len(each.found))
    for other in headers:
        if other.grid.sheet != header.grid.sheet:
            notes.warnings.add(f"The sheet {shown(other.grid.sheet)} has similar columns, and was not read.")
    if any(value_of(cell) is not None for cell in header.cells[MOST_COLUMNS:]):
        raise FileTooLargeError(f"has over the limit of {MOST_COLUMNS} columns")
    return header if header.missing(layout) else _with_row_below(header, vocabulary, notes)


def _texts(cells: Sequence[object]) -> list[str]:
    values = (value_of(cell) for cell in cells[:MOST_COLUMNS])
    return ["" if value is None else _text(value)[:_LONGEST_HEADING] for value in values]


def _text(value: object) -> str:
    return "?" if isinstance(value, Unusable) else " ".join(read_text(value).split())


def _find_header(grid: Grid, vocabulary: Vocabulary) -> Header | None:
    """The first row that has every required heading; failing that, the row that comes closest."""
    best, most_known, lines = None, 1, enumerate(grid.rows, 1)
    above: list[str] = []
    titles: list[str] = []
    try:
        for number, cells in islice(lines, _WITHIN_ROWS):
            texts = _texts(cells)
            stacks = _stacked(above, texts)
            headings = [vocabulary.read(stack) for stack in stacks]
            header = Header(grid, number, cells, stacks, headings, [*titles], lines, above)
            if not header.missing(vocabulary.layout):
                return header
            if (known := len({each.name for each in headings if each.name and not each.group})) > most_known:
                best, most_known = header, known
            above = texts
            titles += filter(None, texts)
    except CellError:  # text that is split at the wrong character can look like anything
        pass
    return best


def _stacked(above: Sequence[str], texts: Sequence[str]) -> list[list[str]]:
    stacks, label = [], ""
    for upper, lower in zip_longest(above, texts, fillvalue=""):
        if upper:  # CSV has no merged cells, so a label such as Step 2 stands above only its first column
            label = upper if is_a_group_label(upper) else ""
        if lower and is_a_unit(upper) and not find_zone(upper):
            stacks.append([*_with_text([lower], upper)])
        else:
            stacks.append([*dict.fromkeys(filter(None, (upper or (lower and label), lower)))])
    return stacks


def _with_row_below(header: Header, vocabulary: Vocabulary, notes: Notes) -> Header:
    """Takes in a row of units or of lower headings. A unit can change the meaning, as MWh does under Volume."""
    if (line := next(header.lines, None)) is None:
        return header
    number, cells = line
    texts = _texts(cells)
    if texts and texts[0].casefold().rstrip(":") in ("unit", "units"):  # the row's own label
        texts[0] = ""
    stacks = [_with_text(stack or [], text or "") for stack, text in zip_longest(header.stacks, texts)]
    headings = [*map(vocabulary.read, stacks)]
    known = [n for n, each in enumerate(header.headings) if each.name and n < len(texts) and texts[n]]
    is_joined = any(isinstance(cell := cells[n], Merged) and cell.is_down for n in known)
    if is_joined or (known and all(is_a_unit(texts[n]) or _is_lower_heading(headings[n]) for n in known)):
        notes.skip(number, "heading")
        return replace(header, stacks=stacks, headings=headings)
    return replace(header, lines=chain([line], header.lines))


def _with_text(stack: Sequence[str], text: str) -> Sequence[str]:
    if not text or text in stack:
        return stack
    if stack and is_a_unit(text):
        return [*stack[:-1], f"{stack[-1]} ({text.strip('()[] ')})"]
    return [*stack, text]


def _is_lower_heading(heading: Heading) -> bool:
    """A bare number is not one, or a row that holds only a volume would pass for an hour's heading."""
    return heading.name is not None and not any(character.isdigit() for character in heading.text)
