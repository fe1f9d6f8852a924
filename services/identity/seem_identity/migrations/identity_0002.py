"""Add second factors, account policies, the codes of known companies, and agents' declarations."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("accounts", sa.Column("secret_set_by", sa.Text(), nullable=True))
    op.add_column("accounts", sa.Column("granted_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("accounts", sa.Column("totp_secret", sa.Text(), nullable=True))
    op.add_column("accounts", sa.Column("totp_step", sa.BigInteger(), nullable=True))
    op.add_column("agents", sa.Column("declaration", sa.Text(), nullable=True))
    op.create_table(
        "account_policies",
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("document", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("owner"),
    )
    op.create_table("company_codes", sa.Column("code", sa.Text(), nullable=False), sa.PrimaryKeyConstraint("code"))
    # Identity has not followed the map or the auction's register so far, so it takes its accounts' companies as real.
    op.execute("INSERT INTO company_codes SELECT DISTINCT entity FROM accounts WHERE entity IS NOT NULL")
