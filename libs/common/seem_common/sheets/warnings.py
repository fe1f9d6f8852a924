"""Signs that a file may not say what its owner means, though there is only one way to read it."""

import re
from collections.abc import Mapping, Sequence

from seem_common.sheets.cells import Merged, value_of
from seem_common.sheets.header import Header, Line
from seem_common.sheets.headings import Heading, Layout
from seem_common.sheets.notes import Notes
from seem_common.sheets.zones import find_zone, prevailing
from seem_market.intervals import MARKET_ZONE
from seem_market.values import shown

_CALLED_OFF = re.compile(r"cancell?ed|cancel|void(ed)?|deleted?|withdrawn|draft|do not (submit|send)", re.IGNORECASE)
_SPLIT_AT_THOUSANDS = re.compile(r"[-$(]{0,3}[1-9]\d{0,2},\d{3}(\.\d+)?\)?", re.ASCII)
_NUMBER = re.compile(r"[-$(]{0,3}\d+(\.\d+)?\)?", re.ASCII)


def warn_about_file(header: Header, headings: Mapping[int, Heading], layout: Layout, notes: Notes) -> None:
    zoned = [each for each in headings.values() if each.zone]
    lending = [each for each in zoned if each.name in ("date", *layout.span) and each.zone != MARKET_ZONE]
    if not zoned:
        for title in dict.fromkeys([header.grid.sheet or "", *header.titles]):
            if (zone := find_zone(title)) and prevailing(zone) != MARKET_ZONE:
                notes.warnings.add(
                    f"{shown(title)} names a time zone, but a title is not read. A time with no zone in its cell, "
                    "its heading or a `zone` column was read as Central."
                )
    for position, heading in headings.items():
        if position in header.grid.hidden_columns:
            notes.warnings.add(f"The column {shown(heading.text)} is hidden, and was read.")
        if heading.name in layout.span[:1] and not heading.zone and lending:
            notes.warnings.add(f"{shown(heading.text)} was read in the zone that {shown(lending[0].text)} names.")
        if heading.name == "date" and "trade" in heading.text.casefold():
            notes.warnings.add(
                f"{shown(heading.text)} was read as the day of delivery, since no other column gives it."
            )


def warn_about_line(line: Line, header: Header, headings: Mapping[int, Heading], layout: Layout, notes: Notes) -> None:
    number, cells = line
    for position, cell in enumerate(cells):
        heading, value = headings.get(position), value_of(cell)
        if heading is None:
            if isinstance(value, str) and _CALLED_OFF.fullmatch(value):
                notes.warnings.add(f"A column that is not read says {shown(value)}. The row was read anyway.", number)
        elif heading.name in layout.volumes and isinstance(cell, Merged) and cell.is_down:
            notes.warnings.add("A volume is merged over several rows. Each row was given all of it.", number)
        elif (
            header.grid.delimiter == ","
            and heading.name in layout.numeric
            and _may_be_split(cells, position, headings, layout)
        ):
            notes.warnings.add(
                f"The number under {shown(heading.text)} may have been cut at a thousands comma, which moves the "
                "cells after it. If so, put it in quotes.",
                number,
            )


def _may_be_split(cells: Sequence[object], position: int, headings: Mapping[int, Heading], layout: Layout) -> bool:
    """It and the next cell make a number, and a number has been pushed into a column for something else."""
    pair = [str(cell) for cell in cells[position : position + 2]]
    if len(pair) < 2 or not _SPLIT_AT_THOUSANDS.fullmatch(",".join(pair)):
        return False
    numeric = [n for n, each in headings.items() if each.name in layout.numeric]
    after = next((cells[n] for n in range(position, len(cells)) if n not in numeric), "")
    return pair[1].startswith("0") or _NUMBER.fullmatch(str(after)) is not None
