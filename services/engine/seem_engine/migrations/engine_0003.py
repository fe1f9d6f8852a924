"""Add certificates, commitments to seeds, signatures, and the intervals of orders."""

import sqlalchemy as sa
from alembic import op

from seem_common.db.columns import UtcTime

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("salt_key", "seed_secret", "seed_commitment", "inputs_root", "public_key", "signature"):
        op.add_column("outcomes", sa.Column(name, sa.Text()))
    op.create_table(
        "master_keys",
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("key", sa.Text(), nullable=False),
    )
    op.create_table(
        "public_keys",
        sa.Column("public_key", sa.Text(), primary_key=True),
        sa.Column("first_used_at", UtcTime(), nullable=False),
    )
    op.create_table(
        "commitments",
        sa.Column("interval_start", UtcTime(), primary_key=True),
        sa.Column("committed_at", UtcTime(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("commitment", "public_key", "signature")),
    )
    op.create_table(
        "order_intervals",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("participant", sa.Text(), nullable=False),
        sa.Column("interval_start", UtcTime(), nullable=False),
    )
    op.create_table("uncertified", sa.Column("interval_start", UtcTime(), primary_key=True))
    op.create_table(
        "certificates",
        sa.Column("interval_start", UtcTime(), primary_key=True),
        sa.Column("certificate", sa.Text()),
        sa.Column("cause", sa.Text()),
    )
