"""Record whether an interval's result is within a gap."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("intervals", sa.Column("within_gap", sa.Boolean(), nullable=False, server_default=sa.false()))
