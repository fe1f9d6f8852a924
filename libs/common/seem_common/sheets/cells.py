"""What a workbook shows about a cell or a row, beyond its value."""

from dataclasses import dataclass

MOST_COLUMNS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


@dataclass(frozen=True)
class Unusable:
    """A cell whose value cannot be trusted, such as an error or a formula with no result."""

    cause: str


@dataclass(frozen=True)
class Struck:
    """A value that is struck through."""

    value: object


@dataclass(frozen=True)
class Merged:
    """A cell that shows the value of the first cell in its merged range."""

    first: object
    is_across: bool  # the first cell is in a column to its left
    is_down: bool  # the first cell is in a row above it


class HiddenRow(list[object]):
    """The cells of a row that is hidden, by hand or by a filter."""


def value_of(cell: object) -> object:
    """Without its marks or the spaces around it. A blank is None."""
    if isinstance(cell, Merged):
        cell = cell.first
    if isinstance(cell, Struck):
        cell = cell.value
    if isinstance(cell, str):
        return cell.translate(_INVISIBLE).strip() or None
    return cell


def is_struck(cell: object) -> bool:
    return isinstance(cell.first if isinstance(cell, Merged) else cell, Struck)


def column_letters(index: int) -> str:
    """As a spreadsheet names it: 0 is A, and 26 is AA."""
    higher, last = divmod(index, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)
