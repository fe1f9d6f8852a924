"""Closing an interval without losing a write that races the gate.

A writer holds the gate lock shared, and then reads how far the seals go. The sealer holds it alone. So a write
either commits before the seal and is counted in it, or sees the seal and is refused.
"""

from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import TypeVar

from sqlalchemy import Column, MetaData, Table, Text, func, insert, select

from seem_common.db.columns import UtcTime
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.events.base import IntervalEvent
from seem_common.runtime import Transaction
from seem_market.intervals import INTERVAL, first_open_interval, gate_at
from seem_market.values import FieldError

_Seal = TypeVar("_Seal", bound=IntervalEvent)

_metadata = MetaData()
seals = Table(
    "seals",
    _metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("document", Text, nullable=False),
)
SEAL_TABLES = TableSet("seals", _metadata, COMMON_MIGRATIONS / "seals")

LAST_SEALED = select(func.max(seals.c.interval_start))


class GateClosedError(FieldError):
    """It is too late to change that interval."""


async def hold_gate(tx: Transaction) -> None:
    """Keep any interval from being sealed until this transaction ends. Read `LAST_SEALED` only after it."""
    await tx.lock("gate", shared=True)


async def announce_large_write(tx: Transaction) -> None:
    """Call this before `hold_gate` in a write that takes long."""
    await tx.lock("large-writes", shared=True)


async def hold_gate_alone(tx: Transaction) -> None:
    """Wait for the large writes first. Every new write queues behind whoever waits for the gate itself."""
    await tx.lock("large-writes")
    await tx.lock("gate")


def first_open(now: datetime, last_sealed: datetime | None) -> datetime:
    """The clock closes a gate even if the seal is late, and a seal closes it even if this clock is behind."""
    by_clock = first_open_interval(now)
    return max(by_clock, last_sealed + INTERVAL) if last_sealed else by_clock


async def hold_first_open(tx: Transaction) -> datetime:
    """The earliest interval that this transaction can change."""
    await hold_gate(tx)
    return first_open(tx.now, await tx.value(LAST_SEALED))


def require_open(field: str, interval_start: datetime, first: datetime) -> None:
    if interval_start < first:
        cause = (
            f"the gate for {interval_start.isoformat()} closed at {gate_at(interval_start).isoformat()}; "
            f"the first open interval is {first.isoformat()}"
        )
        raise GateClosedError(field, cause)


async def seal_once(
    tx: Transaction, start: datetime, kind: type[_Seal], make: Callable[[Transaction, datetime], Awaitable[_Seal]]
) -> _Seal:
    """Wait for the writes in flight and freeze the interval. If that was done before, return the same seal."""
    stored = select(seals.c.document).where(seals.c.interval_start == start)
    if (document := await tx.value(stored)) is None:
        await hold_gate_alone(tx)
        document = await tx.value(stored)  # another replica may have sealed it meanwhile
    if document:
        return kind.model_validate_json(document)
    seal = await make(tx, start)
    await tx.execute(insert(seals).values(interval_start=start, document=seal.model_dump_json()))
    return seal
