"""Give every participant a feed, even one that has had no event, so that it gets what is sent to everyone."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.execute(
        "INSERT INTO feeds (audience, last_sequence) SELECT 'participant:' || code, 0 FROM participants "
        "WHERE 'participant:' || code NOT IN (SELECT audience FROM feeds)"
    )
