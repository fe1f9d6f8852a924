"""The hourly, daily and monthly information reports (manual §5.2.1)."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from seem_common.events.postings import PricePosted
from seem_common.runtime import Runtime
from seem_market import postings
from seem_market.intervals import INTERVALS_PER_HOUR, to_mwh
from seem_market.orders import Side
from seem_market.postings import HOUR, Period
from seem_reporting.framework.columns import Column, Row, count, dollars, price
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.groups import Groups, mean
from seem_reporting.framework.layout import Measure
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import EXCHANGES, ORDERS, StoredOrder
from seem_reporting.reports import maps
from seem_reporting.reports.capability import ATC_BY_PROVIDER
from seem_reporting.reports.joins import FLOWED_MWH, NO_FLOW, NOTHING, Trade, read_trades
from seem_reporting.reports.times import HOUR_COLUMNS, MONTH, when

_AVERAGE_PRICE = price("weighted_average_price", "Weighted average price", weight="sold_mwh", weighted="amount")
_ADDING_UP = (
    count("bids", "Bids"),
    count("offers", "Offers"),
    count("offered_mwh", "Offered", "MWh"),
    count("sold_mwh", "Sold", "MWh"),
    count("bid_mwh", "Bid", "MWh"),
    count("purchased_mwh", "Purchased", "MWh"),
    count("exchanges", "Exchanges matched"),
    count("exchanges_executed", "Exchanges executed"),
    _AVERAGE_PRICE,
    dollars("amount", "Value of the exchanges"),
)
_WITHIN_GAP = count("intervals_within_gap", "Intervals that traded within a gap")
_HOUR_FIGURES = (
    *_ADDING_UP,
    Column("bidders", "Participants who bid", "integer", total="max"),
    Column("offerors", "Participants who offered", "integer", total="max"),
)
_MONTH_FIGURES = (
    *_ADDING_UP,
    Column("min_price", "Lowest price", "decimal", "$/MWh", total="min"),
    Column("max_price", "Highest price", "decimal", "$/MWh", total="max"),
    FLOWED_MWH,
    count("exchanges_not_executed", "Exchanges not executed"),
    count("not_executed_mwh", "Not executed", "MWh"),
    dollars("total_benefit", "Total benefit"),
    Column("min_exchange_mw", "Smallest exchange", "integer", "MW", total="min"),
    Column("max_exchange_mw", "Largest exchange", "integer", "MW", total="max"),
)


def in_the_market(orders: Iterable[StoredOrder]) -> list[StoredOrder]:
    """Those that stood at the gate, and were valid."""
    return [each for each in orders if each.state == "submitted" and each.status != "error"]


def _order_figures(counts: Counter[tuple[Side, str]], mw: Counter[Side]) -> Row:
    """`counts` is of orders, by side and participant."""
    bids = [number for (side, _), number in counts.items() if side == "bid"]
    offers = [number for (side, _), number in counts.items() if side == "offer"]
    return {
        "bids": sum(bids),
        "offers": sum(offers),
        "bid_mwh": to_mwh(mw["bid"]),
        "offered_mwh": to_mwh(mw["offer"]),
        "bidders": len(bids),
        "offerors": len(offers),
    }


def _trade_figures(trades: Sequence[Trade]) -> Row:
    mwh, amount = sum(each.mwh for each in trades), sum((each.exchange.amount for each in trades), NOTHING)
    prices, sizes = [each.exchange.price for each in trades], [each.exchange.mw for each in trades]
    failed = [each for each in trades if not each.is_executed]
    return {
        "sold_mwh": mwh,
        "purchased_mwh": mwh,
        "exchanges": len(trades),
        "exchanges_executed": len(trades) - len(failed),
        "exchanges_not_executed": len(failed),
        "not_executed_mwh": sum(each.mwh for each in failed),
        "intervals_within_gap": len({each.exchange.interval_start for each in trades if each.exchange.within_gap}),
        "flowed_mwh": sum((each.flowed_mwh for each in trades), NO_FLOW),
        "amount": amount,
        "weighted_average_price": mean(amount, mwh),
        "min_price": min(prices, default=None),
        "max_price": max(prices, default=None),
        "min_exchange_mw": min(sizes, default=None),
        "max_exchange_mw": max(sizes, default=None),
        "total_benefit": sum((each.exchange.seller_benefit + each.exchange.buyer_benefit for each in trades), NOTHING),
    }


async def _hour_row(runtime: Runtime, hour: Period) -> Row:
    counts: Counter[tuple[Side, str]] = Counter()
    mw: Counter[Side] = Counter()
    async for span in ORDERS.spans(runtime, hour):
        async with runtime.read() as session:
            for book in (await ORDERS.read(session, span)).values():
                for order in in_the_market(book.values()):
                    counts[order.side, order.participant] += 1
                    mw[order.side] += order.mw
    async with runtime.read() as session:
        trades = await read_trades(runtime, session, hour)
    return {**when(hour.start), **_order_figures(counts, mw), **_trade_figures(trades)}


async def _hour_rows(reading: Reading) -> Batches:
    start, end = reading.period
    traded = {hour async for hour in ORDERS.hours(reading.runtime, reading.period)}
    traded |= {hour async for hour in EXCHANGES.hours(reading.runtime, reading.period)}
    for hour in (postings.hour_of(start + HOUR * n) for n in range((end - start) // HOUR)):
        if hour in traded:
            yield [await _hour_row(reading.runtime, hour)]
        else:
            yield [{**when(hour.start), **_order_figures(Counter(), Counter()), **_trade_figures(())}]


async def _month_row(reading: Reading) -> Batches:
    groups = Groups([MONTH], [Measure(each, each) for each in (*_MONTH_FIGURES, _WITHIN_GAP)])
    async for hours in _hour_rows(reading):
        groups.add(hours)
    [month] = groups.rows()
    offered_mw = unused_mw = 0
    async for providers in ATC_BY_PROVIDER.rows(reading):
        offered_mw += sum(each["offered_mw"] or 0 for each in providers)
        unused_mw += sum(each["unused_mw"] or 0 for each in providers)
    more = {
        "average_exchange_mw": mean(month["sold_mwh"] * INTERVALS_PER_HOUR, month["exchanges"]),
        "atc_offered_mwh": to_mwh(Decimal(offered_mw)) + NOTHING,
        "atc_unused_mwh": to_mwh(Decimal(unused_mw)) + NOTHING,
        "map_changes": maps.in_words([row async for rows in maps.map_change_rows(reading) for row in rows]),
    }
    yield [{**month, **more}]


def _price_posted(hour: Row) -> PricePosted | None:
    average = hour["weighted_average_price"]
    return None if average is None else PricePosted(hour_start=hour["hour_start"], price=average)


HOURLY = Report(
    "hourly",
    "Hourly information",
    "The orders, exchanges and weighted average price of each clock hour.",
    columns=(*HOUR_COLUMNS, *_HOUR_FIGURES, _WITHIN_GAP),
    key=("hour_start",),
    rows=_hour_rows,
    posting=postings.HOURLY,
    event_of=_price_posted,
)
DAILY = replace(
    HOURLY,
    event_of=None,
    name="daily",
    title="Daily information",
    description="The orders, exchanges and weighted average price of each clock hour of a day.",
    posting=postings.DAILY,
)
MONTHLY = Report(
    "monthly",
    "Monthly information",
    "A month's prices, volumes, benefit, energy that flowed, exchanges not executed, ATC and map changes.",
    columns=(
        MONTH,
        *_MONTH_FIGURES,
        Column("average_exchange_mw", "Average exchange", "decimal", "MW", total="mean", weight="exchanges"),
        Column("atc_offered_mwh", "ATC offered", "decimal", "MWh", total="sum"),
        Column("atc_unused_mwh", "ATC unused", "decimal", "MWh", total="sum"),
        Column("map_changes", "Changes to the map"),
        _WITHIN_GAP,
    ),
    key=("month",),
    rows=_month_row,
    span="month",
    posting=postings.MONTHLY,
)
MONTHLY_ATC = replace(ATC_BY_PROVIDER, name="monthly-atc", title="Monthly information: ATC", posting=postings.MONTHLY)
MONTHLY_MAP_CHANGES = Report(
    "monthly-map-changes",
    "Monthly information: map changes",
    "Each zone, segment, interface and location that a new map added, changed or removed.",
    columns=(*maps.ELEMENT_COLUMNS, Column("change", "Change"), Column("before", "Before"), Column("after", "After")),
    key=maps.ELEMENT_KEY,
    rows=maps.map_change_rows,
    span="month",
    posting=postings.MONTHLY,
)
