"""An interval whose work keeps timing out is missed, and the next one clears."""

import pytest
from sqlalchemy import select, text

from seem_engine import decider
from seem_engine.tables import order_events, pending
from seem_intake import handlers
from seem_market.intervals import INTERVAL, cutoff_at, gate_at
from seem_sandbox.client import until
from tests.harness import START

pytestmark = pytest.mark.parametrize("backend", ["embedded+postgresql"])
NEXT = START + INTERVAL


@pytest.fixture
async def trading(new_market):
    market = new_market()
    await market.start_open(without=("identity", "notifier", "reporting", "tagging"))
    await market.submit_example()
    await market.submit_example(NEXT)
    return market


async def time_out(tx):
    await tx.execute(text("SET LOCAL statement_timeout = 50"))
    await tx.execute(text("SELECT pg_sleep(600)"))


async def test_a_seal_that_keeps_timing_out_costs_only_its_interval_and_can_be_redriven(trading, monkeypatch):
    market, operator, letters = trading, trading.user("operator"), "/services/intake/dead-letters"
    make_seal = handlers._make_seal

    async def slow_seal(tx, start):
        return await (time_out(tx) if start == START else make_seal(tx, start))

    with monkeypatch.context() as flood:
        flood.setattr(handlers, "_make_seal", slow_seal)
        market.clock.time = gate_at(START)
        [first, *_] = await until(lambda: operator.items(letters), "the dead letter", within_s=60)
        assert "timing out" in first["cause"]
        market.clock.time = cutoff_at(START)
        assert (await market.outcome())["outcome"] == "missed"
        assert len((await market.clear(NEXT))["result"]["exchanges"]) == 2

    for letter in await operator.items(letters):
        await operator.post(f"{letters}/{letter['id']}/redrive")
    of_the_missed = await market.admin.items("/orders", interval_start=START)
    assert [(each["status"], each["reason"]) for each in of_the_missed] == [("uncleared", "missed")] * 4


async def test_an_outcome_that_cannot_be_stored_is_shown_and_holds_up_no_later_one(trading, monkeypatch):
    market, store = trading, decider._Decider._store
    monkeypatch.setattr("seem_common.jobs._LONGEST_ITEM_PAUSE_S", 0.5)

    async def slow_store(self, stored, waiting):
        if stored.interval_start == START:
            async with market.runtimes["engine"].write() as tx:
                await time_out(tx)
        await store(self, stored, waiting)

    with monkeypatch.context() as fault:
        fault.setattr(decider._Decider, "_store", slow_store)
        assert len((await market.clear(NEXT))["result"]["exchanges"]) == 2
        [failing] = (await market.user("operator").get("/services/engine/status"))["failing_jobs"]
        assert (failing["job"], failing["item"]) == ("decide_intervals", "2026-07-15 19:15:00+00:00")
    assert (await market.outcome())["outcome"] == "missed"


async def test_the_inputs_of_a_decided_interval_are_deleted_a_few_at_a_time(trading, monkeypatch):
    monkeypatch.setattr(decider, "_FORGOTTEN_AT_ONCE", 3)
    await trading.clear()

    async def left():
        async with trading.runtimes["engine"].read() as session:
            is_done = not await session.rows(pending.select())
            return is_done and await session.values(select(order_events.c.interval_start))

    assert await until(left, "the inputs to go", within_s=60) == [NEXT] * 4
