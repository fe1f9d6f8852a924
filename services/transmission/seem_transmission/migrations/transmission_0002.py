"""Add the steps that say which ATC row counts when, and work them out for the rows so far."""

import heapq
from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_KEY = ("provider", "id", "kind")
_ROWS_AT_ONCE = 5000


def upgrade() -> None:
    op.create_table(
        "atc_steps",
        sa.Column("provider", sa.Text(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint(*_KEY, "starts_at"),
    )
    op.drop_index("ix_atc_ends_at", "atc")
    op.create_index("atc_by_key", "atc", list(_KEY))
    # The columns have no types, so that each time goes back exactly as it was stored.
    atc = sa.table("atc", *map(sa.column, (*_KEY, "starts_at", "ends_at", "number")))
    steps = sa.table("atc_steps", *map(sa.column, (*_KEY, "starts_at", "number")))
    connection = op.get_bind()
    for key in connection.execute(sa.select(*atc.c[_KEY]).distinct()).mappings().all():
        spans = connection.execute(sa.select(atc.c.starts_at, atc.c.ends_at, atc.c.number).filter_by(**key)).all()
        rows = [{**key, "starts_at": moment, "number": number} for moment, number in _steps(spans)]
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            connection.execute(sa.insert(steps), rows[first : first + _ROWS_AT_ONCE])
    op.drop_index("atc_by_key", "atc")


def _steps(spans: Sequence[Any]) -> Iterator[tuple[Any, int | None]]:
    """At each start and each end, the newest row that covers that moment."""
    to_come = sorted(spans, key=lambda span: span.starts_at, reverse=True)
    newest_first: list[tuple[int, Any]] = []
    for moment in sorted({span.starts_at for span in spans} | {span.ends_at for span in spans}):
        while to_come and to_come[-1].starts_at <= moment:
            span = to_come.pop()
            heapq.heappush(newest_first, (-span.number, span.ends_at))
        while newest_first and newest_first[0][1] <= moment:
            heapq.heappop(newest_first)
        yield moment, -newest_first[0][0] if newest_first else None
