"""Halting and resuming the market. An interval is halted if its gate closes during a halt."""

from datetime import datetime

from sqlalchemy import exists, func, select

from seem_common.db.database import Session
from seem_common.events.scheduler import HaltChanged
from seem_common.http.problems import Problem
from seem_common.market_state.gate import first_open
from seem_common.observability.telemetry import log
from seem_common.runtime import Transaction
from seem_scheduler.tables import halts, intervals

LAST_CLOSED = select(func.max(intervals.c.interval_start)).where(intervals.c.closed_at.is_not(None))
HALT_IN_FORCE = select(halts.c.id).where(halts.c.resumed_at.is_(None))


async def halt(tx: Transaction, reason: str, by: str) -> HaltChanged:
    first = await _hold_first_open(tx)
    if in_force := await tx.value(HALT_IN_FORCE):
        raise Problem("market_halted", f"The market is already halted, by halt {in_force}.")
    begun = HaltChanged(
        id=(await tx.value(select(func.max(halts.c.id))) or 0) + 1,
        version=1,
        reason=reason,
        halted_at=tx.now,
        halted_by=by,
        first_interval=first,
        resumed_at=None,
        resumed_by=None,
        resumed_interval=None,
    )
    log.warning("market_halted", interval_start=first.isoformat(), by=by)
    return await _store(tx, begun)


async def resume(tx: Transaction, halt_id: int, by: str) -> HaltChanged:
    first = await _hold_first_open(tx)
    if (row := await tx.row(select(halts).where(halts.c.id == halt_id))) is None:
        raise Problem("not_found", f"There is no halt {halt_id}.")
    if row["resumed_at"]:
        return HaltChanged.model_validate(row)
    log.warning("market_resumed", interval_start=first.isoformat(), by=by)
    ended = {"version": 2, "resumed_at": tx.now, "resumed_by": by, "resumed_interval": first}
    return await _store(tx, HaltChanged.model_validate({**row, **ended}))


async def is_halted(session: Session, start: datetime) -> bool:
    not_yet_resumed = halts.c.resumed_interval.is_(None) | (halts.c.resumed_interval > start)
    return bool(await session.value(select(exists().where(halts.c.first_interval <= start, not_yet_resumed))))


async def _hold_first_open(tx: Transaction) -> datetime:
    await tx.lock("gates")
    return first_open(tx.now, await tx.value(LAST_CLOSED))


async def _store(tx: Transaction, event: HaltChanged) -> HaltChanged:
    await tx.upsert(halts, [vars(event)])
    tx.publish(event)
    return event
