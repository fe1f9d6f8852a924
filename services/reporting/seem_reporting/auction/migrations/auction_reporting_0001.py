"""Create the auction_reporting tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "auction_results",
        sa.Column("auction", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("delivery_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("price", sa.Text(), nullable=True),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("auction"),
    )
    op.create_index(op.f("ix_auction_results_closes_at"), "auction_results", ["closes_at"], unique=False)
    op.create_index(op.f("ix_auction_results_delivery_start"), "auction_results", ["delivery_start"], unique=False)
    op.create_table(
        "award_adjustments",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("award", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_award_adjustments_award"), "award_adjustments", ["award"], unique=False)
    op.create_table(
        "awards",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("auction", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("closes_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("delivery_start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seller", sa.Text(), nullable=False),
        sa.Column("buyer", sa.Text(), nullable=False),
        sa.Column("mwh", sa.BigInteger(), nullable=False),
        sa.Column("is_invoiced", sa.Boolean(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("awards_of_buyer", "awards", ["buyer", "delivery_start"], unique=False)
    op.create_index("awards_of_seller", "awards", ["seller", "delivery_start"], unique=False)
    op.create_index("awards_to_invoice", "awards", ["is_invoiced", "closes_at"], unique=False)
    op.create_index(op.f("ix_awards_auction"), "awards", ["auction"], unique=False)
    op.create_index(op.f("ix_awards_closes_at"), "awards", ["closes_at"], unique=False)
    op.create_table(
        "charge_invoices",
        sa.Column("month", sa.Text(), nullable=False),
        sa.Column("participant", sa.Text(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("month", "participant", "number"),
    )
    op.create_table(
        "charge_rates",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("effective_from", sa.Date(), nullable=False),
        sa.Column("rate", sa.Text(), nullable=False),
        sa.Column("set_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("set_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("number"),
    )
    op.create_table(
        "charge_statements",
        sa.Column("year", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("posted_by", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("year"),
    )
    op.create_table(
        "interest_rates",
        sa.Column("quarter", sa.Text(), nullable=False),
        sa.Column("annual_pct", sa.Text(), nullable=False),
        sa.Column("set_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("set_by", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("quarter"),
    )
