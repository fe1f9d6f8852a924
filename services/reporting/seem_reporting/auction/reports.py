"""The auction's reports. A range picks auctions by the day on which they closed."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from decimal import Decimal
from typing import Any

from sqlalchemy import RowMapping, Select, select

from seem_common.auction.replicas import read_register
from seem_common.auction.scope import visible_parties
from seem_common.auction.views import FullAward, OwnAward
from seem_common.auth.tokens import AUCTION_OVERSEERS, TRADING_STAFF
from seem_common.db.keyset import scan
from seem_common.events.auction import AuctionDecided, AuctionOrder, AwardAdjusted
from seem_market.auction.schedule import UNIT_MW, UNIT_MWH
from seem_market.calendar import add_months
from seem_market.intervals import INTERVAL, market_day
from seem_market.postings import Schedule, central, month_of
from seem_reporting.auction.awards import adjustments_to, awards_of
from seem_reporting.auction.tables import awards, results
from seem_reporting.framework.columns import Column, Row, count, dollars, price
from seem_reporting.framework.definition import Reading, Report

_Batches = AsyncIterator[Sequence[Row]]

_KEY = ("closes_at", "auction")
_AUCTION_COLUMNS = (
    Column("closes_at", "Closed", "time"),
    Column("auction", "Auction"),
    Column("product", "Product"),
    Column("delivery_start", "Delivery starts", "time"),
)
_CLEARING_PRICE = price("price", "Clearing price")
_SIDE, _PARTICIPANT = Column("side", "Side"), Column("participant", "Participant")

BY_THE_FOURTH_MONTHS_END = Schedule(
    "At 23:45 Central on the last day of the fourth month after",
    month_of,
    lambda month: central(add_months(market_day(month.end), 4)) - INTERVAL,
)


def _closed_in(reading: Reading, query: Select[*tuple[Any, ...]]) -> Select[*tuple[Any, ...]]:
    closes_at = query.selected_columns.closes_at
    return query.where(closes_at >= reading.remaining.start, closes_at < reading.period.end)


def _about(row: RowMapping) -> dict[str, Any]:
    return {each.name: row[each.name] for each in _AUCTION_COLUMNS}


async def _decided(reading: Reading) -> AsyncIterator[tuple[RowMapping, AuctionDecided]]:
    key = [results.c[name] for name in _KEY]
    async for rows in scan(reading.runtime, _closed_in(reading, select(results)), key, size=24):
        for row in rows:
            yield row, AuctionDecided.model_validate_json(row["document"])


async def _prices(reading: Reading) -> _Batches:
    query = select(*(column for column in results.c if column.name != "document"))
    async for rows in scan(reading.runtime, _closed_in(reading, query), [results.c[name] for name in _KEY], size=500):
        yield [dict(row) for row in rows]


def _masked(decided: AuctionDecided) -> Iterator[Row]:
    """Orders are numbered by what is shown alone, so a number tells nothing of who sent one, or when."""

    def shown(order: AuctionOrder) -> tuple[object, ...]:
        return order.side, sorted((each.price, each.units, each.in_full) for each in order.blocks), order.dependent

    for number, order in enumerate(sorted(decided.orders, key=shown), 1):
        for n, block in enumerate(sorted(order.blocks, key=lambda each: (each.price, each.units, each.in_full)), 1):
            terms = {"units": block.units, "price": block.price, "in_full": block.in_full}
            mw = block.units * UNIT_MW[decided.auction.kind]
            yield {"order": number, "block": n, "side": order.side, "dependent": order.dependent, "mw": mw, **terms}


async def _masked_orders(reading: Reading) -> _Batches:
    async for row, decided in _decided(reading):
        if decided.orders:
            yield [{**_about(row), **each} for each in _masked(decided)]


async def _monitored(reading: Reading) -> _Batches:
    async with reading.runtime.read() as session:
        names = {code: each.name for code, each in (await read_register(session)).items()}
    async for row, decided in _decided(reading):
        submitted, awarded = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for order in decided.orders:
            submitted[order.side, order.participant] += sum(block.units for block in order.blocks)
            awarded[order.side, order.participant] += sum(block.awarded_units or 0 for block in order.blocks)
        unit_mwh = UNIT_MWH[decided.auction.kind]
        yield [
            _about(row)
            | {"outcome": decided.outcome, "price": decided.clearing_price}
            | {"side": side, "participant": code, "name": names.get(code)}
            | {"submitted_mwh": submitted[side, code] * unit_mwh, "awarded_mwh": awarded[side, code] * unit_mwh}
            for side, code in list(submitted) or [("", "")]  # an auction without orders is listed too
        ]


async def _blocks(reading: Reading) -> _Batches:
    owners = visible_parties(reading.caller) if reading.caller else frozenset[str]()
    async for row, decided in _decided(reading):
        yield [
            {**vars(order), **vars(block), **_about(row)}
            | {"order": order.id, "block": n, "submitted_at": block.submitted_at or order.submitted_at}
            for order in decided.orders
            if owners is None or order.participant in owners
            for n, block in enumerate(order.blocks, 1)
        ]


async def _price_flags(reading: Reading) -> _Batches:
    async for row, decided in _decided(reading):
        if flag := decided.price_flag:
            prices = {"price": decided.clearing_price, "price_without": flag.price_without}
            yield [_about(row) | prices | vars(each) for each in flag.bids]


def _undelivered(adjustments: Sequence[AwardAdjusted]) -> Row:
    failures = [each for each in adjustments if each.kind == "failure_to_take"]
    return {
        "curtailed_mwh": sum((each.mwh for each in adjustments if each.kind == "curtailment"), Decimal("0.000")),
        "untaken_mwh": sum((each.mwh for each in failures), Decimal("0.000")),
        "buy_back_amount": sum((each.buy_back_amount or 0 for each in failures), Decimal("0.00")),
        "owed_by_buyer": sum((each.owed_by_buyer or 0 for each in failures), Decimal("0.00")),
    }


async def _awards(reading: Reading) -> _Batches:
    owners = visible_parties(reading.caller) if reading.caller else frozenset[str]()
    key = [awards.c.closes_at, awards.c.auction, awards.c.id]
    async for rows in scan(reading.runtime, _closed_in(reading, awards_of(owners)), key, size=500):
        in_force: defaultdict[str, list[AwardAdjusted]] = defaultdict(list)
        async with reading.runtime.read() as session:
            for each in await adjustments_to(session, [row["id"] for row in rows]):
                if not each.withdrawn_at:
                    in_force[each.award].append(each)
        yield [
            {**vars(OwnAward.of(FullAward.model_validate_json(row["document"]), party)), **_about(row)}
            | {"participant": party, "award": row["id"], **_undelivered(in_force[row["id"]])}
            for row in rows
            for party in (row["seller"], row["buyer"])
            if owners is None or party in owners
        ]


REPORTS = (
    Report(
        "auction-prices",
        "Auction clearing prices",
        "Each auction's price, from the moment that its parties are told. It is empty where the curves did not cross.",
        (*_AUCTION_COLUMNS, Column("outcome", "Outcome"), _CLEARING_PRICE, Column("decided_at", "Decided", "time")),
        _KEY,
        _prices,
    ),
    Report(
        "auction-masked-orders",
        "Auction bids and offers, masked",
        "Every block that was in an auction, without names, ids or times (auction rules §4.2.4).",
        (
            *_AUCTION_COLUMNS,
            Column("order", "Order", "integer"),
            Column("block", "Block", "integer"),
            _SIDE,
            Column("dependent", "Dependent", "flag"),
            count("units", "Units"),
            count("mw", "Volume", "MW"),
            price("price", "Price", weight="mw"),
            Column("in_full", "In full", "flag"),
        ),
        (*_KEY, "order", "block"),
        _masked_orders,
        span="month",
        posting=BY_THE_FOURTH_MONTHS_END,
    ),
    Report(
        "auction-awards",
        "Auction awards",
        "A row for each party to an award, with what was curtailed or not taken.",
        (
            *_AUCTION_COLUMNS,
            Column("award", "Award"),
            _PARTICIPANT,
            _SIDE,
            Column("counterparty", "Counterparty"),
            Column("order", "Order"),
            Column("block", "Block", "integer"),
            count("mw", "Volume", "MW"),
            count("mwh", "Energy", "MWh"),
            price("price", "Price", weight="mwh"),
            dollars("amount", "Amount"),
            Column("curtailed_mwh", "Curtailed", "decimal", "MWh", places=3, total="sum"),
            Column("untaken_mwh", "Not taken", "decimal", "MWh", places=3, total="sum"),
            dollars("buy_back_amount", "Bought back"),
            dollars("owed_by_buyer", "Difference owed"),
        ),
        (*_KEY, "award", "side"),
        _awards,
        roles=(*TRADING_STAFF, *AUCTION_OVERSEERS),
    ),
    Report(
        "auction-monitor",
        "Auction monitor's report",
        "Each auction's price, and the energy that each party offered and sold, or bid for and bought (auction rules "
        "§4.3.4). Ask for any twelve months.",
        (
            *_AUCTION_COLUMNS,
            Column("outcome", "Outcome"),
            _CLEARING_PRICE,
            _SIDE,
            _PARTICIPANT,
            Column("name", "Name"),
            count("submitted_mwh", "Offered or bid for", "MWh"),
            count("awarded_mwh", "Sold or bought", "MWh"),
        ),
        (*_KEY, "side", "participant"),
        _monitored,
        roles=AUCTION_OVERSEERS,
        span="month",
    ),
    Report(
        "auction-orders",
        "Auction bids and offers",
        "Each block that was in an auction, with its award, or why it got nothing (auction rules §5.4.2.7).",
        (
            *_AUCTION_COLUMNS,
            _PARTICIPANT,
            _SIDE,
            Column("order", "Order"),
            Column("block", "Block", "integer"),
            count("units", "Units"),
            price("price", "Price", weight="units"),
            Column("in_full", "In full", "flag"),
            Column("dependent", "Dependent", "flag"),
            Column("submitted_at", "Time priority", "time"),
            count("awarded_units", "Units awarded"),
            Column("reason", "Why it got nothing"),
            Column("explanation", "Explanation"),
        ),
        (*_KEY, "order", "block"),
        _blocks,
        roles=(*TRADING_STAFF, *AUCTION_OVERSEERS),
    ),
    Report(
        "auction-price-flags",
        "Auction prices moved by bids that could not be awarded",
        "Each such block, with the price that the auction would have had without them.",
        (
            *_AUCTION_COLUMNS,
            _CLEARING_PRICE,
            price("price_without", "Price without them"),
            _PARTICIPANT,
            Column("order", "Order"),
            Column("block", "Block", "integer"),
            Column("obstacle", "Why it could not be awarded"),
        ),
        (*_KEY, "order", "block"),
        _price_flags,
        roles=AUCTION_OVERSEERS,
        span="month",
    ),
)
