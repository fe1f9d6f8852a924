"""What `SEEM_DATABASE_URL` can say, on real servers."""

import asyncio
import os
import shutil
import signal
import socket
from contextlib import AsyncExitStack, aclosing, closing
from pathlib import Path

import asyncpg
import pytest
from sqlalchemy import make_url, text

from seem_cli.local.postgres import LocalPostgres
from seem_cli.local.processes import LOOPBACK, free_port
from seem_common.db.database import Database, is_outage
from seem_common.db.postgresql_url import read_url
from seem_common.settings import Settings, StartupError
from tests.deployed.certificates import self_signed
from tests.parts import needed

PORT = text("SELECT inet_server_port()")
WRITE = text("CREATE TEMPORARY TABLE written () ON COMMIT DROP")


@pytest.mark.parametrize(
    ("url", "addresses"),
    [
        ("postgresql://u:p@one:1,two,[::1]:3/db", [("one", 1), ("two", None), ("::1", 3)]),
        ("postgres://u:p@one/db?sslmode=verify_full", [("one", None)]),
        ("postgresql+asyncpg://u:p@:7/db?host=/run/postgresql", [("/run/postgresql", 7)]),
        ("postgresql://u:p@/db?host=one:1&host=two:2", [("one", 1), ("two", 2)]),
        ("postgresql:///db", [(None, None)]),
    ],
)
def test_hosts_are_read_in_libpqs_form_and_in_the_released_forms(url, addresses):
    assert (read_url(url).addresses, read_url(url).arguments["database"]) == (addresses, "db")


def test_a_password_may_hold_the_marks_that_part_a_url():
    assert read_url("postgresql://u:a,b/c?d%40e@one,two/db").arguments["password"] == "a,b/c?d@e"


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("one,/db", "must look like"),
        ("one:70000/db", "must look like"),
        ("one/db?sslmode=yes", "sslmode must be"),
        ("one/db?target_session_attrs=standby", "target_session_attrs must be"),
        ("one/db?sslrootcert=/no/such.pem", "no file"),
        (f"one/db?sslrootcert={__file__}&sslmode=prefer", "with sslrootcert"),
    ],
    ids=range(6),
)
def test_a_url_that_cannot_work_is_refused(rest, cause):
    with pytest.raises(StartupError, match=cause):
        read_url(f"postgresql://u:p@{rest}")


async def run(url, *statements):
    connection = await asyncpg.connect(url)
    try:
        return [await connection.fetchval(each) for each in statements][-1]
    finally:
        await connection.close()


async def reconfigure(server, name, value):
    await run(server.url, f"ALTER SYSTEM SET {name} = '{value}'", "SELECT pg_reload_conf()")
    async with asyncio.timeout(30):
        while await run(server.url, f"SHOW {name}") != value:  # noqa: ASYNC110
            await asyncio.sleep(0.02)


@pytest.fixture(scope="module")
async def servers(tmp_path_factory):
    """Two servers with one password. They are this module's own, since its tests break them."""
    async with AsyncExitStack() as stack:
        with needed():
            pair = [stack.enter_context(closing(LocalPostgres(tmp_path_factory.mktemp("server")))) for _ in range(2)]
        for server in pair:
            server.start()
            await run(server.url, "ALTER ROLE seem PASSWORD 'alike'")
            server.port = make_url(server.url).port
            server.url = f"postgresql://seem:alike@{LOOPBACK}:{server.port}/postgres"
        yield pair


def database_at(*ports, options="", host=LOOPBACK):
    hosts = ",".join(f"{host}:{port}" for port in ports)
    return aclosing(Database("toy", Settings(database_url=f"postgresql://seem:alike@{hosts}/postgres?{options}")))


async def port_written_to(database):
    async with database.write() as session:
        await session.execute(WRITE)
        return await session.value(PORT)


async def fill_pool(database):
    async with AsyncExitStack() as stack:
        sessions = [await stack.enter_async_context(database.read()) for _ in range(3)]
        return [await each.value(text("SELECT pg_backend_pid()")) for each in sessions]


async def assert_outage(database, cause):
    with pytest.raises(Exception, match=cause) as failure:
        await port_written_to(database)
    assert is_outage(failure.value)


async def test_a_closed_host_and_a_silent_one_are_passed_over_and_not_tried_again(servers):
    with socket.create_server((LOOPBACK, 0)) as silent:
        async with database_at(free_port(), silent.getsockname()[1], servers[0].port) as database:
            assert await port_written_to(database) == servers[0].port
            await fill_pool(database)
        silent.setblocking(False)
        silent.accept()[0].close()
        with pytest.raises(BlockingIOError):
            silent.accept()


async def test_writes_move_on_when_a_server_stops(servers):
    first, second = servers
    async with database_at(first.port, second.port) as database:
        await fill_pool(database)
        await asyncio.to_thread(first.stop)
        try:
            assert await port_written_to(database) == second.port
        finally:
            first.start()


async def test_one_write_fails_when_a_server_becomes_read_only_and_the_rest_move_on(servers):
    first, second = servers
    async with database_at(first.port, second.port) as database:
        await fill_pool(database)
        await reconfigure(first, "default_transaction_read_only", "on")
        try:
            await assert_outage(database, "read-only transaction")
            assert [await port_written_to(database) for _ in range(3)] == [second.port] * 3
            async with database_at(first.port, options="target_session_attrs=read-write") as only_the_first:
                await assert_outage(only_the_first, f"{first.port}: it is read-only")
        finally:
            await reconfigure(first, "default_transaction_read_only", "off")


async def test_one_write_fails_when_a_server_falls_silent_and_the_rest_move_on(servers, monkeypatch):
    monkeypatch.setattr("seem_common.db.database.WAIT_S", 2)
    first, second = servers
    async with database_at(first.port, second.port) as database:
        frozen = [first.pid, *await fill_pool(database)]
        try:
            for pid in frozen:
                os.kill(pid, signal.SIGSTOP)
            async with asyncio.timeout(60):
                with pytest.raises(TimeoutError):
                    await port_written_to(database)
                assert [await port_written_to(database) for _ in range(3)] == [second.port] * 3
        finally:
            for pid in frozen:
                os.kill(pid, signal.SIGCONT)


async def test_sslrootcert_admits_only_the_server_that_it_vouches_for(servers, tmp_path):
    server, without_tls = servers
    data = Path(await run(server.url, "SHOW data_directory"))
    certificate, key = self_signed(tmp_path / "server")
    for source, name in (certificate, "server.crt"), (key, "server.key"):
        shutil.chown(shutil.copy(source, data / name), data.owner())  # noqa: ASYNC240
    await reconfigure(server, "ssl", "on")
    async with database_at(server.port, options=f"sslrootcert={certificate}") as database, database.read() as session:
        assert await session.value(text("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"))
    async with database_at(server.port, options=f"sslrootcert={self_signed(tmp_path / 'other')[0]}") as database:
        await assert_outage(database, "certificate verify failed")
    async with database_at(server.port, options=f"sslrootcert={certificate}", host="localhost") as database:
        await assert_outage(database, "Hostname mismatch")
    async with database_at(without_tls.port, options=f"sslrootcert={certificate}") as database:
        await assert_outage(database, "rejected SSL")
