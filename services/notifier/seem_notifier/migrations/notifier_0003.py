"""Add alarms, restores, and webhooks that are paused or disabled."""

import sqlalchemy as sa
from alembic import op

from seem_common.db.columns import UtcTime

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("webhooks", sa.Column("disabled_at", UtcTime()))
    op.add_column("webhooks", sa.Column("paused_until_s", sa.Double()))
    op.create_table("restores", sa.Column("first_sequence", sa.BigInteger(), primary_key=True, autoincrement=False))
    op.create_table(
        "alarms",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("service", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("clears_itself", sa.Boolean(), nullable=False),
        sa.Column("raised_at", UtcTime(), nullable=False),
        sa.Column("seen_s", sa.Double(), nullable=False),
        sa.Column("acknowledged_at", UtcTime()),
        sa.Column("acknowledged_by", sa.Text()),
    )
