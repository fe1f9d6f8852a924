"""Add the indexes that pass over withdrawn orders and old credit limits."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_index("auction_orders_in_book", "auction_orders", ["auction", "status", "participant"])
    op.drop_index("credit_limits_of_pair", "credit_limits")
    op.create_index("credit_limits_of_pair", "credit_limits", ["seller", "buyer", "number"])
