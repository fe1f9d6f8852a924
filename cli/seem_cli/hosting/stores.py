"""One service's store, opened beside a market that may be running."""

import asyncio
import signal
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager

from sqlalchemy import inspect

from seem_cli.hosting.services import SERVICES
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.clock import open_stored_clock
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime
from seem_common.settings import Settings, StartupError
from seem_market.values import FieldError


async def require_market(settings: Settings) -> None:
    """Otherwise a command would make an empty market in the wrong place, and report that all is well with it."""
    if settings.database_url is None:
        if not (settings.data_dir / "clock.sqlite3").is_file():
            raise StartupError(f"{settings.data_dir} holds no market. Set --data-dir, or SEEM_DATABASE_URL.")
        return
    async with aclosing(Database("identity", settings)) as store, store.read() as session:
        if not await session.connection.run_sync(lambda connection: inspect(connection).has_schema(store.schema)):
            raise StartupError("The database at SEEM_DATABASE_URL holds no market.")


@asynccontextmanager
async def store_of(service: str, settings: Settings) -> AsyncIterator[Runtime]:
    """What the API would refuse becomes the command's error. There is nothing to wind down, so a signal ends it."""
    await require_market(settings)
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().remove_signal_handler(number)
    async with aclosing(Database("clock", settings)) as clock, aclosing(Database(service, settings)) as database:
        [tables] = (each.all_tables for each in SERVICES if each.name == service)
        await migrate(database, tables)  # it can be from an earlier release
        try:
            yield Runtime(database, await open_stored_clock(clock), settings, EmbeddedTransport([]))
        except (Problem, FieldError) as error:
            raise StartupError(f"seem: {error}") from None
