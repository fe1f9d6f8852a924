"""What must be done to a restored market before it runs."""

from contextlib import aclosing
from datetime import UTC, datetime

from sqlalchemy import func, select

from seem_cli.hosting.runner import say
from seem_cli.hosting.services import SERVICES
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.bus.tables import outbox
from seem_common.clock import open_stored_clock
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.runtime import Runtime
from seem_common.settings import Settings
from seem_notifier.restoring import announce_restore

BACKUP_MARKER = "is-a-backup"
"""`seem backup` leaves this file in its copy, so that a market that starts there knows."""


async def note_restore(settings: Settings) -> None:
    """The last stored event shows how late the back-up is known to reach."""
    written = [datetime.fromtimestamp(0, UTC)]
    for service in SERVICES:
        async with aclosing(Database(service.name, settings)) as database:
            await migrate(database, service.all_tables)
            async with database.read() as session:
                written += filter(None, await session.values(select(func.max(outbox.c.written_at))))
    async with aclosing(Database("clock", settings)) as clock, aclosing(Database("notifier", settings)) as database:
        runtime = Runtime(database, await open_stored_clock(clock), settings, EmbeddedTransport([]))
        async with runtime.write() as tx:
            await announce_restore(tx, max(written))
    (settings.data_dir / BACKUP_MARKER).unlink(missing_ok=True)
    say(f"This market was restored from a back-up. Changes after {max(written).isoformat()} may be lost.")
    say("Disable again the accounts, and revoke again the agents and secrets, that were ended since then.")
