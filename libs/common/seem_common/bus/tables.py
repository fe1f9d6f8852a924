from sqlalchemy import BigInteger, Column, Index, Integer, MetaData, Table, Text, text

from seem_common.db.columns import RowNumber, UtcTime
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet

metadata = MetaData()

outbox = Table(
    "outbox",
    metadata,
    Column("id", RowNumber, primary_key=True),
    Column("position", BigInteger),  # set once the row is on the bus
    Column("topic", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("envelope", Text, nullable=False),
    Column("written_at", UtcTime, nullable=False),  # wall time, as is all of the bus's own bookkeeping
    Index("outbox_by_position", "position", unique=True),
    Index("outbox_unsent", "id", sqlite_where=text("position IS NULL"), postgresql_where=text("position IS NULL")),
    sqlite_autoincrement=True,
)

inbox = Table(
    "inbox",
    metadata,
    Column("event_id", Text, primary_key=True),
    Column("handled_at", UtcTime, nullable=False, index=True),
)

fragments = Table(
    "fragments",
    metadata,
    Column("event_id", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("text", Text, nullable=False),
)

offsets = Table(
    "offsets",
    metadata,
    Column("producer", Text, primary_key=True),
    Column("position", BigInteger, nullable=False),
)

dead_letters = Table(
    "dead_letters",
    metadata,
    Column("id", Text, primary_key=True),  # a digest of the message, so that a repeat is kept once
    Column("topic", Text, nullable=False),
    Column("key", Text, nullable=False),
    Column("body_base64", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("failed_at", UtcTime, nullable=False),
)

BUS_TABLES = TableSet("bus", metadata, COMMON_MIGRATIONS / "bus")
