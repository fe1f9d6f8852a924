from pathlib import Path

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, MetaData, Table, Text, text

from seem_common.db.columns import ExactDecimal, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()
_NAMED = text("client_order_id IS NOT NULL")
# As text, because a partial index is not used for a condition that has parameters.
IS_OPEN = text("status IN ('draft', 'submitted')")

orders = Table(
    "orders",
    metadata,
    Column("id", Text, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("client_order_id", Text),
    Column("participant", Text, nullable=False),
    Column("interval_start", UtcTime, nullable=False),
    Column("side", Text, nullable=False),
    Column("location", Text, nullable=False),
    Column("mw", Integer, nullable=False),
    Column("price", ExactDecimal, nullable=False),
    Column("in_full", Boolean, nullable=False),
    Column("max_price", ExactDecimal),
    Column("book", Text),
    Column("strategy", Text),
    Column("trader", Text),
    Column("status", Text, nullable=False),
    Column("matched_mw", Integer),
    Column("error", Text),
    Column("reason", Text),
    Column("explanation", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
    Column("agent", Text),
    Column("request_id", Text),
    Index("orders_by_interval", "interval_start", "created_at"),
    Index("orders_by_participant", "participant", "interval_start", "created_at"),
    Index("orders_by_status", "status", "interval_start"),
    Index("open_orders", "participant", "interval_start", sqlite_where=IS_OPEN, postgresql_where=IS_OPEN),
    Index(
        "orders_by_client_order_id",
        "participant",
        "client_order_id",
        unique=True,
        sqlite_where=_NAMED,
        postgresql_where=_NAMED,
    ),
)
ORDER_KEY = (orders.c.interval_start, orders.c.created_at, orders.c.id)

# The versions that a change or a cancellation replaced.
earlier_orders = Table(
    "earlier_orders",
    metadata,
    Column("id", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("document", Text, nullable=False),
)

# A running total of submitted orders. Its row lock is what holds the volume limit when orders come at once.
volumes = Table(
    "volumes",
    metadata,
    Column("participant", Text, primary_key=True),
    Column("interval_start", UtcTime, primary_key=True),
    Column("side", Text, primary_key=True),
    Column("mw", BigInteger, nullable=False),
)

# What remains of work on many orders. See `seem_intake.tasks`.
tasks = Table(
    "tasks",
    metadata,
    Column("key", Text, primary_key=True),
    Column("stepped_at", UtcTime, nullable=False),  # wall time
    Column("document", Text, nullable=False),
)

# Copies of the scheduler's halts.
halts = Table(
    "halts",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("version", Integer, nullable=False),
    Column("in_force", Boolean, nullable=False),
)

# One row, which counts the changes to maps, registrations and profiles. It says when a cache of them is stale.
admission_changes = Table(
    "roster_changes",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("count", BigInteger, nullable=False),
)

# What each participant was last told of the three-counterparty rule.
exclusions = Table(
    "exclusions",
    metadata,
    Column("participant", Text, primary_key=True),
    Column("side", Text, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("excluded", Boolean, nullable=False),
)

# A company's own limits, and its stop. See `seem_intake.controls`.
trading_controls = Table(
    "trading_controls",
    metadata,
    Column("participant", Text, primary_key=True),
    Column("document", Text, nullable=False),
)

dead_mans_switches = Table(
    "dead_mans_switches",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("expires_at", UtcTime),  # null unless it is armed
    Column("triggered_at", UtcTime),
    Column("participants", Text, nullable=False),  # a JSON list of those that the account acted for
)

# One row: a copy of the last hourly price that reporting posted.
public_price = Table(
    "public_price",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("hour_start", UtcTime, nullable=False),
    Column("price", ExactDecimal, nullable=False),
)

TABLES = TableSet("intake", metadata, Path(__file__).with_name("migrations"))
