"""The times here that end in `_s` are wall time, in seconds, as retries and signatures need."""

from pathlib import Path

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, MetaData, Table, Text, text

from seem_common.db.columns import ENCRYPTED, RowNumber, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()
_WAITING = text("due_s IS NOT NULL")

# One for each audience. Its row lock makes a feed's numbers commit in order.
feeds = Table(
    "feeds", metadata, Column("audience", Text, primary_key=True), Column("last_sequence", BigInteger, nullable=False)
)

# A run of a feed's notifications, one to a line. A large batch of orders then costs few rows.
runs = Table(
    "runs",
    metadata,
    Column("audience", Text, primary_key=True),
    Column("last_sequence", BigInteger, primary_key=True, autoincrement=False),
    Column("lines", Text, nullable=False),
    Column("written_s", Double, nullable=False, index=True),
)

# Who hears of an interval that did not clear.
participants = Table("participants", metadata, Column("code", Text, primary_key=True))

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Text, primary_key=True),
    Column("audience", Text, nullable=False, index=True),
    Column("entity", Text),  # that made it, which may be an agent
    Column("url", Text, nullable=False),
    Column("description", Text),
    Column("types", Text, nullable=False),  # separated by spaces; empty for all
    Column("secret", Text, nullable=False, info=ENCRYPTED),
    Column("previous_secret", Text),  # encrypted too, but it can be done without
    Column("previous_until_s", Double),
    Column("created_at", UtcTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("disabled_at", UtcTime),  # when its listener answered 410
    Column("paused_until_s", Double),  # its listener has asked for a rest
)

# After each restore from a back-up, every feed goes on from this number.
restores = Table("restores", metadata, Column("first_sequence", BigInteger, primary_key=True, autoincrement=False))

alarms = Table(
    "alarms",
    metadata,
    Column("id", Text, primary_key=True),
    Column("service", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("clears_itself", Boolean, nullable=False),
    Column("raised_at", UtcTime, nullable=False),
    Column("seen_s", Double, nullable=False),  # when the condition last held, or the alert last happened
    Column("acknowledged_at", UtcTime),
    Column("acknowledged_by", Text),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("webhook", Text, nullable=False),
    Column("event_id", Text, nullable=False),
    Column("type", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("can_wait", Boolean, nullable=False),
    Column("status", Text, nullable=False),
    Column("queued_s", Double, nullable=False, index=True),
    Column("due_s", Double),  # null once it is delivered or has failed
    Column("failures", Integer, nullable=False),  # since it was last queued
    Column("attempts", Text, nullable=False),  # JSON
    Index("deliveries_by_webhook", "webhook", "number"),
    Index("deliveries_due", "webhook", "can_wait", "due_s", sqlite_where=_WAITING, postgresql_where=_WAITING),
)

TABLES = TableSet("notifier", metadata, Path(__file__).with_name("migrations"))
