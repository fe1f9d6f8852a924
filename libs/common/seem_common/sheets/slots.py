"""Rows that hold a place in a day's grid, but ask for nothing."""

from contextlib import suppress

from seem_common.sheets.errors import CellError
from seem_common.sheets.headings import Layout
from seem_common.sheets.numbers import is_nothing
from seem_common.sheets.rows import Row


def is_empty_slot(row: Row, layout: Layout) -> bool:
    return all(is_nothing(row.cells.get(name)) for name in layout.volumes)


def warn_if_cumulative(row: Row, column: str) -> None:
    """Other markets take price steps as a curve, in which each volume includes those before it."""
    with suppress(CellError):
        steps = [each for each in row.split() if each.group and each.group.startswith("step")]
        volumes = [volume for step in steps if (volume := step.amount(column))]
        if len(volumes) > 1 and volumes == sorted(set(volumes)):
            row.warn("Each step's volume was read as its own, in addition to the steps before it.")
