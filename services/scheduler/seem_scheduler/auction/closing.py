"""Closes each auction at the end of its bid period, and calls for help when one has no outcome in time."""

import time
from collections.abc import AsyncIterator, Iterable, Iterator
from datetime import datetime, timedelta
from itertools import groupby

from sqlalchemy import func, select, update

from seem_common.auction.replicas import days, read_schedule
from seem_common.bus.envelope import Event
from seem_common.db.database import Session, Values
from seem_common.db.keyset import scan_events
from seem_common.events.auction import AuctionDayChanged, AuctionDecided, AuctionsClosed
from seem_common.observability.telemetry import alert
from seem_common.runtime import Runtime, Transaction
from seem_market.auction.schedule import Auction
from seem_scheduler.auction.tables import closed_auctions

_TICK_S = 0.1
_GRID_MINUTES = 5  # every close and every deadline falls on it
_CLOSED_AT_ONCE = timedelta(days=4)
_FIRST_REPEAT_S, _LAST_REPEAT_S = 15.0, 300.0
_MOMENTS_REPEATED = 20
_UNDECIDED = closed_auctions.c.outcome.is_(None)


async def hold_closed_until(tx: Transaction) -> datetime:
    """Keep any auction from closing until this transaction ends. All up to the moment returned are closed."""
    await tx.lock("auctions")
    last: datetime | None = await tx.value(select(func.max(closed_auctions.c.closes_at)))
    return last or tx.runtime.clock.started_at


async def close_auctions(runtime: Runtime) -> None:
    nothing_due_before: datetime | None = None

    async def tick() -> bool:
        nonlocal nothing_due_before
        if nothing_due_before and await runtime.clock.now() < nothing_due_before:
            return False
        async with runtime.write() as tx:
            since = await hold_closed_until(tx)
            due = (await read_schedule(tx)).closing(since, min(tx.now, since + _CLOSED_AT_ONCE))
            await tx.upsert(closed_auctions, [_as_row(each) for each in due])
            tx.publish(*_closings(due))
            late = update(closed_auctions).where(_UNDECIDED, closed_auctions.c.overdue_at.is_(None))
            late = late.where(closed_auctions.c.results_due_at <= tx.now).values(overdue_at=tx.now)
            overdue = await tx.values(late.returning(closed_auctions.c.id))
        for auction in overdue:
            alert(runtime.name, "auction_overdue", auction=auction)
        if is_behind := since + _CLOSED_AT_ONCE < tx.now:
            return is_behind
        ahead = timedelta(minutes=_GRID_MINUTES - tx.now.minute % _GRID_MINUTES)
        nothing_due_before = tx.now.replace(second=0, microsecond=0) + ahead
        return False

    await runtime.repeat(tick, idle_s=_TICK_S)


def _as_row(auction: Auction) -> Values:
    times = {"closes_at": auction.closes_at, "results_due_at": auction.results_due_at}
    return {"id": auction.id, **times, "document": auction.model_dump_json()}


def _closings(auctions: Iterable[Auction]) -> Iterator[AuctionsClosed]:
    for moment, together in groupby(sorted(auctions, key=lambda each: each.turn), key=lambda each: each.closes_at):
        yield AuctionsClosed(closes_at=moment, auctions=tuple(together))


async def _undecided_closings(session: Session) -> list[AuctionsClosed]:
    moment = closed_auctions.c.closes_at
    oldest = select(moment).where(_UNDECIDED).distinct().order_by(moment).limit(_MOMENTS_REPEATED)
    documents = await session.values(select(closed_auctions.c.document).where(moment.in_(oldest)))
    return list(_closings(map(Auction.model_validate_json, documents)))


async def repeat_closings(runtime: Runtime) -> None:
    """Intake answers a repeat with the same seal, and the engine with the same outcome. So no lost event is final."""
    repeats: dict[datetime, tuple[float, float]] = {}  # when to repeat next, and the pause after that

    async def look() -> None:
        nonlocal repeats
        async with runtime.read() as session:
            waiting = await _undecided_closings(session)
        now_s = time.monotonic()
        first = (now_s + _FIRST_REPEAT_S, 2 * _FIRST_REPEAT_S)
        repeats = {each.closes_at: repeats.get(each.closes_at, first) for each in waiting}
        for closing in waiting:
            due_s, pause_s = repeats[closing.closes_at]
            if now_s >= due_s:
                repeats[closing.closes_at] = (now_s + pause_s, min(2 * pause_s, _LAST_REPEAT_S))
                async with runtime.write() as tx:
                    tx.publish(closing)

    await runtime.repeat(look, idle_s=_FIRST_REPEAT_S / 3)


async def record_outcome(tx: Transaction, decided: AuctionDecided) -> None:
    row = {**_as_row(decided.auction), "outcome": decided.outcome, "decided_at": decided.decided_at}
    await tx.upsert(closed_auctions, [row])


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    async for edit in scan_events(runtime, {days: AuctionDayChanged}):
        yield edit
    async with runtime.read() as session:
        waiting = await _undecided_closings(session)
    for closing in waiting:
        yield closing
