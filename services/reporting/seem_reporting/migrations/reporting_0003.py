"""Find the postings that need a correction without reading every posting."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("late_changes", sa.Column("checked", sa.BigInteger(), nullable=False, server_default="0"))
    rows = sa.text("checked < count")
    op.create_index("late_changes_to_check", "late_changes", ["hour_start"], sqlite_where=rows, postgresql_where=rows)
    op.create_index("ix_postings_period_end", "postings", ["period_end"])
