from pathlib import Path

from sqlalchemy import Boolean, Column, Date, Integer, MetaData, Table, Text, false

from seem_common.db.columns import RowNumber, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

# Every digest that the engine has announced. An interval has a second one only if its outcome was changed.
links = Table(
    "audit_links",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("digest", Text, primary_key=True),
    Column("sequence", Integer, nullable=False, index=True),
    Column("previous_digest", Text),
)

runs = Table(
    "audit_runs",
    metadata,
    Column("id", RowNumber, primary_key=True),
    Column("first_day", Date, nullable=False),
    Column("last_day", Date, nullable=False),
    Column("daily_for", Date, index=True, unique=True),  # so that replicas make one daily run between them
    Column("requested_by", Text),
    Column("requested_at", UtcTime, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("finished_at", UtcTime),
    Column("results", Text),
)

findings = Table(
    "audit_findings",
    metadata,
    Column("run", Integer, primary_key=True, autoincrement=False),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("screen", Text, nullable=False),
    Column("is_failure", Boolean, nullable=False),
    Column("interval_start", UtcTime),
    Column("subject", Text, nullable=False),
    Column("detail", Text, nullable=False),
)

# Each market day's figures from the last run that covered it. The summaries add these up.
days = Table("audit_days", metadata, Column("day", Date, primary_key=True), Column("document", Text, nullable=False))

inquiries = Table(
    "audit_inquiries",
    metadata,
    Column("id", RowNumber, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("entity", Text, index=True),
    Column("raised_by", Text, nullable=False),
    Column("is_open", Boolean, nullable=False),
    Column("widest_posting", Text, nullable=False),
    Column("document", Text, nullable=False),
    Column("is_hidden_from_administrator", Boolean, nullable=False, server_default=false()),
)

written_reports = Table(
    "audit_reports",
    metadata,
    Column("id", RowNumber, primary_key=True),
    Column("title", Text, nullable=False),
    Column("text", Text, nullable=False),
    Column("posting", Text, nullable=False),
    Column("documents", Text, nullable=False),
    Column("posted_at", UtcTime, nullable=False),
    Column("withdrawn_at", UtcTime),
)

TABLES = TableSet("audit", metadata, Path(__file__).with_name("migrations"))
