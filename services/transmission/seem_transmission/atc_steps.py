"""Which ATC row counts when. Each posting and override is a step function of time, so a seal reads no history.

A step holds from its start until the next one. A new row takes the place of the steps in its span.
"""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import RowMapping, bindparam, delete, select
from sqlalchemy.dialects import postgresql, sqlite

from seem_common.db.database import Session
from seem_common.db.newest import newest_of_each
from seem_transmission.tables import atc
from seem_transmission.tables import atc_steps as steps

_KEY = [steps.c.provider, steps.c.id, steps.c.kind]
_GIVEN_KEY = {column.name: bindparam(f"of_{column.name}", type_=column.type) for column in _KEY}
_SAME_KEY = [column == _GIVEN_KEY[column.name] for column in _KEY]
_START, _END = (bindparam(name, type_=steps.c.starts_at.type) for name in ("start", "end"))

_IN_FORCE_AT_END = (
    select(steps.c.number).where(*_SAME_KEY, steps.c.starts_at <= _END).order_by(steps.c.starts_at.desc())
)
_CLEAR_SPAN = delete(steps).where(*_SAME_KEY, steps.c.starts_at >= _START, steps.c.starts_at < _END)
_CURRENT = newest_of_each(_KEY, [steps.c.starts_at], steps.c.starts_at <= _START).with_only_columns(steps.c.number)
_IN_FORCE = select(atc).where(atc.c.number.in_(_CURRENT)).order_by(atc.c.number)


async def add_steps(session: Session, rows: Sequence[RowMapping]) -> None:
    """For new `atc` rows that do not overlap one another. The caller holds their providers' locks."""
    spans = [
        {f"of_{column.name}": row[column.name] for column in _KEY} | {"start": row["starts_at"], "end": row["ends_at"]}
        for row in rows
    ]
    # What was in force at a span's end goes on from there.
    insert = postgresql.insert if session.on_postgresql else sqlite.insert
    resuming = insert(steps).values(**_GIVEN_KEY, starts_at=_END, number=_IN_FORCE_AT_END.limit(1).scalar_subquery())
    await session.execute(resuming.on_conflict_do_nothing(), spans)
    await session.execute(_CLEAR_SPAN, spans)
    await session.upsert(steps, [{column.name: row[column.name] for column in steps.c} for row in rows])


async def rows_in_force(session: Session, start: datetime) -> Sequence[RowMapping]:
    return await session.rows(_IN_FORCE, {"start": start})
