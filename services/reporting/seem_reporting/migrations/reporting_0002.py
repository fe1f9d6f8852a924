"""Add meetings and documents to notices, the optional reports' switches, and the history of overrides."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("notices", sa.Column("meeting_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("notices", sa.Column("meeting_place", sa.Text(), nullable=True))
    op.add_column("notices", sa.Column("documents", sa.Text(), nullable=False, server_default="[]"))
    op.create_table(
        "documents",
        sa.Column("parent", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("parent", "number"),
    )
    op.create_table(
        "enabled_reports", sa.Column("report", sa.Text(), nullable=False), sa.PrimaryKeyConstraint("report")
    )
    op.create_table(
        "overrides",
        sa.Column("number", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("provider", sa.Text(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("mw", sa.Integer(), nullable=True),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("changed_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_index("ix_overrides_ends_at", "overrides", ["ends_at"])
