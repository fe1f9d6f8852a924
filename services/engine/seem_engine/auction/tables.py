from pathlib import Path

from sqlalchemy import BigInteger, Column, MetaData, Table, Text

from seem_common.db.columns import UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

waiting = Table(
    "waiting_auctions",
    metadata,
    Column("closes_at", UtcTime, primary_key=True),
    Column("document", Text, nullable=False),
)

outcomes = Table(
    "auction_outcomes",
    metadata,
    Column("auction", Text, primary_key=True),
    Column("document", Text, nullable=False),
    Column("announcement", Text, nullable=False),
)

credit_spent = Table(
    "credit_spent",
    metadata,
    Column("seller", Text, primary_key=True),
    Column("buyer", Text, primary_key=True),
    Column("cents", BigInteger, nullable=False),  # by every award there has been, settled or not
)

TABLES = TableSet("auction_engine", metadata, Path(__file__).with_name("migrations"))
