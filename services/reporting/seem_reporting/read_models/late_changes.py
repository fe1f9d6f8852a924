"""Counts the changes to past hours, so that a posting can tell whether it needs a correction."""

from collections import Counter
from datetime import datetime

from sqlalchemy import ColumnElement, func, select

from seem_common.runtime import Transaction
from seem_market.intervals import hour_containing
from seem_reporting.tables import late_changes

ALL_CHANGES = select(func.coalesce(func.sum(late_changes.c.count), 0))


def note_change(tx: Transaction, about: datetime, *, lasting: bool = False) -> None:
    """Call this when a record about some moment is stored. Nothing is posted of a time still to come."""
    if about <= tx.now:
        tx.defer(_count, [(lasting, hour_containing(about))])


async def _count(tx: Transaction, changes: list[tuple[bool, datetime]]) -> None:
    counts = sorted(Counter(changes).items())  # one order of locks for all replicas
    rows = [{"is_lasting": lasting, "hour_start": hour, "count": count} for (lasting, hour), count in counts]
    await tx.add_to(late_changes, "count", rows)


def changes_to(
    start: datetime | ColumnElement[datetime], end: datetime | ColumnElement[datetime]
) -> ColumnElement[int]:
    """A number that rises whenever the records of a period change."""
    earlier = ALL_CHANGES.where(late_changes.c.hour_start < end)
    within = earlier.filter_by(is_lasting=False).where(late_changes.c.hour_start >= start)
    return within.scalar_subquery() + earlier.filter_by(is_lasting=True).scalar_subquery()
