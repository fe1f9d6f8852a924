"""Create the reporting tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "exchanges",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("interval_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seller", sa.Text(), nullable=False),
        sa.Column("buyer", sa.Text(), nullable=False),
        sa.Column("offer", sa.Text(), nullable=False),
        sa.Column("bid", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("exchanges_by_buyer", "exchanges", ["buyer", "interval_start", "id"])
    op.create_index("exchanges_by_interval", "exchanges", ["interval_start", "id"])
    op.create_index("exchanges_by_seller", "exchanges", ["seller", "interval_start", "id"])
    op.create_index("ix_exchanges_bid", "exchanges", ["bid"])
    op.create_index("ix_exchanges_offer", "exchanges", ["offer"])
