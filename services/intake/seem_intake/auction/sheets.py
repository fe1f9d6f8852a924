"""Reads one row of a spreadsheet as a block of an auction order, or as a credit limit."""

from decimal import Decimal
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from seem_common.sheets.errors import CellError
from seem_common.sheets.reader import Layout, Row
from seem_common.sheets.times import TIME_COLUMNS, read_start, read_written
from seem_common.sheets.words import one_of, read_flag, read_text
from seem_market.auction.credit import read_amount
from seem_market.auction.orders import BlockTerms
from seem_market.auction.schedule import UNIT_MW, Product, delivery_start_on, id_of, kind_of, read_day, read_id
from seem_market.intervals import hour_containing, market_day
from seem_market.orders import Side
from seem_market.values import Code, describe, shown

ORDERS = Layout(
    columns={
        "auction": ("auction id",),
        "product": (),
        "delivery_start": ("start", "start time", "delivery hour"),
        **{name: others for name, others in TIME_COLUMNS.items() if name != "quarter"},
        "side": ("type", "buy/sell", "bid/offer"),
        "units": ("number of units",),
        "mw": ("volume mw", "quantity mw"),
        "price": (),
        "in_full": ("all or nothing", "all or none", "aon", "indivisible"),
        "dependent": (),
        "order": ("order name", "order id"),
        "participant": (),
    },
    required=("side", "price"),
    numeric=("units", "mw", "price"),
    most_rows=10_000,
)
LIMITS = Layout(
    columns={"buyer": ("bidder", "counterparty"), "limit": ("credit limit",), "participant": ("seller", "offeror")},
    required=("buyer", "limit"),
    numeric=("limit",),
    most_rows=1_000,
)

_SIDES: dict[Side, str] = {"bid": "buy bid b buyer purchase", "offer": "sell offer s o seller sale"}
_PRODUCTS: dict[Product, str] = {
    "firm_ld": "firm_ld firm-ld firmld firm",
    "recallable": "recallable recall",
    "non_firm": "non_firm non-firm nonfirm hour_ahead hour-ahead hourly",
}
_read_side, _read_product = one_of(_SIDES), one_of(_PRODUCTS)
_CODE = TypeAdapter[str](Code)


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


class LimitRow(NamedTuple):
    participant: str | None
    buyer: str
    limit: Decimal


def read_block(row: Row) -> BlockRow:
    auction, side = _auction_of(row), row.require("side", _read_side)
    terms = {
        "units": _units_of(row, UNIT_MW[kind_of(read_id(auction)[0])]),
        "price": row.require("price", lambda _: row.amount("price")),
        "in_full": bool(row.read("in_full", read_flag)),
    }
    try:
        block = BlockTerms.model_validate(terms)
    except ValidationError as error:
        fault = describe(error)[0]
        raise CellError(row.number, fault.field if fault.field in row.cells else "mw", fault.cause) from None
    if (dependent := row.read("dependent", read_flag)) and side == "bid":
        raise CellError(row.number, "dependent", "only an offer can be dependent")
    key = OrderKey(row.read("participant", _read_code), auction, side, row.read("order", _read_code))
    return BlockRow(key, block, dependent)


def read_limit(row: Row) -> LimitRow:
    limit = row.require("limit", lambda _: read_amount(row.amount("limit")))
    return LimitRow(row.read("participant", _read_code), row.require("buyer", _read_code), limit)


def _read_code(cell: object) -> str:
    try:
        return _CODE.validate_python(read_text(cell))
    except ValidationError as error:
        raise ValueError(describe(error)[0].cause) from None


def _units_of(row: Row, unit_mw: int) -> Decimal:
    units, mw = row.amount("units"), row.amount("mw")
    if unit_mw > 1 and "mw" in str(row.cells.get("units")).casefold():
        raise CellError(row.number, "units", f"counts units of {unit_mw} MW. Put megawatts in a column named mw")
    if mw is None:
        if units is None:
            raise CellError(row.number, "units", "is required, or else mw")
        return units
    if not 0 < mw < 10**9 or mw % unit_mw:
        raise CellError(row.number, "mw", f"{shown(mw)} is not a positive multiple of {unit_mw} MW")
    if units not in (None, mw / unit_mw):
        raise CellError(row.number, "mw", f"is {mw}, which is not {units} units of {unit_mw} MW. Clear one of them")
    return mw / unit_mw


def _auction_of(row: Row) -> str:
    """From its id, or from a product and a delivery time. Where a row has both, they must agree."""
    named = row.read("auction", lambda cell: read_id(read_text(cell).casefold().replace("t", "T").replace("z", "Z")))
    product = row.read("product", _read_product) or (named[0] if named else None)
    if product is None:
        raise CellError(row.number, "product", "is required, or else auction")
    if named and row.cells.keys().isdisjoint(["date", "delivery_start", "hour_ending"]):
        auction = id_of(product, named[1])
    else:
        auction = _hour_ahead(row) if product == "non_firm" else _day_ahead(row, product)
    if named and id_of(*named) != auction:
        raise CellError(row.number, "auction", f"is {id_of(*named)}, but the other cells make it {auction}")
    return auction


def _hour_ahead(row: Row) -> str:
    if row.cells.keys().isdisjoint(["delivery_start", "hour_ending"]):
        raise CellError(row.number, "hour_ending", "is required for the hour-ahead auction, or else delivery_start")
    quarter = {} if "delivery_start" in row.cells else {"quarter": 1}
    start = read_start(Row(row.number, {**row.cells, **quarter}), "delivery_start")
    if start != hour_containing(start):
        raise CellError(row.number, "delivery_start", "is not on the hour")
    return id_of("non_firm", start)


def _day_ahead(row: Row, product: Product) -> str:
    if "hour_ending" in row.cells:
        raise CellError(row.number, "hour_ending", "must be empty: a day-ahead unit runs from 06:00 to 22:00")
    column = "delivery_start" if "delivery_start" in row.cells else "date"
    written = row.require(column, read_written)
    if column == "delivery_start" and written.clock:
        start = read_start(row, column)
        if start != delivery_start_on(market_day(start)):
            raise CellError(row.number, column, "must be 06:00 CPT, when a day-ahead unit starts")
        return id_of(product, start)
    if written.day is None or written.clock:
        raise CellError(row.number, column, "must be a date without a time, such as 7/17/2026")
    return row.require(column, lambda _: id_of(product, delivery_start_on(read_day(written.day))))
