"""Find the intervals whose gates were passed over for a later one."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    rows = sa.text("closed_at IS NULL")
    op.create_index("intervals_to_close", "intervals", ["interval_start"], sqlite_where=rows, postgresql_where=rows)
