from pathlib import Path

from sqlalchemy import Boolean, Column, Index, Integer, MetaData, Table, Text, false, text

from seem_common.db.columns import UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()
_NOT_CLOSED = text("closed_at IS NULL")

intervals = Table(
    "intervals",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("closed_at", UtcTime),  # null while a missed gate waits behind a later one
    Column("overdue_at", UtcTime),
    # The rest are the engine's.
    Column("outcome", Text, index=True),
    Column("decided_at", UtcTime),
    Column("order_count", Integer),
    Column("exchange_count", Integer),
    Column("matched_mw", Integer),
    Column("within_gap", Boolean, nullable=False, server_default=false()),
    Index("intervals_to_close", "interval_start", sqlite_where=_NOT_CLOSED, postgresql_where=_NOT_CLOSED),
)

halts = Table(
    "halts",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("version", Integer, nullable=False),
    Column("reason", Text, nullable=False),
    Column("halted_at", UtcTime, nullable=False),
    Column("halted_by", Text, nullable=False),
    Column("first_interval", UtcTime, nullable=False),
    Column("resumed_at", UtcTime),
    Column("resumed_by", Text),
    Column("resumed_interval", UtcTime),  # the first that it no longer covers
)

TABLES = TableSet("scheduler", metadata, Path(__file__).with_name("migrations"))
