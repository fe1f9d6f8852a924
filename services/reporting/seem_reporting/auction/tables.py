from pathlib import Path

from sqlalchemy import BigInteger, Boolean, Column, Date, Index, Integer, MetaData, Table, Text

from seem_common.db.columns import ExactDecimal, RowNumber, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

results = Table(
    "auction_results",
    metadata,
    Column("auction", Text, primary_key=True),
    Column("product", Text, nullable=False),
    Column("closes_at", UtcTime, nullable=False, index=True),
    Column("delivery_start", UtcTime, nullable=False, index=True),
    Column("decided_at", UtcTime, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("price", ExactDecimal),
    Column("document", Text, nullable=False),
)

awards = Table(
    "awards",
    metadata,
    Column("id", Text, primary_key=True),
    Column("auction", Text, nullable=False, index=True),
    Column("product", Text, nullable=False),
    Column("closes_at", UtcTime, nullable=False, index=True),
    Column("delivery_start", UtcTime, nullable=False),
    Column("seller", Text, nullable=False),
    Column("buyer", Text, nullable=False),
    Column("mwh", BigInteger, nullable=False),
    Column("is_invoiced", Boolean, nullable=False),
    Column("document", Text, nullable=False),
    Index("awards_of_seller", "seller", "delivery_start"),
    Index("awards_of_buyer", "buyer", "delivery_start"),
    Index("awards_to_invoice", "is_invoiced", "closes_at"),
)

adjustments = Table(
    "award_adjustments",
    metadata,
    Column("id", Text, primary_key=True),
    Column("award", Text, nullable=False, index=True),
    Column("document", Text, nullable=False),
)

charge_rates = Table(
    "charge_rates",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("effective_from", Date, nullable=False),
    Column("rate", ExactDecimal, nullable=False),
    Column("set_at", UtcTime, nullable=False),
    Column("set_by", Text, nullable=False),
)

interest_rates = Table(
    "interest_rates",
    metadata,
    Column("quarter", Text, primary_key=True),
    Column("annual_pct", ExactDecimal, nullable=False),
    Column("set_at", UtcTime, nullable=False),
    Column("set_by", Text, nullable=False),
)

invoices = Table(
    "charge_invoices",
    metadata,
    Column("month", Text, primary_key=True),
    Column("participant", Text, primary_key=True),
    Column("number", Integer, primary_key=True),
    Column("document", Text, nullable=False),
    Column("payment", Text),  # JSON
)

# `awards` can be emptied and rebuilt. This cannot, and keeps an award from being invoiced twice.
invoiced_awards = Table("invoiced_awards", metadata, Column("award", Text, primary_key=True))

inquiries = Table(
    "auction_inquiries",
    metadata,
    Column("id", RowNumber, primary_key=True),
    Column("entity", Text, index=True),
    Column("raised_by", Text, nullable=False),
    Column("is_open", Boolean, nullable=False),
    Column("document", Text, nullable=False),
)

statements = Table(
    "charge_statements",
    metadata,
    Column("year", Integer, primary_key=True, autoincrement=False),
    Column("posted_by", Text, nullable=False),
    Column("document", Text, nullable=False),
)

TABLES = TableSet("auction_reporting", metadata, Path(__file__).with_name("migrations"))
