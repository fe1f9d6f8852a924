from pathlib import Path

from sqlalchemy import BigInteger, Column, Index, Integer, MetaData, Table, Text, UniqueConstraint

from seem_common.db.columns import ExactDecimal, RowNumber, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

orders = Table(
    "auction_orders",
    metadata,
    Column("id", Text, primary_key=True),
    Column("auction", Text, nullable=False, index=True),
    Column("closes_at", UtcTime, nullable=False),
    Column("participant", Text, nullable=False),
    Column("side", Text, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("client_order_id", Text),
    Column("block_count", Integer, nullable=False),
    Column("arrival", BigInteger, nullable=False),  # the number of a version, which settles a tie in time
    Column("document", Text, nullable=False),
    Index("auction_orders_of_participant", "participant", "closes_at"),
    Index("auction_orders_in_book", "auction", "status", "participant"),
    UniqueConstraint("participant", "client_order_id", name="auction_orders_by_client_id"),
)

order_versions = Table(
    "auction_order_versions",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("id", Text, nullable=False, index=True),
    Column("document", Text, nullable=False),
)

seals = Table(
    "auction_seals",
    metadata,
    Column("closes_at", UtcTime, primary_key=True),
    Column("document", Text, nullable=False),
)

credit_limits = Table(
    "credit_limits",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("seller", Text, nullable=False),
    Column("buyer", Text, nullable=False),
    Column("limit", ExactDecimal),  # null when it is taken away
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
    Index("credit_limits_of_pair", "seller", "buyer", "number"),
)

credit_uses = Table(
    "credit_uses",
    metadata,
    Column("award", Text, primary_key=True),
    Column("auction", Text, nullable=False),
    Column("awarded_at", UtcTime, nullable=False),
    Column("seller", Text, nullable=False),
    Column("buyer", Text, nullable=False),
    Column("mwh", BigInteger, nullable=False),
    Column("cents", BigInteger, nullable=False),
    Column("settled_at", UtcTime),
    Column("settled_by", Text),
    Index("credit_uses_of_pair", "seller", "buyer", "settled_at"),
)

TABLES = TableSet("auction_intake", metadata, Path(__file__).with_name("migrations"))
