"""The commands that work on a market's stores directly."""

import json
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager

from sqlalchemy import delete, update

from seem_cli.commands.restore import note_restore
from seem_cli.hosting.embedded import make_data_dir
from seem_cli.hosting.runner import say
from seem_cli.hosting.services import SERVICES
from seem_cli.hosting.stores import require_market
from seem_common.auth.credentials import Credentials
from seem_common.auth.tokens import Role
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.bus.tables import offsets, outbox
from seem_common.clock import CLOCK_TABLES, Clock, open_stored_clock
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.runtime import Runtime
from seem_common.settings import Settings
from seem_identity.service import SERVICE as IDENTITY
from seem_identity.store import provision


async def migrate_all(settings: Settings) -> int:
    if settings.database_url is None:
        make_data_dir(settings.data_dir)
    for name, table_sets in {"clock": [CLOCK_TABLES], **{each.name: each.all_tables for each in SERVICES}}.items():
        async with aclosing(Database(name, settings)) as database:
            await migrate(database, table_sets)
        say(f"{name}: up to date")
    return 0


@asynccontextmanager
async def identity_store(settings: Settings, clock: Clock) -> AsyncIterator[Runtime]:
    async with aclosing(Database(IDENTITY.name, settings)) as database:
        await migrate(database, IDENTITY.all_tables)
        yield Runtime(database, clock, settings, EmbeddedTransport([]))


async def reset_admin(settings: Settings) -> int:
    if settings.database_url is None:  # on PostgreSQL, this can be a new market's first command
        await require_market(settings)
    credentials = Credentials.generate(Role.ADMIN)
    async with (
        aclosing(Database("clock", settings)) as database,
        identity_store(settings, await open_stored_clock(database)) as identity,
    ):
        await provision(identity, [credentials], revoke=True)
    say(json.dumps([credentials.model_dump(mode="json")], indent=2))
    return 0


async def requeue(settings: Settings) -> int:
    """Consumers know the events by their ids, so they skip those that they have handled."""
    await require_market(settings)
    for service in SERVICES:
        async with aclosing(Database(service.name, settings)) as database:
            await migrate(database, service.all_tables)  # a dump can be from an earlier release
            async with database.write() as session:
                await session.execute(delete(offsets))
                requeued = await session.execute(update(outbox).values(position=None))
        say(f"{service.name}: {requeued.rowcount:,} events will be sent again")
    return 0


async def restored(settings: Settings) -> int:
    await requeue(settings)
    await note_restore(settings)
    return 0
