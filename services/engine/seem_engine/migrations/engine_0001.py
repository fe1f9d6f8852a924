"""Create the engine tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "analyses",
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("interval_start"),
    )
    op.create_table(
        "order_events",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index(op.f("ix_order_events_interval_start"), "order_events", ["interval_start"], unique=False)
    if op.get_context().dialect.name == "postgresql":  # compressing would slow every large write
        op.execute("ALTER TABLE order_events ALTER COLUMN document SET STORAGE EXTERNAL")
    op.create_table(
        "outcomes",
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("engine_version", sa.Text(), nullable=True),
        sa.Column("seed", sa.BigInteger(), nullable=True),
        sa.Column("network_version", sa.Integer(), nullable=True),
        sa.Column("registry_version", sa.Integer(), nullable=True),
        sa.Column("client_order_ids", sa.Text(), nullable=False),
        sa.Column("left_out", sa.Text(), nullable=False),
        sa.Column("case_document", sa.Text(), nullable=True),
        sa.Column("result_document", sa.Text(), nullable=True),
        sa.Column("parameters_version", sa.Integer(), nullable=True),
        sa.Column("time_limit_s", sa.Double(), nullable=True),
        sa.Column("solve_s", sa.Double(), nullable=True),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("orders_sealed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("limits_sealed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("case_digest", sa.Text(), nullable=True),
        sa.Column("result_digest", sa.Text(), nullable=True),
        sa.Column("details_digest", sa.Text(), nullable=False),
        sa.Column("previous_digest", sa.Text(), nullable=True),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("interval_start"),
    )
    op.create_index(op.f("ix_outcomes_sequence"), "outcomes", ["sequence"], unique=True)
    op.create_table(
        "parameters",
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("effective_from", sa.DateTime(timezone=True), nullable=False),
        sa.Column("time_limit_s", sa.Double(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("changed_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("version"),
    )
    op.create_table(
        "pending",
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("halted", sa.Boolean(), nullable=True),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("intake_seal", sa.Text(), nullable=True),
        sa.Column("transmission_seal", sa.Text(), nullable=True),
        sa.Column("limits", sa.Text(), nullable=True),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("orders_sealed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("limits_sealed_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("interval_start"),
    )
    op.create_table(
        "unanalysed",
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("interval_start"),
    )
