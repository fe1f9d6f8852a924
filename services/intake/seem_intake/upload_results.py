"""What the uploads of both markets answer with: the counts of a preview, or each row's refusals."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, Field

from seem_common.http.problems import Problem, as_problem
from seem_common.http.uploads import Upload
from seem_common.sheets.errors import CellError
from seem_common.sheets.rows import Row
from seem_market.money import Dollars
from seem_market.orders import Side
from seem_market.values import FieldError

Action = Literal["new", "changed", "unchanged"]
Mode = Literal["add", "replace"]

EQUAL_TO_OPEN = "An equal order was already open, and this one is in addition to it. To replace it, use mode=replace."
LEFT_OUT = {"explanation": "An uploaded file cancelled it, or replaced it."}
# These are about the market or the caller. They end the check at once, with their own code.
_FATAL_CODES = (
    "forbidden",
    "limit_reached",
    "market_halted",
    "no_network",
    "not_admitted",
    "not_registered",
    "trading_stopped",
)
# These are about a row, but a program tells them apart, as it does in the rest of the API.
_KEPT_CODES = ("trading_limit", "duplicate")


class SideTotals(BaseModel):
    mwh: int = 0
    dollars: Dollars = Field(default=Decimal("0.00"), description="Each order's MWh times its own price.")


class Summary(BaseModel):
    """The totals are of the file's orders, new or not, but without drafts."""

    new: int = 0
    changed: int = 0
    unchanged: int = 0
    cancelled: int = 0
    bids: SideTotals = SideTotals()
    offers: SideTotals = SideTotals()


class Energy(NamedTuple):
    side: Side
    mwh: int
    price: Decimal


def summarise(actions: Iterable[Action], cancelled: int, energy: Iterable[Energy]) -> Summary:
    totals = {"bid": SideTotals(), "offer": SideTotals()}
    for side, mwh, price in energy:
        totals[side].mwh += mwh
        totals[side].dollars += mwh * price
    counts: dict[str, Any] = dict(Counter[str](actions))
    return Summary(**counts, cancelled=cancelled, bids=totals["bid"], offers=totals["offer"])


def warn_if_overwriting(row: Row, stored_version: int) -> None:
    if str(row.cells.get("version", stored_version)) != str(stored_version):
        row.warn("The order had been changed since the version in the file. The file has overwritten that change.")


class Refusals:
    """Gathers the market's refusals of a file's rows, beside the faults that were found in reading it."""

    def __init__(self, upload: Upload[Any]) -> None:
        self._upload = upload
        self._codes: set[str] = set()
        self._first_rows: dict[object, int] = {}
        self.errors: list[CellError] = list(upload.errors)

    @contextmanager
    def blaming(self, row: Row) -> Iterator[None]:
        try:
            yield
        except (Problem, FieldError) as error:
            self.add(row, as_problem(error))

    def add(self, row: Row, problem: Problem) -> None:
        if not problem.errors:  # it is about no row, as when a limit is reached
            raise problem
        faults = [row.fault(each.field, each.cause) for each in problem.errors]
        if problem.code in _FATAL_CODES:
            raise self._upload.refusal(faults, problem.code) from None
        self.errors += faults
        if problem.code != "duplicate" or problem.errors[0].field == "client_order_id":
            self._codes.add(problem.code)

    def first_row_with(self, key: object, row: Row) -> int:
        return self._first_rows.setdefault(key, row.number)

    def refuse_unread_rows(self) -> None:
        """Where leaving a row out could take something off the book, or leave it there."""
        cause = "is hidden or struck through, so its meaning is not clear. Restore it, or give it the status cancelled"
        unread = (each.row for each in self._upload.notes.skipped if each.reason in ("hidden", "struck_through"))
        self.errors += [CellError(number, None, cause) for number in unread]

    def raise_any(self) -> None:
        if self.errors:
            code = next((each for each in _KEPT_CODES if each in self._codes), "invalid_file")
            raise self._upload.refusal(self.errors, code)
