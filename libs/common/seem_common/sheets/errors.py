from collections.abc import Callable, Sequence
from typing import Any

from seem_market.values import FieldError


class FileTooLargeError(FieldError):
    def __init__(self, cause: str) -> None:
        super().__init__("file", cause)


class CellError(FieldError):
    """`row` counts as a spreadsheet program does, from 1 at the top of the file."""

    def __init__(self, row: int, column: str | None, cause: str) -> None:
        super().__init__(f"row {row}, column {column}" if column else f"row {row}", cause)
        self.row = row
        self.column = column

    @property
    def faults(self) -> Sequence["CellError"]:
        return [self]


class RowError(CellError):
    """Several faults in one row. It reads as the first of them."""

    def __init__(self, faults: Sequence[CellError]) -> None:
        super().__init__(faults[0].row, faults[0].column, faults[0].cause)
        self._faults = faults

    @property
    def faults(self) -> Sequence[CellError]:
        return self._faults


class Faults(list[CellError]):
    """Gathers a row's faults, so that its owner hears of them all at once."""

    def attempt(self, read: Callable[..., Any], *arguments: object) -> Any:
        """What `read` returns, or None if it finds a fault."""
        try:
            return read(*arguments)
        except CellError as error:
            known = {fault.column for fault in self}
            self.extend(fault for fault in error.faults if fault.column not in known)
            return None

    def raise_any(self) -> None:
        if self:
            raise RowError(self)
