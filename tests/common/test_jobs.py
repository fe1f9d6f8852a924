"""Whatever goes wrong in a background loop, it is shown, and the loop starts again."""

import asyncio
from functools import partial

import pytest

from seem_common.jobs import Job
from seem_common.observability.telemetry import ALERTS
from seem_sandbox.client import until
from tests.common.toy_service import started, supervised
from tests.harness import accepted, order, refused


@pytest.fixture(autouse=True)
def _restart_soon(monkeypatch):
    monkeypatch.setattr("seem_common.jobs.RESTART_AFTER_S", 0)
    monkeypatch.setattr("seem_common.jobs.RESTART_PAUSE_S", 0.01)


@pytest.fixture
async def runtime(settings):
    async with started(settings) as bus:
        yield bus.reader


async def eventually(condition):
    return await until(lambda: asyncio.sleep(0, condition()), "the job", within_s=30)


async def fails():
    raise ValueError("at $31.41")


async def loses_its_connection():
    raise ConnectionResetError


async def hangs():
    await asyncio.Event().wait()


async def is_cancelled_by_a_library():
    raise asyncio.CancelledError


async def works():
    return "done"


@pytest.mark.parametrize("fault", [fails, loses_its_connection, hangs, is_cancelled_by_a_library])
async def test_a_job_with_a_fault_in_its_own_state_is_shown_until_a_fresh_start_mends_it(runtime, fault):
    steps, shown_at_start = iter([(fault, 0.01), (partial(asyncio.sleep, 0.01), 60)]), []
    restarts = ALERTS.labels(runtime.name, "job_restarted").collect
    before = restarts()[0].samples[0].value

    async def loop():
        shown_at_start.append(len(list(runtime.job.failing())))
        step, limit_s = next(steps)
        await runtime.repeat(step, idle_s=0, limit_s=limit_s)

    async with supervised(loop, runtime) as job:
        await eventually(lambda: len(shown_at_start) == 2 and not list(job.failing()))
    assert shown_at_start == [0, 1]
    assert restarts()[0].samples[0].value == before + 1


async def test_a_job_that_fails_before_its_loop_begins_is_shown_without_the_errors_text(runtime):
    async with supervised(fails, runtime) as job:
        [failing] = await eventually(lambda: [each for each in job.failing() if each.failures > 1])
    assert failing.cause.startswith("ValueError in fails")
    assert "31.41" not in failing.cause


async def test_a_job_that_hangs_even_as_it_is_ended_is_shown(runtime):
    async def step():
        try:
            await hangs()
        finally:
            await hangs()

    async with supervised(lambda: runtime.repeat(step, idle_s=0, limit_s=0.01), runtime) as job:
        [failing] = await eventually(lambda: list(job.failing()))
    assert "hangs" in failing.cause


@pytest.mark.parametrize("fault", [fails, hangs])
async def test_an_item_that_fails_is_shown_and_sits_out_until_it_is_gone(fault, monkeypatch):
    monkeypatch.setattr("seem_common.jobs._pause_s", lambda *_: 3600)
    job = Job("toy", "toy")
    assert [await job.attempt("first", fault(), 0.01), await job.attempt("second", works())] == [None, "done"]
    assert job.due(["first", "third"]) == ["third"]
    assert [each.item for each in job.failing()] == ["first"]
    job.due(["third"])
    assert list(job.failing()) == []


async def test_an_outage_is_not_held_against_an_item():
    job = Job("toy", "toy")
    with pytest.raises(ConnectionResetError):
        await job.attempt("first", loses_its_connection())
    assert job.due(["first"]) == ["first"]


@pytest.mark.parametrize("fault", [fails, hangs])
async def test_a_task_beside_the_loop_is_shown_from_its_failure_to_its_next_success(fault):
    job = Job("toy", "toy")
    await job.start_task("PTP1", fault, 0.01)
    job.due([])
    assert [each.item for each in job.failing()] == ["PTP1"]
    await job.start_task("PTP1", works)
    assert list(job.failing()) == []


async def test_a_failing_consumer_shows_everywhere_while_intake_stays_in_service(intake_market, monkeypatch):
    market = intake_market

    async def readiness_once_it_is(status):
        async def look():
            answer = accepted(await market.http.get(f"{market.url}/readyz"))
            return answer["status"] == status and answer

        return await until(look, status, within_s=30)

    with monkeypatch.context() as fault:
        fault.setattr(market.runtimes["intake"].subscription, "receive", fails)
        assert (await readiness_once_it_is("degraded"))["detail"] == "These jobs are failing: intake consumer."
        status = await market.user("operator").get("/services/intake/status")
        assert [each["job"] for each in status["failing_jobs"]] == ["consumer"]
        assert 'seem_failing_jobs{service="intake"} 1.0' in (await market.http.get(f"{market.url}/metrics")).text
        assert (await market.trader("P1").post("/orders", order()))["status"] == "submitted"
    await readiness_once_it_is("ok")


async def test_a_service_whose_job_is_cancelled_from_outside_is_not_ready(intake_market):
    [task] = (each for each in asyncio.all_tasks() if each.get_name() == "intake/consumer")
    task.cancel()
    await asyncio.wait([task])
    assert refused(await intake_market.http.get(f"{intake_market.url}/readyz")) == ("unavailable", None)
