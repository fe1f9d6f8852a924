"""One row of a file, by column name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from decimal import Decimal
from typing import TypeVar

from seem_common.sheets.cells import Unusable
from seem_common.sheets.errors import CellError
from seem_common.sheets.notes import Notes, SkipReason
from seem_common.sheets.numbers import read_number
from seem_common.sheets.written import DashMeaning
from seem_market.intervals import MARKET_ZONE

_Read = TypeVar("_Read")

Cells = Mapping[str, object]
"""By column name. Blank ones are left out."""


@dataclass(frozen=True)
class Conventions:
    """What a file as a whole says about the things that one of its cells leaves open."""

    zones: Mapping[str, tzinfo] = field(default_factory=dict)  # by column, from the headings
    usual_zone: tzinfo = MARKET_ZONE  # for a column whose heading names none
    dashes: frozenset[DashMeaning] = frozenset()
    marks_repeated_hour: bool = False  # it has an HE02X, so that HE02 is the first of the two
    columns: frozenset[str] = frozenset()  # those that are read, by name
    ignored_columns: Sequence[str] = ()


@dataclass(frozen=True)
class Row:
    number: int
    cells: Cells
    decimal_mark: str | None = None
    conventions: Conventions = field(default_factory=Conventions)
    notes: Notes = field(default_factory=Notes, compare=False)
    groups: Mapping[str, Cells] = field(default_factory=dict)
    """Where a file has columns for each hour or each price step: the cells of each, by its label."""
    group: str | None = None

    def split(self) -> list["Row"]:
        """A row for each of its hours or price steps, which shares its other cells."""
        each_group = self.groups.items()
        return [replace(self, cells={**self.cells, **own}, groups={}, group=name) for name, own in each_group] or [self]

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
            raise self.fault(column, str(error)) from None

    def amount(self, column: str) -> Decimal | None:
        return self.read(column, self.read_number)

    def read_number(self, cell: object) -> Decimal:
        return read_number(cell, self.decimal_mark)

    def require(self, column: str, reader: Callable[[object], _Read]) -> _Read:
        if (value := self.read(column, reader)) is None:
            raise self.fault(column, "is required")
        return value

    def fault(self, column: str | None, cause: str) -> CellError:
        return CellError(self.number, column, f"{cause} ({self.group})" if self.group else cause)

    def warn(self, text: str) -> None:
        self.notes.warnings.add(text, self.number)

    def skip(self, reason: SkipReason) -> None:
        self.notes.skip(self.number, reason, self.group)
