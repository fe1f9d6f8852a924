from pathlib import Path

from sqlalchemy import Column, Integer, MetaData, Table, Text

from seem_common.db.columns import UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

accounts = Table(
    "accounts",
    metadata,
    Column("kind", Text, primary_key=True),  # user or client
    Column("name", Text, primary_key=True),  # the username, or the client's id
    Column("secret_hash", Text, nullable=False),
    Column("roles", Text, nullable=False),  # separated by spaces
    Column("entity", Text),
    Column("description", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("created_by", Text, nullable=False),
    Column("disabled_at", UtcTime),
    Column("disabled_by", Text),
)

# Failed sign-ins in a row, also for names that do not exist. The time is wall time.
failures = Table(
    "failures",
    metadata,
    Column("subject", Text, primary_key=True),
    Column("count", Integer, nullable=False),
    Column("last_at", UtcTime, nullable=False),
)

# The appointments in force. The audit log has the earlier ones.
agents = Table(
    "agents",
    metadata,
    Column("principal", Text, primary_key=True),
    Column("agent", Text, primary_key=True),
    Column("relationship", Text),
    Column("appointed_at", UtcTime, nullable=False),
    Column("appointed_by", Text, nullable=False),
)

TABLES = TableSet("identity", metadata, Path(__file__).with_name("migrations"))
