"""Let a loss posting hold only a rate or only a factor, have an end, and be withdrawn."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.drop_index("losses_by_time", "losses")
    with op.batch_alter_table("losses") as losses:
        losses.alter_column("rate", existing_type=sa.Text(), nullable=True)
        losses.alter_column("factor_pct", existing_type=sa.Text(), nullable=True)
        losses.add_column(sa.Column("effective_until", sa.DateTime(timezone=True), nullable=True))
        losses.add_column(sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True))
        losses.add_column(sa.Column("withdrawn_by", sa.Text(), nullable=True))
    op.create_index("ix_losses_effective_until", "losses", ["effective_until"])
    for value in ("rate", "factor_pct"):
        rows = sa.text(f"{value} IS NOT NULL AND effective_until IS NULL")
        key = ["provider", "effective_from", "version"]
        op.create_index(f"losses_with_{value}", "losses", key, sqlite_where=rows, postgresql_where=rows)
