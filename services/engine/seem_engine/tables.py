from pathlib import Path

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, MetaData, Table, Text, exists, false, select

from seem_common.db.columns import RowNumber, UtcTime
from seem_common.db.schema import TableSet

metadata = MetaData()

MILESTONES = ("closed_at", "orders_sealed_at", "limits_sealed_at")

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
    *(Column(name, UtcTime) for name in MILESTONES),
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
    Column("parameters_version", Integer),
    Column("time_limit_s", Double),
    Column("solve_s", Double),
    *(Column(name, UtcTime) for name in MILESTONES),
    Column("sequence", Integer, nullable=False, index=True, unique=True),
    Column("case_digest", Text),
    Column("result_digest", Text),
    Column("details_digest", Text, nullable=False),
    Column("previous_digest", Text),
    Column("digest", Text, nullable=False),
    Column("mip_gap", Text),
    Column("at_time_limit", Text),
    Column("within_gap", Boolean, nullable=False, server_default=false()),
    # These are null in an outcome from before the chain was signed.
    Column("salt_key", Text),
    Column("seed_secret", Text),
    Column("seed_commitment", Text),
    Column("inputs_root", Text),
    Column("public_key", Text),
    Column("signature", Text),
)
_IS_DECIDED = exists().where(outcomes.c.interval_start == pending.c.interval_start)
A_GATE_WAITS = select(select(pending.c.interval_start).where(~_IS_DECIDED).exists())

# It has one row. Whoever reads it knows every interval's secret.
master_keys = Table(
    "master_keys",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("key", Text, nullable=False),
)

public_keys = Table(
    "public_keys",
    metadata,
    Column("public_key", Text, primary_key=True),
    Column("first_used_at", UtcTime, nullable=False),
)

commitments = Table(
    "commitments",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("committed_at", UtcTime, nullable=False),
    *(Column(name, Text, nullable=False) for name in ("commitment", "public_key", "signature")),
)

# Where to look for each order's receipt.
order_intervals = Table(
    "order_intervals",
    metadata,
    Column("id", Text, primary_key=True),
    Column("participant", Text, nullable=False),
    Column("interval_start", UtcTime, nullable=False),
)

# Cleared intervals that wait for their certificate, and the certificates. One that could not be made has a cause.
uncertified = Table("uncertified", metadata, Column("interval_start", UtcTime, primary_key=True))
certificates = Table(
    "certificates",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("certificate", Text),
    Column("cause", Text),
)

# Cleared intervals that wait for their analysis, and the analyses.
unanalysed = Table("unanalysed", metadata, Column("interval_start", UtcTime, primary_key=True))
analyses = Table(
    "analyses",
    metadata,
    Column("interval_start", UtcTime, primary_key=True),
    Column("document", Text, nullable=False),
)

# The study of each slow solve. The document is null while it waits.
slow_solves = Table(
    "slow_solves", metadata, Column("interval_start", UtcTime, primary_key=True), Column("document", Text)
)

parameters = Table(
    "parameters",
    metadata,
    Column("version", Integer, primary_key=True, autoincrement=False),
    Column("effective_from", UtcTime, nullable=False),
    Column("time_limit_s", Double, nullable=False),
    Column("reason", Text),
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
    Column("mip_gap", Text, nullable=False, server_default="0"),
    Column("at_time_limit", Text, nullable=False, server_default="no_matches"),
)

TABLES = TableSet("engine", metadata, Path(__file__).with_name("migrations"))
