"""The real worker process. Where a fault is needed, it is planted around the real solver, inside that process."""

from contextlib import aclosing
from datetime import timedelta
from pathlib import Path

import pytest
from prometheus_client import REGISTRY

from seem_engine.study import queue
from seem_engine.worker import client
from seem_market.intervals import cutoff_at, gate_at
from seem_sandbox.books import load_map
from seem_sandbox.client import until
from tests.engine.planted import plant
from tests.harness import START, accepted


@pytest.fixture
def start_with_fault(new_market, monkeypatch, tmp_path):
    async def start(fault, **settings):
        plant(monkeypatch, tmp_path / "solving", fault)
        market = new_market(**settings)
        await market.start_open()
        await market.submit_example()
        return market

    return start


async def test_a_worker_that_crashes_is_replaced_and_the_interval_clears(start_with_fault):
    market = await start_with_fault("if is_first: os._exit(9)")
    assert (await market.clear())["outcome"] == "cleared"
    assert len(await market.admin.items("/exchanges")) == 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("os._exit(9)", "died 3 times"), ("raise clearing.ResultWithheldError(['over its ATC'])", "over its ATC")],
)
async def test_an_interval_with_no_sound_result_is_withheld(start_with_fault, fault, cause):
    market = await start_with_fault(fault)
    stored = await market.clear()
    assert (stored["outcome"], stored["result"], len(stored["case"]["orders"])) == ("withheld", None, 4)
    assert cause in stored["cause"]
    assert await market.admin.items("/exchanges") == []
    assert {each["status"] for each in await market.admin.items("/orders")} == {"uncleared"}


async def test_a_worker_that_ignores_the_time_limit_is_killed(start_with_fault, monkeypatch):
    monkeypatch.setattr(client, "KILL_GRACE_S", 0)
    market = await start_with_fault("time.sleep(600)", time_limit_s=0.2)
    assert (await market.clear())["outcome"] == "time_limit"


@pytest.mark.parametrize("fault", ["time.sleep(600)", "while marker.exists(): time.sleep(0.001)"])
async def test_a_solve_that_is_not_done_by_the_cutoff_is_missed(start_with_fault, tmp_path, fault):
    market = await start_with_fault(fault)
    market.clock.time = gate_at(START)

    async def is_solving():
        return (tmp_path / "solving").exists()

    await until(is_solving, "the solve to begin", within_s=60)
    market.clock.time = cutoff_at(START)
    (tmp_path / "solving").unlink()
    stored = await market.outcome()
    assert (stored["outcome"], stored["result"]) == ("missed", None)
    assert (await market.user("auditor").send("GET", f"/outcomes/{START.isoformat()}/slow-solve")).is_success
    assert await market.admin.items("/exchanges") == []


async def test_a_slow_solve_alerts_while_it_is_still_running(start_with_fault):
    market = await start_with_fault("time.sleep(600)")
    accepted(await market.admin.send("PUT", "/parameters", {"time_limit_s": 5}))
    before = slow_alerts()
    market.clock.time = gate_at(START)

    async def has_alerted():
        return slow_alerts() > before

    await until(has_alerted, "the alert", within_s=60)
    assert [each["stage"] for each in await market.admin.items("/outcomes")] == ["solving"]


def slow_alerts():
    return REGISTRY.get_sample_value("seem_alerts_total", {"service": "engine", "alert": "slow_solve"})


async def test_under_best_found_a_late_solve_is_told_to_stop_before_the_cutoff(start_with_fault, tmp_path):
    market = await start_with_fault("pass")
    accepted(await market.admin.send("PUT", "/parameters", {"at_time_limit": "best_found"}))
    market.clock.time = cutoff_at(START) - timedelta(seconds=60)
    assert (await market.outcome())["outcome"] == "cleared"
    assert float((tmp_path / "solving").read_text()) <= 50


async def test_the_auditor_alone_is_told_of_a_slow_solve(start_with_fault, monkeypatch):
    monkeypatch.setattr(queue, "_HEAD_START_S", 0)
    monkeypatch.setattr(queue, "NICENESS", 0)  # a busy test machine would starve it
    market = await start_with_fault("pass", time_limit_s=1e-9)
    auditor = market.user("auditor")
    await market.clear()

    async def studies_sent_to(user):
        return [each["data"] for each in await user.items("/events") if each["type"] == "audit.slow_solve"]

    [study] = await until(lambda: studies_sent_to(auditor), "the study", within_s=60)
    assert (study["finding"], len(study["trials"])) == ("no_single_participant", 4)
    assert await auditor.get(f"/outcomes/{START.isoformat()}/slow-solve") == study
    assert await studies_sent_to(market.admin) == await studies_sent_to(market.trader("P1")) == []


def session_niceness(pid):
    return int(Path(f"/proc/{pid}/autogroup").read_text().split()[-1])


@pytest.mark.skipif(not Path("/proc/self/autogroup").exists(), reason="only Linux shares processors among sessions")
async def test_a_worker_of_low_priority_is_also_low_among_sessions():
    async with aclosing(client.Worker(niceness=3)) as low:
        await low.prepare(load_map())
        assert session_niceness(low._process.pid) == 3
