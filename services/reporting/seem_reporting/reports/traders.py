"""A participant's own trades, and their totals (manual §3.9.2). Nothing of the other side's order is in a row."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Literal

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF
from seem_market.postings import Period, day_of, hour_of, month_of
from seem_reporting.framework.columns import Column, Row, count, dollars, price
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.groups import Groups
from seem_reporting.framework.layout import Measure
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import ORDERS, StoredOrder
from seem_reporting.reports.joins import (
    EXCHANGE_ID,
    EXECUTION_COLUMNS,
    FLOWED_MWH,
    NOTHING,
    ROUTE_COLUMNS,
    WITHIN_GAP,
    Trade,
    trades_by_hour,
)
from seem_reporting.reports.orders import LABELS, MW, MWH, PARTICIPANT
from seem_reporting.reports.times import DATE, HOUR_COLUMNS, INTERVAL_COLUMNS, MONTH, when

PRICE = price("price", "Trade price", weight="mwh", weighted="amount")
AMOUNT = dollars("amount", "Trade amount")
PROVIDER = Column("provider", "Transmission provider")
LOSS_AMOUNT = dollars("loss_amount", "Loss amount")

BILLED_MWH = Column("billed_mwh", "Energy billed", "decimal", "MWh", places=3, total="sum")
_ROLES = (*TRADING_STAFF, *OVERSEERS)
_SIDE = Column("side", "Buyer or seller")
_COUNTERPARTY = Column("counterparty", "Counterparty")
_EXCHANGES = count("exchanges", "Exchanges")
_BENEFIT = dollars("benefit", "Benefit")
_FLOWED_AMOUNT = dollars("flowed_amount", "Amount for the energy that flowed")
# Each column of the participant's own order, and the order's field that it shows.
_ORDER_COLUMNS = {
    price("order_price", "Your order's price", weight="mwh"): "price",
    Column("order_mw", "Your order's volume", "integer", "MW"): "mw",
    Column("order_in_full", "Your order is in full", "flag"): "in_full",
    Column("order_max_price", "Your maximum price", "decimal", "$/MWh"): "max_price",
    **{each: each.name for each in LABELS},
    Column("order_changed_at", "Order last changed", "time"): "changed_at",
    Column("order_changed_by", "Order last changed by"): "changed_by",
    Column("agent", "Agent"): "agent",
}

_Sides = Iterator[tuple[Trade, Row]]


def _sides(reading: Reading, trades: Iterable[Trade]) -> _Sides:
    """Each side that the reader may see, with its figures."""
    for trade in trades:
        each, amounts = trade.exchange, trade.loss_amounts()
        for side, own, other, benefit in (
            ("seller", each.seller, each.buyer, each.seller_benefit),
            ("buyer", each.buyer, each.seller, each.buyer_benefit),
        ):
            if reading.sees(own):
                owed = [charge.provider for charge in each.loss_charges if charge.payer == side]
                figures = {
                    **when(each.interval_start),
                    "participant": own,
                    "side": side,
                    "counterparty": other,
                    "exchanges": 1,
                    "mw": each.mw,
                    "mwh": trade.mwh,
                    "price": each.price,
                    "amount": each.amount,
                    "flowed_mwh": trade.flowed_mwh,
                    "flowed_amount": trade.flowed_amount,
                    "benefit": benefit,
                    "executed_benefit": benefit if trade.is_executed else NOTHING,
                    "loss_amount": None if amounts is None else sum((amounts[code] for code in owed), NOTHING),
                }
                yield trade, figures


async def _match_rows(reading: Reading) -> Batches:
    async for hour, trades in trades_by_hour(reading.runtime, reading.remaining, reading.owners):
        matched = {id_ for trade in trades for id_ in (trade.exchange.offer, trade.exchange.bid)}
        orders: dict[str, StoredOrder] = {}
        async for span in ORDERS.spans(reading.runtime, hour):
            async with reading.runtime.read() as session:
                books = await ORDERS.read(session, span, reading.owners)
            orders |= {id_: book[id_] for book in books.values() for id_ in matched & book.keys()}
        yield [_match_row(trade, figures, orders) for trade, figures in _sides(reading, trades)]


def _match_row(trade: Trade, figures: Row, orders: dict[str, StoredOrder]) -> Row:
    each, sells = trade.exchange, figures["side"] == "seller"
    order_id = each.offer if sells else each.bid
    order = orders.get(order_id)
    return {
        **figures,
        **trade.route_cells(),
        **trade.execution_cells(),
        **{column.name: getattr(order, field) if order else None for column, field in _ORDER_COLUMNS.items()},
        "exchange_id": each.id,
        "order_id": order_id,
        "within_gap": each.within_gap,
        "client_order_id": each.offer_client_order_id if sells else each.bid_client_order_id,
    }


MATCH_RESULTS = Report(
    "match-results",
    "Match results",
    "Your side of each exchange, with its reservations, its tag and your own order.",
    columns=(
        PARTICIPANT,
        *INTERVAL_COLUMNS,
        _SIDE,
        _COUNTERPARTY,
        *ROUTE_COLUMNS[:2],
        MW,
        MWH,
        PRICE,
        AMOUNT,
        _BENEFIT,
        LOSS_AMOUNT,
        EXCHANGE_ID,
        *EXECUTION_COLUMNS,
        _FLOWED_AMOUNT,
        *ROUTE_COLUMNS[2:],
        Column("order_id", "Your order"),
        Column("client_order_id", "Your order id"),
        *_ORDER_COLUMNS,
        WITHIN_GAP,
    ),
    key=("interval_start", "participant", "exchange_id"),
    rows=_match_rows,
    roles=_ROLES,
    scope="participant",
)


def _figures(sides: _Sides) -> Iterator[Row]:
    return (figures for _, figures in sides)


def _charges(sides: _Sides) -> Iterator[Row]:
    for trade, figures in sides:
        billed = {} if trade.is_executed else {"exchanges": 0, "mw": 0, "mwh": 0}
        amounts = trade.loss_amounts() or {}
        for charge in trade.exchange.loss_charges:
            if charge.payer == figures["side"]:
                yield {
                    **figures,
                    **billed,
                    "provider": charge.provider,
                    "loss_amount": amounts.get(charge.provider),
                    "unbilled_mwh": 0 if trade.is_executed else trade.mwh,
                    "billed_mwh": trade.billed_mwh,
                }


def _totals(
    about: tuple[str, str, str],
    period_of: Callable[[datetime], Period],
    by: Sequence[Column],
    key: Sequence[str],
    figures: Sequence[Column],
    rows_of: Callable[[_Sides], Iterator[Row]] = _figures,
) -> Report:
    async def rows(reading: Reading) -> Batches:
        period, groups = None, Groups(by, ())
        async for hour, trades in trades_by_hour(reading.runtime, reading.remaining, reading.owners):
            if period != period_of(hour.start):
                yield list(groups.rows())
                period, groups = period_of(hour.start), Groups(by, [Measure(each, each) for each in figures], None)
            groups.add(rows_of(_sides(reading, trades)))
        yield list(groups.rows())

    span: Literal["day", "month"] = "month" if period_of is month_of else "day"
    return Report(*about, (*by, *figures), key, rows, _ROLES, "participant", span)


_ANALYSIS = (_EXCHANGES, MW, MWH, replace(PRICE, title="Average price"), AMOUNT, FLOWED_MWH, _FLOWED_AMOUNT, _BENEFIT)

DAILY_TRADE_ANALYSIS = _totals(
    (
        "daily-trade-analysis",
        "Daily trade analysis",
        "Each day's purchases and sales: volume, average price and amount.",
    ),
    day_of,
    by=(PARTICIPANT, DATE, _SIDE),
    key=("date", "participant", "side"),
    figures=_ANALYSIS,
)
HOURLY_TRADE_ANALYSIS = _totals(
    (
        "hourly-trade-analysis",
        "Hourly trade analysis",
        "Each hour's purchases and sales: volume, average price and amount.",
    ),
    hour_of,
    by=(PARTICIPANT, *HOUR_COLUMNS, _SIDE),
    key=("hour_start", "participant", "side"),
    figures=_ANALYSIS,
)
MONTHLY_BENEFIT = _totals(
    ("monthly-benefit", "Monthly benefit", "What your exchanges gained over your own prices, after losses."),
    month_of,
    by=(PARTICIPANT, MONTH),
    key=("month", "participant"),
    figures=(_BENEFIT, dollars("executed_benefit", "Benefit of those executed"), _EXCHANGES, MWH),
)
MONTHLY_LOSS_SETTLEMENT = _totals(
    ("monthly-loss-settlement", "Monthly loss settlement", "What you owe each provider for losses, by counterparty."),
    month_of,
    by=(PARTICIPANT, MONTH, PROVIDER, _COUNTERPARTY),
    key=("month", "participant", "provider", "counterparty"),
    figures=(
        MW,
        MWH,
        LOSS_AMOUNT,
        _EXCHANGES,
        count("unbilled_mwh", "Matched, but not implemented", "MWh"),
        BILLED_MWH,
    ),
    rows_of=_charges,
)
