"""Create the clock tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "clock",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("fast", sa.Boolean(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("leg_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("leg_end", sa.DateTime(timezone=True), nullable=False),
        sa.Column("wall_start_s", sa.Double(), nullable=False),
        sa.Column("wall_end_s", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
