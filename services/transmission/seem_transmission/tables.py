"""Postings are never deleted. For each interval one row counts, and the rest are history."""

from pathlib import Path

from sqlalchemy import BigInteger, Column, Double, Index, Integer, MetaData, Table, Text, text

from seem_common.db.columns import ExactDecimal, RowNumber, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()


def _standing(value: str) -> Index:
    """So that a factor posted a year ago is found without passing every rate posted since."""
    rows = text(f"{value} IS NOT NULL AND effective_until IS NULL")
    key = ("provider", "effective_from", "version")
    return Index(f"losses_with_{value}", *key, sqlite_where=rows, postgresql_where=rows)


atc = Table(
    "atc",
    metadata,
    Column("number", RowNumber, primary_key=True),
    Column("kind", Text, nullable=False),  # posted or override
    Column("id", Text, nullable=False),  # of a segment or an interface
    Column("provider", Text, nullable=False),
    Column("starts_at", UtcTime, nullable=False),  # never before the first interval that was then open
    Column("ends_at", UtcTime, nullable=False),
    Column("mw", Integer),  # null clears an override
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
)

# Derived from `atc`: the row that counts from each moment until the next step.
atc_steps = Table(
    "atc_steps",
    metadata,
    Column("provider", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("starts_at", UtcTime, primary_key=True),
    Column("number", BigInteger),  # null where no row covers the time
)

losses = Table(
    "losses",
    metadata,
    Column("provider", Text, primary_key=True),
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("effective_from", UtcTime, nullable=False),
    Column("rate", ExactDecimal),
    Column("factor_pct", ExactDecimal),
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
    Column("effective_until", UtcTime, index=True),
    Column("withdrawn_at", UtcTime),
    Column("withdrawn_by", Text),
    _standing("rate"),
    _standing("factor_pct"),
)

# Intervals that were past their cutoff when their gate's word came, and wait to be sealed.
late_seals = Table("late_seals", metadata, Column("interval_start", UtcTime, primary_key=True))

# Each node's present pull, which is overwritten.
pulls = Table(
    "pulls",
    metadata,
    Column("provider", Text, primary_key=True),
    Column("hour", UtcTime, nullable=False),
    Column("map_version", Integer, nullable=False),
    Column("tries", Integer, nullable=False),
    Column("due_s", Double),  # wall time; null once the hour has come whole
    Column("error", Text),
    Column("pulled_hour", UtcTime),
    Column("pulled_at", UtcTime),
)

TABLES = TableSet("transmission", metadata, Path(__file__).with_name("migrations"))
