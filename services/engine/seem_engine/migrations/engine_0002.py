"""Add the MIP gap and what happens at the time limit, and the studies of slow solves."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("parameters", sa.Column("mip_gap", sa.Text(), nullable=False, server_default="0"))
    op.add_column("parameters", sa.Column("at_time_limit", sa.Text(), nullable=False, server_default="no_matches"))
    op.add_column("outcomes", sa.Column("mip_gap", sa.Text(), nullable=True))
    op.add_column("outcomes", sa.Column("at_time_limit", sa.Text(), nullable=True))
    op.add_column("outcomes", sa.Column("within_gap", sa.Boolean(), nullable=False, server_default=sa.false()))
    op.create_table(
        "slow_solves",
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("interval_start"),
    )
