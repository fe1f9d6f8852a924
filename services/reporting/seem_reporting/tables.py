from pathlib import Path

from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, MetaData, Table, Text, text

from seem_common.db.columns import RowNumber, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()
IS_UNCHECKED = text("checked < count")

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

# Records of one kind in one interval, as deflated JSON. Each event adds a part, and `compact` later merges them.
parts = Table(
    "parts",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("interval_start", UtcTime, nullable=False),
    Column("is_folded", Boolean, nullable=False),  # it has been compacted
    Column("deflated", LargeBinary, nullable=False),
    Index("parts_by_interval", "kind", "interval_start"),
    Index("parts_to_fold", "is_folded", "interval_start"),
)

# Events of which an interval has one, as deflated JSON.
facts = Table(
    "facts",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("interval_start", UtcTime, primary_key=True),
    Column("deflated", LargeBinary, nullable=False),
)

# How often each hour's records have changed since it began. A lasting change also bears on every later hour.
late_changes = Table(
    "late_changes",
    metadata,
    Column("is_lasting", Boolean, primary_key=True),
    Column("hour_start", UtcTime, primary_key=True),
    Column("count", BigInteger, nullable=False),
    Column(
        "checked", BigInteger, nullable=False, server_default="0"
    ),  # how many of them the postings are known to have
    Index("late_changes_to_check", "hour_start", sqlite_where=IS_UNCHECKED, postgresql_where=IS_UNCHECKED),
)

posting_calls = Table(
    "posting_calls",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("through", UtcTime, nullable=False),
)

postings = Table(
    "postings",
    metadata,
    Column("report", Text, primary_key=True),
    Column("period_start", UtcTime, primary_key=True),
    Column("revision", Integer, primary_key=True, autoincrement=False),
    Column("period_end", UtcTime, nullable=False, index=True),
    Column("due_at", UtcTime, nullable=False),
    Column("posted_at", UtcTime, nullable=False),
    Column("reason", Text),
    Column("row_count", Integer, nullable=False),
    Column("rows_sha256", Text, nullable=False),
    Column("archive_sha256", Text),
    Column("is_latest", Boolean, nullable=False),
    Column("changes_seen", BigInteger, nullable=False),
)

posting_parts = Table(
    "posting_parts",
    metadata,
    Column("report", Text, primary_key=True),
    Column("period_start", UtcTime, primary_key=True),
    Column("revision", Integer, primary_key=True, autoincrement=False),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("is_archive", Boolean, nullable=False),
    Column("last_time", UtcTime),  # of its rows, in a report whose key starts with a time
    Column("body", LargeBinary, nullable=False),
)

views = Table(
    "views",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("report", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("document", Text, nullable=False),
)

exports = Table(
    "exports",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("id", Text, nullable=False, index=True, unique=True),
    Column("owner", Text, nullable=False, index=True),
    Column("company", Text, nullable=False),  # whose limits it counts against
    Column("report", Text, nullable=False),
    Column("format", Text, nullable=False),
    Column("selection", Text, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("attempts", Integer, nullable=False, default=0),
    Column("lease_until", UtcTime),
    Column("file", Text, index=True),  # each attempt makes a new one
    Column("percent", Integer, nullable=False, default=0),
    Column("rows_read", BigInteger, nullable=False, default=0),
    Column("size_bytes", BigInteger, nullable=False, default=0),
    Column("sha256", Text),
    Column("error", Text),
    Column("created_at", UtcTime, nullable=False),
    Column("expires_at", UtcTime, nullable=False),
)

export_parts = Table(
    "export_parts",
    metadata,
    Column("file", Text, primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("body", LargeBinary, nullable=False),
)

notices = Table(
    "notices",
    metadata,
    Column("id", RowNumber, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("title", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("category", Text, nullable=False),
    Column("posted_at", UtcTime, nullable=False),
    Column("expires_at", UtcTime),
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
    Column("withdrawn_at", UtcTime),
    Column("meeting_at", UtcTime),
    Column("meeting_place", Text),
    Column("documents", Text, nullable=False, server_default="[]"),
)

documents = Table(
    "documents",
    metadata,
    Column("parent", Text, primary_key=True),  # such as notice/7
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("name", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# The optional reports that the administrator has turned on.
enabled_reports = Table("enabled_reports", metadata, Column("report", Text, primary_key=True))

overrides = Table(
    "overrides",
    metadata,
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False),
    Column("provider", Text, nullable=False),
    Column("starts_at", UtcTime, nullable=False),
    Column("ends_at", UtcTime, nullable=False, index=True),
    Column("mw", Integer),
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
)

TABLES = TableSet("reporting", metadata, Path(__file__).with_name("migrations"))
