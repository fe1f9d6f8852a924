"""The real worker process. Where a fault is needed, it is planted around the real solver, inside that process."""

import sys

import pytest

from seem_engine import worker
from seem_market.intervals import cutoff_at, gate_at
from seem_sandbox.client import until
from tests.harness import START

PLANTED = """
import os, pathlib, time
from seem_engine import clearing, worker_main
marker, real_clear = pathlib.Path({marker!r}), clearing.clear
def clear(*arguments):
    is_first = not marker.exists()
    marker.write_text(str(os.getpid()))
    {fault}
    return real_clear(*arguments)
clearing.clear = clear
worker_main.main()
"""


@pytest.fixture
def start_with_fault(new_market, monkeypatch, tmp_path):
    async def start(fault, **settings):
        program = PLANTED.format(marker=str(tmp_path / "solving"), fault=fault)
        monkeypatch.setattr(worker, "WORKER_COMMAND", (sys.executable, "-c", program))
        market = new_market(**settings)
        await market.start()
        await market.open()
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
    monkeypatch.setattr(worker, "KILL_GRACE_S", 0)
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
    assert await market.admin.items("/exchanges") == []
