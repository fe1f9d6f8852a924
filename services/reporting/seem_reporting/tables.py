from pathlib import Path

from sqlalchemy import Column, Index, MetaData, Table, Text

from seem_common.columns import UtcTime
from seem_common.schema import TableSet

metadata = MetaData()

exchanges = Table(
    "exchanges",
    metadata,
    Column("id", Text, primary_key=True),
    Column("interval_start", UtcTime, nullable=False),
    Column("seller", Text, nullable=False),
    Column("buyer", Text, nullable=False),
    Column("offer", Text, nullable=False, index=True),
    Column("bid", Text, nullable=False, index=True),
    Column("document", Text, nullable=False),
    Index("exchanges_by_interval", "interval_start", "id"),
    Index("exchanges_by_seller", "seller", "interval_start", "id"),
    Index("exchanges_by_buyer", "buyer", "interval_start", "id"),
)

TABLES = TableSet("reporting", metadata, Path(__file__).with_name("migrations"))
