"""Add companies' trading limits, dead man's switches, and the last public price."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "trading_controls",
        sa.Column("participant", sa.Text(), primary_key=True),
        sa.Column("document", sa.Text(), nullable=False),
    )
    op.create_table(
        "dead_mans_switches",
        sa.Column("subject", sa.Text(), primary_key=True),
        sa.Column("expires_at", sa.DateTime(timezone=True)),
        sa.Column("triggered_at", sa.DateTime(timezone=True)),
        sa.Column("participants", sa.Text(), nullable=False),
    )
    op.create_table(
        "public_price",
        sa.Column("id", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("hour_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("price", sa.Text(), nullable=False),
    )
