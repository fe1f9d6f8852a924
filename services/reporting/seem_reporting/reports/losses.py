"""A provider's loss rates and factors, and what it bills (manual §3.9.3.2 to §3.9.3.4). No row holds a trade price."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from seem_common.auth.tokens import OVERSEERS, TRANSMISSION_STAFF
from seem_common.events.transmission import ProviderLosses
from seem_market.losses import Payer, responsible_party
from seem_reporting.framework.columns import Column, Row, price
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.ordering import Batches
from seem_reporting.read_models.records import LOSSES
from seem_reporting.reports.joins import (
    EXCHANGE_ID,
    EXECUTION_COLUMNS,
    NOTHING,
    ROUTE_COLUMNS,
    Trade,
    listed,
    trades_by_hour,
)
from seem_reporting.reports.orders import MW, MWH, PARTICIPANT
from seem_reporting.reports.times import INTERVAL_COLUMNS, when
from seem_reporting.reports.traders import BILLED_MWH, LOSS_AMOUNT, PROVIDER

_ROLES = (*TRANSMISSION_STAFF, *OVERSEERS)
_ABOUT_POSTING = ("effective_from", "changed_at", "changed_by")
_RATE = price("loss_rate", "Loss rate")
_FACTOR = Column("loss_factor_pct", "Loss factor", "decimal", "%", places=4, total="mean")


def _posted(losses: ProviderLosses | None) -> Row:
    return {"loss_rate": losses.rate if losses else None, "loss_factor_pct": losses.factor_pct if losses else None}


def _about_factor(losses: ProviderLosses) -> Row:
    return {name: getattr(losses, f"factor_{name}") or getattr(losses, name) for name in _ABOUT_POSTING}


async def _history_rows(reading: Reading, value: Column) -> Batches:
    async for hour in LOSSES.hours(reading.runtime, reading.remaining):
        async with reading.runtime.read() as session:
            frozen = await LOSSES.read(session, hour)
        yield [
            {**when(start), **vars(each), **_posted(each), **(_about_factor(each) if value is _FACTOR else {})}
            for start, limits in frozen.items()
            for each in limits.losses
            if reading.sees(each.provider)
        ]


def _history(what: str, value: Column) -> Report:
    return Report(
        f"loss-{what}s-history",
        f"Loss {what}s history",
        f"The loss {what} that each interval cleared on, and who posted it.",
        columns=(
            PROVIDER,
            *INTERVAL_COLUMNS,
            value,
            Column("effective_from", "In force from", "time"),
            Column("changed_at", "Posted", "time"),
            Column("changed_by", "Posted by"),
        ),
        key=("interval_start", "provider"),
        rows=lambda reading: _history_rows(reading, value),
        roles=_ROLES,
        scope="provider",
    )


LOSS_RATES_HISTORY = _history("rate", _RATE)
LOSS_FACTORS_HISTORY = _history("factor", _FACTOR)


def _crossings(trade: Trade) -> tuple[dict[str, Payer], Mapping[str, list[str]]]:
    """Each provider's customer and segments. On some paths only the sink's provider charges (manual §4.1)."""
    customers: dict[str, Payer] = {}
    segments = defaultdict(list)
    if network := trade.network:
        sink = network.zone_of_location[trade.exchange.sink]
        for id_ in trade.exchange.path:
            zone = network.zone_by_code[network.segment_by_id[id_].zone]
            customers[zone.provider] = responsible_party(zone, sink)
            segments[zone.provider].append(id_)
    return customers | {each.provider: each.payer for each in trade.exchange.loss_charges}, segments


def _bill_rows(reading: Reading, trade: Trade, posted: Mapping[str, ProviderLosses]) -> Iterator[Row]:
    exchange, (customers, segments) = trade.exchange, _crossings(trade)
    amounts, charging = trade.loss_amounts(), {each.provider for each in exchange.loss_charges}
    for provider in filter(reading.sees, customers):
        yield {
            **when(exchange.interval_start),
            **_posted(posted.get(provider)),
            **trade.route_cells(),
            **trade.execution_cells(provider),
            "participant": exchange.seller if customers[provider] == "seller" else exchange.buyer,
            "side": customers[provider],
            "provider": provider,
            "mw": exchange.mw,
            "mwh": trade.mwh,
            "loss_amount": None if amounts is None else amounts.get(provider, NOTHING),
            "is_charged": provider in charging,
            "billed_mwh": trade.billed_mwh,
            "exchange_id": exchange.id,
            "segments": listed(segments[provider]),
        }


async def _settlement_rows(reading: Reading) -> Batches:
    async for hour, trades in trades_by_hour(reading.runtime, reading.remaining):
        async with reading.runtime.read() as session:
            frozen = await LOSSES.read(session, hour)
        posted = {start: {each.provider: each for each in limits.losses} for start, limits in frozen.items()}
        yield [
            row for each in trades for row in _bill_rows(reading, each, posted.get(each.exchange.interval_start, {}))
        ]


LOSS_SETTLEMENT = Report(
    "loss-settlement",
    "Loss settlement",
    "What to bill for each exchange that used your system. There is no amount unless its tag was implemented.",
    columns=(
        PARTICIPANT,
        Column("side", "Buyer or seller"),
        PROVIDER,
        *INTERVAL_COLUMNS,
        MW,
        MWH,
        _FACTOR,
        _RATE,
        LOSS_AMOUNT,
        Column("is_charged", "Losses apply", "flag"),
        EXCHANGE_ID,
        *EXECUTION_COLUMNS,
        Column("segments", "Your segments"),
        *ROUTE_COLUMNS,
        BILLED_MWH,
    ),
    key=("interval_start", "provider", "exchange_id"),
    rows=_settlement_rows,
    roles=_ROLES,
    scope="provider",
)
