"""Deletes the bus's rows once nobody needs them."""

from datetime import UTC, datetime, timedelta

from sqlalchemy import delete, select

from seem_common.bus.outbox import LAST_POSITION
from seem_common.bus.tables import inbox, outbox
from seem_common.runtime import Runtime

_PRUNED_AT_ONCE = 5000


async def prune(runtime: Runtime) -> bool:
    """Delete some old outbox rows that every consumer is past, and some old inbox rows. True if more may remain."""
    before = datetime.now(UTC) - timedelta(hours=runtime.settings.keep_events_hours)
    async with runtime.read() as session:
        first_written = await session.value(select(outbox.c.written_at).order_by(outbox.c.id).limit(1))
    # Asking every consumer is costly, and of no use while no row is old enough.
    has_old = first_written is not None and first_written < before
    consumed = await runtime.transport.consumed_through(runtime.database) if has_old else 0
    async with runtime.write() as tx:
        await tx.lock("prune")
        # The last row stays, because the next position follows from it.
        through = min(consumed, await tx.value(LAST_POSITION) - 1)
        oldest = (
            select(outbox.c.id).where(outbox.c.position <= through).order_by(outbox.c.position).limit(_PRUNED_AT_ONCE)
        )
        sent = await tx.execute(delete(outbox).where(outbox.c.id.in_(oldest), outbox.c.written_at < before))
        stale = select(inbox.c.event_id).where(inbox.c.handled_at < before).limit(_PRUNED_AT_ONCE)
        handled = await tx.execute(delete(inbox).where(inbox.c.event_id.in_(stale)))
    return _PRUNED_AT_ONCE in (sent.rowcount, handled.rowcount)
