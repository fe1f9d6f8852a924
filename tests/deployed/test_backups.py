"""The steps of docs/operators/operations.md. Each copy is taken while the engine has yet to read the orders."""

import asyncio
import subprocess

import pytest
from pydantic import SecretStr

from seem_cli.commands.backup import back_up
from seem_cli.commands.maintenance import requeue
from seem_cli.local.postgres import LocalPostgres
from seem_common.settings import StartupError
from tests.engine.test_outcomes import EXAMPLE_TRADES, trades
from tests.harness import order
from tests.parts import needed, new_database


async def copy_in_mid_flight(market, take_copy):
    await market.start(without=("engine",))
    await market.open()
    placed = await market.submit_example()
    await market.settle()
    await asyncio.to_thread(take_copy)
    await market.trader("P4").post("/orders", order(price="1.00"))
    await market.start()
    assert trades(await market.clear()) != EXAMPLE_TRADES
    await market.stop()
    return placed


async def assert_carries_on(restored, placed, monkeypatch):
    monkeypatch.setattr("seem_engine.decider._FIRST_RESEND_S", 1e9)  # the copy itself must hold everything
    await restored.start()
    assert trades(await restored.outcome()) == EXAMPLE_TRADES
    assert {each["id"] for each in await restored.admin.items("/orders")} == {each["id"] for each in placed.values()}
    assert len(await restored.admin.items("/exchanges")) == 2


@pytest.mark.parametrize("backend", ["embedded+sqlite"])
async def test_an_embedded_market_is_copied_while_it_runs_and_the_copy_carries_on(
    new_market, tmp_path_factory, monkeypatch
):
    market, copy = new_market(), tmp_path_factory.mktemp("backups") / "noon"
    placed = await copy_in_mid_flight(market, lambda: back_up(market.settings, copy))
    assert {file.stat().st_mode & 0o077 for file in [copy, *copy.iterdir()]} == {0}
    with pytest.raises(StartupError, match="exists already"):
        back_up(market.settings, copy)
    await assert_carries_on(new_market(data_dir=copy), placed, monkeypatch)


@pytest.fixture
def own_server(tmp_path):
    """A local one, so that its tools match it."""
    with needed():
        server = LocalPostgres(tmp_path)
    try:
        server.start()
        yield server
    finally:
        server.close()


@pytest.mark.parametrize("backend", ["kafka+sqlite"])
async def test_a_deployed_market_is_restored_from_a_dump_onto_new_topics(
    new_market, settings, own_server, tmp_path, monkeypatch
):
    def run(name, *arguments):
        subprocess.run([own_server.programs / name, *arguments], check=True, timeout=120)

    async with new_database(own_server.url) as old_url, new_database(own_server.url) as new_url:
        market, dump = new_market(database_url=SecretStr(old_url)), tmp_path / "seem.dump"
        placed = await copy_in_mid_flight(market, lambda: run("pg_dump", "--format=custom", f"--file={dump}", old_url))
        run("pg_restore", "--single-transaction", "--no-owner", f"--dbname={new_url}", dump)
        restored = new_market(database_url=SecretStr(new_url), kafka_prefix=f"{settings.kafka_prefix}restored.")
        await requeue(restored.settings)
        await assert_carries_on(restored, placed, monkeypatch)
        await restored.stop()
