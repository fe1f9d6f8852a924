"""What a release stored opens whole, replays, and goes on trading."""

import shutil
import tarfile
from collections import Counter
from contextlib import aclosing

import asyncpg
import pytest
from sqlalchemy import inspect, text
from standardwebhooks import Webhook
from typer.testing import CliRunner

from seem_cli.commands.maintenance import migrate_all
from seem_cli.main import app
from seem_common.bus.envelope import Envelope
from seem_common.clock import open_stored_clock
from seem_common.db.database import Database
from seem_market.auction.case import AuctionCase, AuctionResult
from seem_market.case import Case
from seem_market.result import Result
from seem_sandbox.client import until
from seem_sandbox.manual_clock import ManualClock
from tests.auction import fixtures
from tests.harness import BEGINNING, Market, accepted
from tests.notifier.listeners import Listeners
from tests.parts import on_both_databases
from tests.release import fields, stored


@pytest.fixture(scope="module", params=stored.RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def archive(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(release / "market.tar.xz") as packed:
        packed.extractall(folder, filter="data")
    return folder


@pytest.fixture
async def recorded(archive, settings):
    """Puts the release's stores where `settings` points, and gives what was recorded beside them."""
    if settings.database_url is None:
        shutil.copytree(archive / "sqlite", settings.data_dir, dirs_exist_ok=True)
        return stored.read_json(archive / "sqlite.json")
    connection = await asyncpg.connect(settings.database_url.get_secret_value())
    try:
        await connection.execute((archive / "postgresql.sql").read_text())
    finally:
        await connection.close()
    return stored.read_json(archive / "postgresql.json")


@pytest.fixture
def listeners(monkeypatch):
    return Listeners(monkeypatch)


@pytest.fixture
async def market(recorded, settings, grid, listeners):
    """Not yet started. Its clock stands where the release left it."""
    clock = ManualClock(BEGINNING)
    async with aclosing(Database("clock", settings)) as database:
        clock.time = await (await open_stored_clock(database)).now()
    connections = grid.write_connections(settings.data_dir / "connections.json")
    market = Market(settings.model_copy(update={"connections_file": connections, **stored.SETTINGS}), clock)
    yield market
    await market.stop()


def missing(released, today, place=""):
    """Where today's value lacks or changes a part of the released one. It may have more fields."""
    if place.endswith(".columns"):  # a report names its fields in a list, and new ones go at the end
        today = today[: len(released)]
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            yield from missing(value, today[key], f"{place}.{key}") if key in today else [f"{place}.{key} is gone"]
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for n, (old, new) in enumerate(zip(released, today, strict=True)):
            yield from missing(old, new, f"{place}[{n}]")
    elif released != today:
        yield f"{place} was {released!r}, and is {today!r}"


async def rows_by_table(settings):
    tables = {}
    for store in stored.STORES:
        async with aclosing(Database(store, settings)) as database, database.read() as session:
            for name in await session.connection.run_sync(lambda connection: inspect(connection).get_table_names()):
                if not name.startswith("alembic_version"):
                    tables[store, name] = await session.rows(text(f'SELECT * FROM "{name}"'))
    return tables


@on_both_databases
async def test_migrations_keep_every_stored_row(recorded, settings):
    before = await rows_by_table(settings)
    await migrate_all(settings)
    after = await rows_by_table(settings)
    assert {store for (store, _), rows in before.items() if rows} >= {"clock", "engine", "intake", "tagging"}
    for table, rows in before.items():
        if rows:
            kept = Counter(tuple(row[column] for column in rows[0]) for row in after[table])
            assert not Counter(tuple(row.values()) for row in rows) - kept, table


@on_both_databases
async def test_the_api_shows_all_that_the_release_showed(market, recorded):
    await market.start()
    await market.settle()
    today = {question: await stored.ask(market, question) for question in recorded["answers"]}
    assert list(missing(recorded["answers"], today)) == []


@on_both_databases
async def test_each_outcome_replays_under_the_rules_that_cleared_it(market):
    await market.start(only=("engine",))
    assert [link["faults"] for link in await market.admin.items("/outcomes/chain")] == [[]] * 4
    for start in stored.CLEARED:
        replay = await market.admin.post("/replays", {"interval_start": start.isoformat()})
        assert replay["verdict"] in ("identical", "equivalent"), replay
    replay = await market.user("auction_monitor").post(f"/auction-outcomes/{fixtures.HOURLY}/replay")
    assert replay["is_identical"], replay


@on_both_databases
async def test_the_market_goes_on_trading_with_its_stored_orders_accounts_and_webhook(
    market, recorded, grid, listeners
):
    await market.start()
    await stored.connect(market, grid)
    sign_in = {"grant_type": "password", "username": "desk", "password": stored.PASSWORD}
    assert accepted(await market.http.post("/token", data=sign_in))["access_token"]

    await stored.clear_and_tag(market, stored.STILL_OPEN)
    tags = await market.admin.items("/tags", interval_start=stored.STILL_OPEN)
    assert sorted((each["seller"], each["mw"]) for each in tags) == [("P1", 16), ("P2", 24)]
    assert [link["faults"] for link in await market.admin.items("/outcomes/chain")] == [[]] * 5

    async def heard_of_the_match():
        signed = Webhook(recorded["throw_away_webhook_secret"])
        notices = [signed.verify(each.content, dict(each.headers)) for each in listeners.requests["p2.example"]]
        return any(each["type"] == "exchange.matched" for each in notices)

    await until(heard_of_the_match, "the webhook", within_s=30)


@pytest.mark.parametrize("backend", ["embedded+sqlite"])
async def test_an_open_auction_takes_bids_beside_its_stored_offer(market):
    await market.start(only=("intake",))
    await market.trader("P1").post("/auction-orders", fixtures.bid(fixtures.FIRM, (1, "25.00")))
    book = await market.user("auction_monitor").items("/auction-orders", auction=fixtures.FIRM)
    assert sorted((each["side"], each["participant"]) for each in book) == [("bid", "P1"), ("offer", "P2")]


@pytest.mark.parametrize("backend", ["embedded+sqlite"])
async def test_the_feed_shows_the_stored_events_with_every_released_field(market, release):
    """A new notifier reads the other services' stored events from the start."""
    (market.settings.data_dir / "notifier.sqlite3").unlink()
    await market.start()
    await market.settle()
    today = fields.feed(stored.feed_bodies(market.settings.data_dir))
    assert list(fields.breaks(fields.from_text((release / "feed.txt").read_text()), today)) == []


def test_every_stored_event_is_read_whole(archive):
    stores = [each for each in (archive / "sqlite").glob("*.sqlite3") if each.stem != "clock"]
    messages = [message for store in stores for message in stored.column(store, "SELECT envelope FROM outbox")]
    assert len(messages) > 100
    classes = fields.event_classes()
    for envelope in map(Envelope.model_validate_json, messages):
        event = classes[envelope.type].model_validate(envelope.data)
        assert list(missing(envelope.data, event.model_dump(mode="json", by_alias=True))) == []


def test_case_and_result_files_are_read_whole(archive):
    answers = stored.read_json(archive / "sqlite.json")["answers"]
    auction = answers[f"auction_monitor /auction-outcomes/{fixtures.HOURLY}"]
    documents = [(AuctionCase, auction["case"]), (AuctionResult, auction["result"])]
    for start in stored.CLEARED:
        outcome = f"admin /outcomes/{start.isoformat()}"
        documents += [(Case, answers[f"{outcome}/case"]), (Result, answers[f"{outcome}/result"])]
    for model, document in documents:
        assert list(missing(document, model.model_validate(document).model_dump(mode="json", by_alias=True))) == []


def test_an_exported_interval_still_replays(archive):
    ran = CliRunner().invoke(app, ["replay", "--from", str(archive / "export")])
    assert ran.exit_code == 0, ran.output


@pytest.mark.parametrize("command", ["replay", "audit"])
def test_a_command_reads_the_stores_before_any_service_has_upgraded_them(command, archive, tmp_path, monkeypatch):
    monkeypatch.setattr("seem_cli.hosting.runner.configure_logging", lambda level: None)
    monkeypatch.setattr("seem_cli.hosting.runner.tune_gc", lambda: None)
    shutil.copytree(archive / "sqlite", tmp_path, dirs_exist_ok=True)
    ran = CliRunner().invoke(app, [command, "--data-dir", str(tmp_path), "--day", "2026-07-15"])
    assert ran.exit_code == 0, ran.output
