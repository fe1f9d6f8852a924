"""Reads one row of a spreadsheet as blocks of an auction order, or as a credit limit."""

import re
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from pydantic import TypeAdapter

from seem_common.sheets.errors import CellError, Faults
from seem_common.sheets.headings import Layout
from seem_common.sheets.rows import Row
from seem_common.sheets.slots import is_empty_slot, warn_if_cumulative
from seem_common.sheets.times import TIME_COLUMNS, TIME_FALLBACKS, TIME_PATTERNS, read_span
from seem_common.sheets.words import checked, one_of, read_code, read_flag, read_text
from seem_common.sheets.written import read_range, read_written
from seem_intake.auction.sizes import kind_of_auction
from seem_intake.sheets import check_slot, read_row_status, read_side
from seem_market.auction.credit import read_amount
from seem_market.auction.orders import BlockTerms, Units
from seem_market.auction.schedule import HOUR, UNIT_MW, Product, delivery_start_on, id_of, read_day, read_id
from seem_market.intervals import hour_containing, market_day
from seem_market.money import Price
from seem_market.orders import Side
from seem_market.values import shown

ORDERS = Layout(
    columns={
        "auction": ("auction id",),
        "product": (),
        "delivery_start": ("start", "start time", "delivery hour"),
        "delivery_end": ("end", "end time", "stop", "stop time", "until"),
        **{name: others for name, others in TIME_COLUMNS.items() if name != "quarter"},
        "side": ("type", "buy/sell", "bid/offer"),
        "units": ("number of units",),
        "mw": ("volume mw", "quantity mw", "units mw", "number of units mw"),
        "price": (),
        "in_full": ("all or nothing", "all or none", "aon", "indivisible"),
        "dependent": (),
        "order": ("order name", "order id"),
        "participant": (),
        "status": ("order status",),
        "draft": (),
        "id": (),
        "version": (),
        "client_order_id": (),
    },
    required=("side", "price"),
    numeric=("units", "mw", "price"),
    most_rows=10_000,
    fallbacks={**TIME_FALLBACKS, "delivery_start": ("time",)},
    recognised_by={**TIME_PATTERNS, "id": re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)},
    volumes=("mw", "units"),
    span=("delivery_start", "delivery_end"),
)
LIMITS = Layout(
    columns={"buyer": ("bidder", "counterparty"), "limit": ("credit limit",), "participant": ("seller", "offeror")},
    required=("buyer", "limit"),
    numeric=("limit",),
    most_rows=1_000,
    volumes=("limit",),
)

_PRODUCTS: dict[Product, str] = {
    "firm_ld": "firm_ld firm-ld firmld firm",
    "recallable": "recallable recall",
    "non_firm": "non_firm non-firm nonfirm hour_ahead hour-ahead hourly",
}
_read_product = one_of(_PRODUCTS)
_UNITS, _PRICE = TypeAdapter[int](Units), TypeAdapter[Decimal](Price)
_DAY_AHEAD_HOURS = timedelta(hours=16)
_HOUR_COLUMNS = ("hour_ending", "hour_beginning")


class OrderKey(NamedTuple):
    """Rows that agree in these are the blocks of one order."""

    participant: str | None
    auction: str
    side: Side
    name: str | None


class BlockRow(NamedTuple):
    order: OrderKey
    block: BlockTerms
    dependent: bool | None


class Entry(NamedTuple):
    """A row, or one of its hours or steps. One that is cancelled, a draft or empty has no block."""

    row: Row
    block: BlockRow | None
    auction: str | None
    participant: str | None
    id: str | None
    client_order_id: str | None


class LimitRow(NamedTuple):
    participant: str | None
    buyer: str
    limit: Decimal


def read_entries(row: Row) -> list[Entry]:
    warn_if_cumulative(row, "mw" if any("mw" in cells for cells in row.groups.values()) else "units")
    return [_read_entry(part) for part in row.split()]


def _read_entry(row: Row) -> Entry:
    faults, block, auction = Faults(), None, None
    status = faults.attempt(read_row_status, row)
    participant, id_, name = (
        faults.attempt(row.read, each, read_code) for each in ("participant", "id", "client_order_id")
    )
    if status in ("cancelled", "draft"):
        if id_ and status == "draft":
            faults.append(row.fault("status", "cannot be draft for an order. To withdraw it, write cancelled"))
        row.skip(status)
    elif is_empty_slot(row, ORDERS):
        faults.attempt(check_slot, row, ORDERS)
        if id_:
            faults.append(row.fault("mw", "is empty or zero. To remove the block, write cancelled under status"))
        row.skip("empty")
    else:
        block = faults.attempt(read_block, row)
    faults.raise_any()
    with suppress(CellError):
        auction = block.order.auction if block else _auction_of(row)
    return Entry(row, block, auction, participant, id_ and id_.lower(), name)


def read_block(row: Row) -> BlockRow:
    faults = Faults()
    auction, side = faults.attempt(_auction_of, row), faults.attempt(row.require, "side", read_side)
    for column in ORDERS.volumes:
        faults.attempt(row.amount, column)
    units = faults.attempt(_units_of, row, UNIT_MW[kind_of_auction(auction)]) if auction else None
    price = faults.attempt(row.require, "price", lambda cell: checked(_PRICE, row.read_number(cell)))
    in_full, dependent = (faults.attempt(row.read, name, read_flag) for name in ("in_full", "dependent"))
    participant, name = (faults.attempt(row.read, name, read_code) for name in ("participant", "order"))
    if dependent and side == "bid":
        faults.append(row.fault("dependent", "only an offer can be dependent"))
    faults.raise_any()
    block = BlockTerms(units=units, price=price, in_full=bool(in_full))
    return BlockRow(OrderKey(participant, auction, side, name), block, dependent)


def read_limit(row: Row) -> LimitRow:
    faults = Faults()
    participant, buyer = (
        faults.attempt(row.read, "participant", read_code),
        faults.attempt(row.require, "buyer", read_code),
    )
    limit = faults.attempt(row.require, "limit", lambda cell: read_amount(row.read_number(cell)))
    faults.raise_any()
    return LimitRow(participant, buyer, limit)


def _units_of(row: Row, unit_mw: int) -> int:
    units, mw = row.amount("units"), row.amount("mw")
    if unit_mw > 1 and "mw" in str(row.cells.get("units")).casefold():
        raise row.fault("units", f"counts units of {unit_mw} MW. Put megawatts in a column named mw")
    if mw is None:
        if units is None:
            raise row.fault("units", "is required, or else mw")
        return row.require("units", lambda _: checked(_UNITS, units))
    if not 0 < mw < 10**9 or mw % unit_mw:
        raise row.fault("mw", f"{shown(mw)} is not a positive multiple of {unit_mw} MW")
    if units not in (None, mw / unit_mw):
        raise row.fault("mw", f"is {mw}, which is not {units} units of {unit_mw} MW. Clear one of them")
    return row.require("mw", lambda _: checked(_UNITS, mw / unit_mw))


def _auction_of(row: Row) -> str:
    """From its id, or from a product and a delivery time. Where a row has both, they must agree."""
    named = row.read("auction", lambda cell: read_id(read_text(cell).casefold().replace("t", "T").replace("z", "Z")))
    product = row.read("product", _read_product) or (named[0] if named else None)
    if product is None:
        raise row.fault("product", "is required, or else auction")
    if named and row.cells.keys().isdisjoint(set(ORDERS.time_columns) - {"zone"}):
        auction = id_of(product, named[1])
    else:
        auction = _hour_ahead(row) if product == "non_firm" else _day_ahead(row, product)
    if named and id_of(*named) != auction:
        raise row.fault("auction", f"is {id_of(*named)}, but the other cells make it {auction}")
    return auction


def _hour_ahead(row: Row) -> str:
    if row.cells.keys().isdisjoint(["delivery_start", *_HOUR_COLUMNS]):
        raise row.fault("hour_ending", "is required for the hour-ahead auction, or else delivery_start")
    start, end = read_span(row, "delivery_start", "delivery_end", HOUR)
    if start != hour_containing(start):
        raise row.fault("delivery_start", "is not on the hour")
    if end != start + HOUR:
        raise row.fault("delivery_end", "must be one hour after the start, since each hour has its own auction")
    return id_of("non_firm", start)


def _day_ahead(row: Row, product: Product) -> str:
    """A row can give the unit's hours, but only as they are."""
    column = "delivery_start" if "delivery_start" in row.cells else "date"
    written, _ = row.require(column, read_range)
    hour_column = next((name for name in _HOUR_COLUMNS if name in row.cells), None)
    if hour_column or (column == "delivery_start" and written.clock):
        start, end = read_span(row, "delivery_start", "delivery_end", _DAY_AHEAD_HOURS)
        if start != delivery_start_on(market_day(start)) or end != start + _DAY_AHEAD_HOURS:
            what = "must be empty, or 7-22" if hour_column else "must be 06:00 CPT, with no end but 22:00"
            raise row.fault(hour_column or column, f"{what}: a day-ahead unit runs from 06:00 to 22:00")
        return id_of(product, start)
    if written.day is None or written.clock:
        raise row.fault(column, "must be a date without a time, such as 7/17/2026")
    for name in ("date", "delivery_end", "end_date"):
        other = row.read(name, read_written)
        if other and (other.day != written.day or other.clock):
            raise row.fault(name, f"must be empty, or {written.day}: each delivery day has its own auction")
    return row.require(column, lambda _: id_of(product, delivery_start_on(read_day(written.day))))
