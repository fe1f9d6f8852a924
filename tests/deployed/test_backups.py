"""The steps of docs/operators/operations.md. Each copy is taken while the engine has yet to read the orders."""

import asyncio
import shutil
import subprocess
from datetime import datetime

import pytest
from pydantic import SecretStr

from seem_cli.commands.backup import back_up
from seem_cli.commands.maintenance import restored as seem_restored
from seem_cli.commands.restore import BACKUP_MARKER, note_restore
from seem_cli.local.postgres import LocalPostgres
from seem_common.settings import StartupError
from tests.cli.test_commands import SEEM
from tests.engine.test_outcomes import EXAMPLE_TRADES, trades
from tests.harness import details, order
from tests.parts import needed, new_database

PARTS = ("network", "intake", "notifier")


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
        await seem_restored(restored.settings)
        await assert_carries_on(restored, placed, monkeypatch)
        assert "feed.restored" in [each["type"] for each in await restored.trader("P4").items("/events")]
        await restored.stop()


@pytest.mark.parametrize("backend", ["embedded+sqlite"])
class TestFeedsAfterARestore:
    @pytest.fixture
    async def backup(self, new_market, tmp_path_factory):
        """Since it was made, P1 has read nine more events."""
        market, copy = new_market(), tmp_path_factory.mktemp("backups") / "noon"
        await market.start_registered(only=PARTS)
        await asyncio.to_thread(back_up, market.settings, copy)
        await market.trader("P1").post("/orders/batches", {"items": [order()] * 9})
        await market.settle()
        return copy, (await market.trader("P1").get("/events"))["cursor"]

    async def restore(self, new_market, copy, name):
        restored = new_market(data_dir=shutil.copytree(copy, copy.with_name(name)))
        await note_restore(restored.settings)
        await restored.start(only=PARTS)
        return restored

    async def test_a_saved_cursor_skips_nothing_however_often_a_backup_is_restored(self, new_market, backup):
        copy, cursor = backup
        for name in ("first", "second"):
            market = await self.restore(new_market, copy, name)
            await market.trader("P1").post("/orders/batches", {"items": [order()] * 15})
            await market.settle()
            page = await market.trader("P1").get("/events", cursor=cursor)
            assert [each["type"] for each in page["items"]] == ["feed.restored", *["order.accepted"] * 15]
            cursor = page["cursor"]

    async def test_a_feed_that_the_backup_lacks_does_not_start_from_1_again(self, new_market, backup):
        market = await self.restore(new_market, backup[0], "restored")
        await market.admin.post("/participants", {"code": "P5", **details("P5")})
        await market.settle()
        await market.trader("P5").post("/orders", order())
        await market.settle()
        assert "order.accepted" in [each["type"] for each in await market.trader("P5").items("/events", cursor=1000)]

    def test_a_market_that_starts_in_a_backup_says_so_once(self, backup):
        for is_first in (True, False):
            arguments = [*SEEM, "up", "--port", "0", "--data-dir", backup[0]]
            with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
                try:
                    assert ("restored from a back-up. Changes after 20" in process.stdout.readline()) == is_first
                finally:
                    process.kill()

    async def test_the_operator_is_told_from_when_to_redo_revocations(self, new_market, backup):
        market = await self.restore(new_market, backup[0], "restored")
        [event] = [each for each in await market.trader("P1").items("/events") if each["type"] == "feed.restored"]
        [alarm] = [each for each in await market.admin.items("/alarms") if each["name"] == "restored"]
        lost_after = datetime.fromisoformat(event["data"]["lost_after"])
        assert lost_after.isoformat() in alarm["cause"]
        assert lost_after.timestamp() < (backup[0] / BACKUP_MARKER).stat().st_mtime
