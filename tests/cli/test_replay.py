import asyncio
import json
from contextlib import aclosing

import pytest

from seem_common.clock import open_real_clock
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.settings import Settings
from seem_engine.chain import linked
from seem_engine.clearing import ENGINE_VERSION, clear
from seem_engine.outcomes import StoredOutcome
from seem_engine.tables import TABLES, outcomes
from seem_market.intervals import INTERVAL
from tests.cases import bid, case_of, offer
from tests.cli.test_clear import seem
from tests.harness import START

ORDERS = [offer("O", "P", "X", 12, "20"), bid("B", "Q", "Y", 12, "30")]


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    """Two cleared intervals, and then a missed one."""
    settings = Settings(data_dir=tmp_path_factory.mktemp("market"))

    async def store():
        async with aclosing(Database("clock", settings)) as clock, aclosing(Database("engine", settings)) as engine:
            await open_real_clock(clock)
            await migrate(engine, [TABLES])
            row = None
            for n, start in enumerate(START + n * INTERVAL for n in range(3)):
                case = case_of(ORDERS, atc={"X/X-Y": 4 + 4 * n}, interval_start=start)
                cleared = {"outcome": "cleared", "seed": n, "case": case, "result": clear(case, n)}
                facts = {**cleared, "engine_version": ENGINE_VERSION} if n < 2 else {"outcome": "missed"}
                row = linked(StoredOutcome(interval_start=start, decided_at=start, **facts).as_row(), row)
                async with engine.write() as session:
                    await session.insert_new(outcomes, row)

    asyncio.run(store())
    return settings.data_dir


@pytest.fixture
def replay(data_dir, monkeypatch):
    monkeypatch.setattr("seem_cli.hosting.runner.configure_logging", lambda level: None)
    monkeypatch.setattr("seem_cli.hosting.runner.tune_gc", lambda: None)
    return lambda *arguments: seem("replay", "--data-dir", data_dir, *arguments)


def test_the_latest_interval_or_a_whole_day_is_replayed(replay):
    done = replay()
    assert done.exit_code == 0
    assert done.stdout.startswith("Interval 2026-07-15 14:30 CDT: identical.")
    lines = [json.loads(line) for line in replay("--day", "2026-07-15", "--json").stdout.splitlines()]
    assert [(each["verdict"], each["replayed_total_benefit"]) for each in lines] == [
        ("identical", "10.00"),
        ("identical", "20.00"),
    ]


def test_an_export_is_a_case_file_and_replays_by_itself_until_it_is_edited(replay, tmp_path):
    folder = tmp_path / "export"
    assert replay("2026-07-15T14:30-05:00", "--export", folder).exit_code == 0
    cleared = seem("clear", folder / "case.json", "--seed", 1, "--json")
    assert json.loads(cleared.stdout) == json.loads((folder / "result.json").read_text())
    assert seem("replay", "--from", folder).exit_code == 0
    assert "cannot be written as a new folder" in replay("--export", folder).stderr

    (folder / "result.json").write_text((folder / "result.json").read_text().replace('"25.00"', '"26.00"'))
    done = seem("replay", "--from", folder)
    assert done.exit_code == 1
    assert all(words in done.stdout for words in ("altered", "result does not match", "price should be 25.00"))


def test_a_what_if_prints_the_difference(replay, tmp_path):
    (changes := tmp_path / "changes.json").write_text('{"atc_mw": {"X/X-Y": 12}}', encoding="utf-16")
    lines = [" ".join(line.split()) for line in replay("--what-if", changes).stdout.splitlines()]
    assert lines[0].endswith("changes by +10.00 dollars.")
    assert {"After 30.00 12 1", "B Q bid 8 12 congestion -", "X/X-Y 8 12"} <= set(lines)
    changes.write_text('{"remove_orders": ["N"]}')
    done = replay("--what-if", changes)
    assert (done.exit_code, done.stderr) == (2, f"seem: {changes}: remove_orders: unknown order 'N'\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["2026-07-15T14:15"], "has no UTC offset"),
        (["2026-07-15T14:45-05:00"], "has no case, since it was missed"),
        (["2026-07-15T20:00-05:00"], "has no outcome"),
        (["--day", "2026-07-16"], "no interval has a stored case on 2026-07-16"),
        (["--day", "9999-12-31"], "outside the years"),
        (["--data-dir", "nowhere"], "holds no market"),
        (["--from", "nowhere"], "link.json: cannot be read"),
    ],
)
def test_bad_input_exits_2_with_its_cause(replay, arguments, message):
    done = replay(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
