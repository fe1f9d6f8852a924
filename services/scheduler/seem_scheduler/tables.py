from pathlib import Path

from sqlalchemy import Column, Integer, MetaData, Table, Text

from seem_common.columns import UtcTime
from seem_common.schema import TableSet

metadata = MetaData()

intervals = Table(
    "intervals",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("closed_at", UtcTime),
    Column("overdue_at", UtcTime),
    # The rest are the engine's.
    Column("outcome", Text, index=True),
    Column("decided_at", UtcTime),
    Column("order_count", Integer),
    Column("exchange_count", Integer),
    Column("matched_mw", Integer),
)

TABLES = TableSet("scheduler", metadata, Path(__file__).with_name("migrations"))
