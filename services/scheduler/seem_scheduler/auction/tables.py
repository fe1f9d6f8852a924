from pathlib import Path

from sqlalchemy import Column, MetaData, Table, Text

from seem_common.db.columns import UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

closed_auctions = Table(
    "closed_auctions",
    metadata,
    Column("id", Text, primary_key=True),
    Column("closes_at", UtcTime, nullable=False, index=True),
    Column("results_due_at", UtcTime, nullable=False),
    Column("document", Text, nullable=False),
    Column("overdue_at", UtcTime),
    # These are the engine's.
    Column("outcome", Text, index=True),
    Column("decided_at", UtcTime),
)

TABLES = TableSet("auction_scheduler", metadata, Path(__file__).with_name("migrations"))
