import asyncio
import json
from contextlib import aclosing
from datetime import timedelta

import pytest

from benchmarks.reports_history import interval_events, opening_events
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.clock import open_fast_clock
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.runtime import Runtime
from seem_common.settings import Settings
from seem_engine.clearing import clear
from seem_reporting.service import SERVICE
from tests.cases import bid, case_of, offer
from tests.cli.test_clear import seem
from tests.harness import START


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    """One interval whose exchange is over its ATC, and then a day without any."""
    settings = Settings(data_dir=tmp_path_factory.mktemp("market"))
    orders = [offer("O", "P", "X", 8, "20"), bid("B", "Q", "Y", 8, "30")]
    case = case_of(orders, atc={"X/X-Y": 4, "Y/X-Y": 8})
    events = [*opening_events(case, START), *interval_events(case, clear(case_of(orders), 0), START)]

    async def store():
        async with aclosing(Database("clock", settings)) as clock, aclosing(Database("reporting", settings)) as own:
            runtime = Runtime(own, await open_fast_clock(clock, START + timedelta(1)), settings, EmbeddedTransport([]))
            await migrate(own, SERVICE.all_tables)
            async with runtime.write() as tx:
                for event in events:
                    await SERVICE.handlers[type(event)](tx, event)

    asyncio.run(store())
    return settings.data_dir


@pytest.fixture
def audit(data_dir, monkeypatch):
    monkeypatch.setattr("seem_cli.hosting.runner.configure_logging", lambda level: None)
    monkeypatch.setattr("seem_cli.hosting.runner.tune_gc", lambda: None)
    monkeypatch.setattr("seem_reporting.audit.runs.alert", lambda *names, **details: None)
    return lambda *arguments: seem("audit", "--data-dir", data_dir, *arguments)


def test_it_exits_1_and_lists_the_findings_when_a_screen_fails(audit):
    done = audit("--day", "2026-07-15", "--through", "2026-07-16")
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.exit_code == 1
    assert "atc failed 1 exchanges 1" in lines
    assert "atc 2026-07-15 14:15 CDT, X/X-Y: 8 MW was matched over it, and its ATC was 4 MW." in lines


def test_by_default_it_screens_today_and_records_the_run(audit):
    first, second = (audit("--json") for _ in range(2))
    run = json.loads(second.stdout)
    assert (second.exit_code, run["status"], run["first_day"], run["findings"]) == (0, "passed", "2026-07-16", [])
    assert run["id"] == json.loads(first.stdout)["id"] + 1


def test_a_bad_range_exits_2_with_its_cause(audit):
    done = audit("--day", "2026-07-17")
    assert (done.exit_code, done.stderr) == (2, "seem: --day: must be from 2000-01-01 to 2026-07-16\n")
