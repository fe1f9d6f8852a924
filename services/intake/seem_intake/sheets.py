"""Reads one row of a spreadsheet as orders: one for each of its intervals, and for each of its price steps."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import TypeAdapter

from seem_common.sheets.errors import CellError, Faults
from seem_common.sheets.headings import Layout
from seem_common.sheets.numbers import is_nothing
from seem_common.sheets.rows import Row
from seem_common.sheets.slots import is_empty_slot, warn_if_cumulative
from seem_common.sheets.times import TIME_COLUMNS, TIME_FALLBACKS, TIME_PATTERNS, Span, check_time_cells, read_span
from seem_common.sheets.words import checked, one_of, read_code, read_flag, read_text
from seem_intake.models import MOST_IN_A_BATCH
from seem_market.intervals import ORDER_WINDOW, interval_containing
from seem_market.money import Price
from seem_market.orders import Megawatts, Side

RowStatus = Literal["submitted", "draft", "cancelled", "empty"]

_AN_ORDER_ID = re.compile(r"[0-9a-f]{32}", re.IGNORECASE)
_A_TIME = re.compile(r"^(HE ?)?\d", re.IGNORECASE)

LAYOUT = Layout(
    columns={
        "side": ("type", "buy/sell", "bid/offer"),
        "location": ("source/sink", "source or sink"),
        "source": (),
        "sink": (),
        "interval_start": ("start", "start time", "interval"),
        "interval_end": ("end", "end time", "stop", "stop time", "until", "interval ending"),
        **TIME_COLUMNS,
        "mw": ("volume", "quantity", "volume mw", "quantity mw"),
        "price": (),
        "in_full": ("all or nothing", "all or none", "aon"),
        "max_price": ("maximum price", "price cap", "cap", "maximum energy exchange price"),
        "participant": (),
        "book": (),
        "strategy": (),
        "trader": (),
        "status": ("seem status", "order status"),
        "internal_status": (),
        "draft": (),
        "id": (),
        "version": (),
        "client_order_id": ("your order id",),
    },
    required=("side", "location", "mw", "price"),
    numeric=("mw", "price", "max_price"),
    most_rows=MOST_IN_A_BATCH,
    fallbacks={
        **TIME_FALLBACKS,
        "interval_start": ("time", "from", "time range"),
        "interval_end": ("to", "thru"),
        "mw": ("qty",),
        "id": ("order id",),
    },
    recognised_by={
        **TIME_PATTERNS,
        **dict.fromkeys(("id", "order id"), _AN_ORDER_ID),
        **dict.fromkeys(("from", "to"), _A_TIME),
    },
    stand_ins={"location": ("source", "sink")},
    volumes=("mw",),
    span=("interval_start", "interval_end"),
)
LABELS = ("book", "strategy", "trader")

_SIDES: dict[Side, str] = {"bid": "buy bid b buyer purchase", "offer": "sell offer s o seller sale"}
_STATUSES: dict[RowStatus, str] = {
    "submitted": "submitted active open live new cleared partly_cleared uncleared error",
    "draft": "draft saved unsubmitted",
    "cancelled": "cancelled canceled cancel withdrawn void deleted",
}
read_side, read_status = one_of(_SIDES), one_of(_STATUSES)
_MW, _PRICE = TypeAdapter[int](Megawatts), TypeAdapter[Any](Price)


@dataclass(frozen=True)
class OrderRow:
    """As much as could be read. With no faults, a row that is neither cancelled nor empty has all that it needs."""

    row: Row
    status: RowStatus | None
    terms: dict[str, Any]  # a blank cell is None
    span: Span | None
    faults: Faults
    id: str | None = None
    participant: str | None = None

    @property
    def is_live(self) -> bool:
        return self.status not in ("cancelled", "empty")


def read_orders(row: Row) -> list[OrderRow]:
    warn_if_cumulative(row, "mw")
    parts = [_read_part(part) for part in row.split()]
    if row.groups and "id" in row.cells:
        raise row.fault("id", "names one order, but the row has columns for several")
    return parts


def _read_part(row: Row) -> OrderRow:
    faults = Faults()
    status = faults.attempt(read_row_status, row)
    id_, participant = (faults.attempt(row.read, name, read_code) for name in ("id", "participant"))
    if status != "cancelled" and is_empty_slot(row, LAYOUT):
        status = "empty"
        faults.attempt(check_slot, row, LAYOUT)
        if id_:
            faults.append(row.fault("mw", "is empty or zero. To cancel the order, write cancelled under status"))
    span, terms = None, {}
    if status in ("cancelled", "empty"):
        with suppress(CellError):  # a grid can have a place for an hour that this day lacks
            span = _read_intervals(row)
    else:
        span, terms = faults.attempt(_read_intervals, row), _read_terms(row, faults)
    return OrderRow(row, status, terms, span, faults, id_ and id_.lower(), participant)


def check_slot(row: Row, layout: Layout) -> None:
    """Only a row that is otherwise in good order is an empty slot. One whose cells have slipped is not."""
    if not is_nothing(row.cells.get("side")):
        row.read("side", read_side)
    check_time_cells(row, *layout.span)


def read_row_status(row: Row) -> RowStatus | None:
    """Our export has two columns for it. If they differ, `status` is the one that its owner has edited."""
    status, internal = row.read("status", read_status), row.read("internal_status", read_status)
    if internal == "cancelled" and status not in (None, "cancelled"):
        raise row.fault("internal_status", f"is cancelled, but status is {status}. Clear one of them")
    status, is_draft = status or internal, row.read("draft", read_flag)
    if is_draft is None or status == "cancelled":
        return status
    if status and is_draft != (status == "draft"):
        raise row.fault("draft", f"disagrees with the status, {status}. Clear one of them")
    return "draft" if is_draft else "submitted"


def _read_intervals(row: Row) -> Span:
    span = read_span(row, "interval_start", "interval_end")
    for column, moment in zip(LAYOUT.span, span, strict=True):
        if moment != interval_containing(moment):
            raise row.fault(column, f"{moment.isoformat()} is not on the quarter hour")
    if span.end - span.start > ORDER_WINDOW:
        raise row.fault("interval_end", "is over 7 days after the start")
    return span


def _read_terms(row: Row, faults: Faults) -> dict[str, Any]:
    def price(cell: object) -> object:
        return checked(_PRICE, row.read_number(cell))

    required: dict[str, Callable[[object], object]] = {
        "side": read_side,
        "mw": lambda cell: checked(_MW, row.read_number(cell)),
        "price": price,
    }
    optional = {"in_full": read_flag, "max_price": price, **dict.fromkeys((*LABELS, "client_order_id"), read_code)}
    terms = {name: faults.attempt(row.require, name, reader) for name, reader in required.items()}
    terms |= {name: faults.attempt(row.read, name, reader) for name, reader in optional.items()}
    terms["in_full"] = bool(terms["in_full"])
    terms["location"] = faults.attempt(_read_location, row, terms["side"])
    if terms["side"] == "bid" and terms["max_price"] is not None:
        faults.append(row.fault("max_price", "only an offer can have a maximum price"))
    return terms


def _read_location(row: Row, side: Side | None) -> str | None:
    if row.cells.keys().isdisjoint(("source", "sink")):
        return row.require("location", read_code)
    if side is None:
        return None
    own, other = ("source", "sink") if side == "offer" else ("sink", "source")
    if row.read(other, read_text) not in (None, "-", row.cells.get(own)):
        row.warn(f"The {other} was not read. An order names only its own {own}, and the market finds the other end.")
    return row.require(own, read_code)
