from pathlib import Path

from sqlalchemy import BigInteger, Boolean, Column, Integer, MetaData, Table, Text

from seem_common.columns import RowNumber, UtcTime
from seem_common.schema import TableSet

metadata = MetaData()

# Intake's order events as they came, until their interval has an outcome. The newest versions are picked at the gate.
order_events = Table(
    "order_events",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("interval_start", UtcTime, nullable=False, index=True),
    Column("document", Text, nullable=False),
)

# Closed intervals that have no outcome yet, and what has come for each.
pending = Table(
    "pending",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("halted", Boolean),  # null until the scheduler's word has come
    Column("cause", Text),  # carries the gate's trace on to the solve
    Column("intake_seal", Text),
    Column("transmission_seal", Text),
    Column("limits", Text),
)

# Written once and never changed. Its key is what allows an interval only one outcome.
outcomes = Table(
    "outcomes",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("outcome", Text, nullable=False),
    Column("decided_at", UtcTime, nullable=False),
    Column("cause", Text),
    Column("engine_version", Text),
    Column("seed", BigInteger),
    Column("network_version", Integer),
    Column("registry_version", Integer),
    Column("client_order_ids", Text, nullable=False),
    Column("left_out", Text, nullable=False),
    Column("case_document", Text),
    Column("result_document", Text),
)

TABLES = TableSet("engine", metadata, Path(__file__).with_name("migrations"))
