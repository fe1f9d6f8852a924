"""Create the auction_engine tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "auction_outcomes",
        sa.Column("auction", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.Column("announcement", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("auction"),
    )
    op.create_table(
        "credit_spent",
        sa.Column("seller", sa.Text(), nullable=False),
        sa.Column("buyer", sa.Text(), nullable=False),
        sa.Column("cents", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("seller", "buyer"),
    )
    op.create_table(
        "waiting_auctions",
        sa.Column("closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("closes_at"),
    )
