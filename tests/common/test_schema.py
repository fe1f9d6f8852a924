import asyncio
from contextlib import aclosing
from decimal import Decimal

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import MetaData, text

from seem_cli.hosting.services import SERVICES
from seem_common.clock import CLOCK_TABLES
from seem_common.db.columns import ExactDecimal
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.settings import Settings, StartupError
from tests.parts import on_both_databases

STORES = {"clock": [CLOCK_TABLES], **{service.name: service.all_tables for service in SERVICES}}


@on_both_databases
@pytest.mark.parametrize("name", STORES)
async def test_migrations_build_exactly_the_declared_tables_even_when_run_at_once(settings, name):
    declared = MetaData()
    for table_set in STORES[name]:
        for table in table_set.metadata.tables.values():
            table.to_metadata(declared)

    def differences(connection):
        options = {"include_name": lambda name, *_: not (name or "").startswith("alembic_version")}
        return compare_metadata(MigrationContext.configure(connection, opts=options), declared)

    async with aclosing(Database(name, settings)) as one, aclosing(Database(name, settings)) as other:
        await asyncio.gather(migrate(one, STORES[name]), migrate(other, STORES[name]))
        async with one.read() as session:
            assert await session.connection.run_sync(differences) == []


@pytest.mark.parametrize("backend", ["embedded+postgresql"])
async def test_a_connection_that_the_server_closed_while_it_was_idle_fails_no_request(settings):
    async with aclosing(Database("clock", settings)) as database, aclosing(Database("clock", settings)) as other:
        async with database.read() as session:
            pid = await session.value(text("SELECT pg_backend_pid()"))
        async with other.read() as session:
            assert await session.value(text(f"SELECT pg_terminate_backend({pid}, 5000)"))
        async with database.read() as session:
            assert await session.value(text("SELECT pg_backend_pid()")) != pid


async def test_a_store_from_a_newer_release_is_refused(settings):
    async with aclosing(Database("clock", settings)) as database:
        await migrate(database, [CLOCK_TABLES])
        async with database.write() as session:
            await session.execute(text("UPDATE alembic_version_clock SET version_num = '9999'"))
        with pytest.raises(StartupError, match="newer release"):
            await migrate(database, [CLOCK_TABLES])


async def test_sqlite_syncs_every_commit_and_keeps_its_file_private(settings):
    async with aclosing(Database("intake", settings.model_copy(update={"database_url": None}))) as database:
        async with database.write() as session:
            assert await session.value(text("PRAGMA journal_mode")) == "wal"
            assert await session.value(text("PRAGMA synchronous")) == 2
        assert (settings.data_dir / "intake.sqlite3").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "url", ["postgresql://me:hunter2@127.0.0.1:x/seem", "postgresql://me:hunter2@127.0.0.1/?fast=1"]
)
def test_a_bad_database_url_is_refused_without_showing_its_password(url):
    with pytest.raises(StartupError, match="SEEM_DATABASE_URL") as refusal:
        Database("intake", Settings(database_url=url))
    assert "hunter2" not in str(refusal.value)


def test_money_is_stored_digit_for_digit():
    column = ExactDecimal()
    stored = column.process_bind_param(Decimal("-0.10"), None)
    assert str(column.process_result_value(stored, None)) == stored == "-0.10"
