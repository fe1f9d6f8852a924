"""The services' tests use SQLite. With SEEM_TEST_POSTGRESQL_URL set, each gets a new database on that server."""

import asyncio
import os
import shutil
import uuid
from concurrent.futures import ThreadPoolExecutor

import asyncpg
import pytest
from sqlalchemy import make_url

pytest.register_assert_rewrite("tests.harness")

from seem_cli.embedded import migrate_all  # noqa: E402
from seem_common.settings import Settings  # noqa: E402
from seem_sandbox.manual_clock import ManualClock  # noqa: E402
from tests.harness import BEGINNING, Market  # noqa: E402

POSTGRESQL_URL = os.environ.get("SEEM_TEST_POSTGRESQL_URL")


@pytest.fixture(autouse=True, scope="session")
def _ignore_the_developers_settings():
    with pytest.MonkeyPatch.context() as patch:
        for name in Settings.model_fields:
            patch.delenv(f"SEEM_{name.upper()}", raising=False)
        yield


@pytest.fixture
async def settings(tmp_path):
    if not POSTGRESQL_URL:
        yield Settings(data_dir=tmp_path)
        return
    name = f"seem_test_{uuid.uuid4().hex}"
    server = await asyncpg.connect(POSTGRESQL_URL)
    await server.execute(f"CREATE DATABASE {name}")
    url = make_url(POSTGRESQL_URL).set(database=name).render_as_string(hide_password=False)
    yield Settings(data_dir=tmp_path, database_url=url)
    await server.execute(f"DROP DATABASE {name} WITH (FORCE)")
    await server.close()


@pytest.fixture(scope="session")
def migrated_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("migrated")
    with ThreadPoolExecutor() as thread:  # leaves this thread's event loop to pytest-asyncio
        thread.submit(asyncio.run, migrate_all(Settings(data_dir=folder))).result()
    return folder


@pytest.fixture
async def new_market(settings, migrated_files, monkeypatch):
    """Makes markets that are not yet started. Those of one test are replicas: they share stores and clock."""
    shutil.copytree(migrated_files, settings.data_dir, dirs_exist_ok=True)  # quicker than migrating each time
    monkeypatch.setattr("seem_common.host._RELAY_GATHER_S", 0.02)
    clock, markets = ManualClock(BEGINNING), []

    def make(**changes):
        markets.append(Market(settings.model_copy(update=changes), clock))
        return markets[-1]

    yield make
    for each in markets:
        await each.stop()


@pytest.fixture
async def market(new_market):
    """Every service, with nothing in it."""
    market = new_market()
    await market.start()
    return market


@pytest.fixture
async def front_desk(new_market):
    """The services that take input, with the example's map and participants. No engine, so no solver to start."""
    market = new_market()
    await market.start(without=("engine", "identity", "reporting"))
    await market.register()
    return market
