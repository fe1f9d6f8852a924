"""Add the payment of invoices, a lasting record of which awards were invoiced, and the monitor's register."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("charge_invoices", sa.Column("payment", sa.Text(), nullable=True))
    op.create_table("invoiced_awards", sa.Column("award", sa.Text(), nullable=False), sa.PrimaryKeyConstraint("award"))
    op.execute("INSERT INTO invoiced_awards SELECT id FROM awards WHERE is_invoiced")
    op.create_table(
        "auction_inquiries",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("entity", sa.Text(), nullable=True),
        sa.Column("raised_by", sa.Text(), nullable=False),
        sa.Column("is_open", sa.Boolean(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_auction_inquiries_entity", "auction_inquiries", ["entity"])
