"""Add the tasks, the indexes that pass over drafts and cancelled orders, and the count of the orders so far."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "tasks",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("stepped_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    is_open = sa.text("status IN ('draft', 'submitted')")
    op.create_index("orders_by_status", "orders", ["status", "interval_start"])
    op.create_index(
        "open_orders", "orders", ["participant", "interval_start"], sqlite_where=is_open, postgresql_where=is_open
    )
    op.execute(
        "INSERT INTO usage (setting, owner, period, count) "
        "SELECT 'max_orders_per_interval', participant, interval_start, count(*) "
        "FROM orders GROUP BY participant, interval_start"
    )
