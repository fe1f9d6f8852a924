"""The shipped `pgbouncer.ini`, and the ways to get it wrong, on a real PgBouncer."""

import asyncio
import os
import re
from contextlib import aclosing, contextmanager
from functools import partial
from pathlib import Path

import pytest
from sqlalchemy import make_url, text

from seem_cli.commands.maintenance import migrate_all
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_common.db.database import Database, is_outage
from seem_common.settings import Settings
from tests.deployed.proxies import listens
from tests.parts import new_database, program

SHIPPED = Path(__file__).parents[2] / "deploy/pgbouncer/pgbouncer.ini"


@pytest.fixture
async def pgbouncer(parts, tmp_path):
    """Starts one in front of an empty database, with some options changed, and gives the settings that reach it."""

    @contextmanager
    def start(**changed):
        port, users, config = free_port(), tmp_path / "users", tmp_path / "pgbouncer.ini"
        users.write_text(f'"{server.username}" "{server.password}"\n')
        options = {"listen_port": port, "auth_file": users, **changed}
        kept = re.sub(rf"(?m)^({'|'.join(options)}) =.*", "", SHIPPED.read_text())
        kept = kept.replace("host=postgres port=5432", f"host={server.host} port={server.port}")
        config.write_text(kept + "".join(f"{name} = {value}\n" for name, value in options.items()))
        user = ["--user", "nobody"] if os.geteuid() == 0 else []  # it refuses to run as root
        command = [program("pgbouncer", "pgbouncer"), *user, config]
        process = Child("PgBouncer", command, tmp_path / "pgbouncer.log", partial(listens, port))
        try:
            process.start()
            yield Settings(database_url=server.set(host=LOOPBACK, port=port).render_as_string(hide_password=False))
        finally:
            process.stop()

    async with new_database(parts.postgresql) as url:
        server = make_url(url)
        yield start


async def ask(settings, store, query):
    async with aclosing(Database(store, settings)) as database, database.read() as session:
        return list(await session.values(text(query)))


async def test_with_session_pooling_each_store_has_its_own_schema_and_time_limits(pgbouncer):
    names = "'search_path', 'lock_timeout', 'idle_in_transaction_session_timeout'"
    query = f"SELECT current_setting(name) FROM unnest(ARRAY[{names}]) AS name"
    with pgbouncer() as settings:
        await migrate_all(settings)
        for store in "intake", "engine", "intake":  # each is given the server connection that the last one left
            assert await ask(settings, store, query) == [f"seem_{store}", "24s", "30s"]
        with_outbox = await ask(settings, "clock", "SELECT schemaname FROM pg_tables WHERE tablename = 'outbox'")
        assert {"seem_intake", "seem_engine"} <= set(with_outbox)
        assert "public" not in with_outbox


async def test_with_session_pooling_a_named_lock_keeps_another_replica_out(pgbouncer):
    async def take_turn():
        async with second.turn("work"):
            pass

    with pgbouncer() as settings:
        async with aclosing(Database("toy", settings)) as first, aclosing(Database("toy", settings)) as second:
            async with first.turn("work"), asyncio.timeout(30):
                waiting = asyncio.create_task(take_turn())
                while not await ask(settings, "toy", "SELECT pid FROM pg_locks WHERE NOT granted"):  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
                assert not waiting.done()
            await waiting


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"pool_mode": "transaction"}, "pool_mode = session"),
        ({"pool_mode": "transaction", "server_round_robin": 1}, "pool_mode = session"),
        ({"pool_mode": "statement"}, "pool_mode = session"),
        ({"ignore_startup_parameters": ""}, "unsupported startup parameter"),
    ],
)
async def test_a_pooler_that_would_mix_up_the_schemas_gets_no_statement(pgbouncer, changed, cause):
    with pgbouncer(**changed) as settings:
        for at_once in 1, 9:
            tries = [ask(settings, f"store{number}", "SELECT 1") for number in range(at_once)]
            for failure in await asyncio.gather(*tries, return_exceptions=True):
                assert cause in str(failure)
                assert is_outage(failure)  # so a service that is running waits, and drops no message
