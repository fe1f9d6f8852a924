"""Marking outbox rows as sent. Readers follow `position`, since PostgreSQL commits `id` out of order."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, func, select, update

from seem_common.bus.tables import outbox
from seem_common.db.database import Session

UNSENT = outbox.c.position.is_(None)
FIRST_UNSENT = select(func.min(outbox.c.id)).where(UNSENT)
LAST_POSITION = select(func.coalesce(func.max(outbox.c.position), 0))


async def mark_sent(session: Session, first_id: int, chosen: ColumnElement[bool]) -> Sequence[Any]:
    """Give the rows positions after all earlier ones, and return their topics. One relay at a time may do this."""
    shift = await session.value(LAST_POSITION) + 1 - first_id
    return await session.values(
        update(outbox).where(UNSENT, chosen).values(position=outbox.c.id + shift).returning(outbox.c.topic)
    )
