"""Hide complaints from the administrator, and add the auditor's written reports."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column(
        "audit_inquiries",
        sa.Column("is_hidden_from_administrator", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.execute("UPDATE audit_inquiries SET is_hidden_from_administrator = (kind = 'complaint')")
    op.create_table(
        "audit_reports",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("title", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("posting", sa.Text(), nullable=False),
        sa.Column("documents", sa.Text(), nullable=False),
        sa.Column("posted_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id"),
    )
