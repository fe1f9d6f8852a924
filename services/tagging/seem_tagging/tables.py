"""An exchange's document is its whole state. The other columns, and `reservations`, repeat parts of it for queries."""

from pathlib import Path

from sqlalchemy import Boolean, Column, Double, Index, Integer, MetaData, Table, Text

from seem_common.db.columns import ENCRYPTED, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

deliveries = Table(
    "deliveries",
    metadata,
    Column("exchange", Text, primary_key=True),
    Column("interval_start", UtcTime, nullable=False),
    Column("seller", Text, nullable=False),
    Column("buyer", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("tag_id", Text, index=True),
    Column("tag_status", Text),
    Column("is_reserved", Boolean, nullable=False),
    Column("due_s", Double, index=True),  # wall time of the next call
    Column("due_at", UtcTime, index=True),  # market time of the next deadline
    Column("document", Text, nullable=False),
    Index("deliveries_by_time", "interval_start", "exchange"),
)

reservations = Table(
    "reservations",
    metadata,
    Column("request_ref", Text, primary_key=True),
    Column("exchange", Text, nullable=False, index=True),
    Column("interval_start", UtcTime, nullable=False),
    Column("segment", Text, nullable=False),
    Column("provider", Text, nullable=False),
    Column("customer", Text, nullable=False),
    Column("mw", Integer, nullable=False),
    Column("status", Text),
    Column("assignment_ref", Text),
    Column("comment", Text),
    Column("stranded", Boolean, nullable=False),
    Index("reservations_by_time", "interval_start", "request_ref"),
)

credentials = Table(
    "credentials",
    metadata,
    Column("participant", Text, primary_key=True),
    Column("system", Text, primary_key=True),  # etag, oasis, or oasis/PROVIDER
    Column("code", Text, nullable=False),
    Column("encrypted_login", Text, nullable=False, info=ENCRYPTED),
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
)

TABLES = TableSet("tagging", metadata, Path(__file__).with_name("migrations"))
