"""Queue the seals of intervals that can no longer clear."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "late_seals",
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("interval_start"),
    )
