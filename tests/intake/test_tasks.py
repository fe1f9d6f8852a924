"""Work on more orders than one step takes."""

from datetime import UTC, datetime

import pytest
from sqlalchemy import delete

from seem_engine.tables import order_events
from seem_intake.tables import tasks
from seem_intake.tasks import take_step
from seem_market.intervals import cutoff_at
from seem_sandbox.client import until
from tests.harness import START, at, order
from tests.parts import on_both_databases

pytestmark = on_both_databases
WHY = {"reason": "Flooding"}


@pytest.fixture(autouse=True)
def _small_steps(monkeypatch):
    monkeypatch.setattr("seem_intake.tasks.ORDERS_PER_STEP", 2)


@pytest.fixture
def job(monkeypatch):
    """Stops the job. Awaiting the fixture's value then does all that is left."""

    async def do_nothing(runtime):
        return False

    async def finish(market):
        while await take_step(market.runtimes["intake"]):
            pass

    monkeypatch.setattr("seem_intake.tasks.take_step", do_nothing)
    return finish


async def opened(new_market, *services):
    market = new_market()
    await market.start_registered(only=("network", "intake", *services))
    return market


async def statuses(market):
    return sorted(each["status"] for each in await market.admin.items("/orders", participant="P1"))


async def test_every_draft_and_every_order_of_a_missed_interval_ends_and_is_announced_once(new_market):
    market = await opened(new_market, "scheduler", "engine", "notifier")
    await market.trader("P1").post("/orders/batches", {"items": [order(draft=True), order()] * 5})
    market.clock.time = cutoff_at(START)

    async def have_ended():
        return await statuses(market) == ["uncleared"] * 5 + ["unsubmitted"] * 5

    await until(have_ended, "the orders to end", within_s=60)
    await market.settle()
    types = [each["type"] for each in await market.trader("P1").items("/events")]
    assert (types.count("order.uncleared"), types.count("order.unsubmitted")) == (5, 5)


async def test_a_suspension_goes_on_after_a_reinstatement_but_spares_later_orders(new_market, job):
    market = await opened(new_market)
    await market.trader("P1").post("/orders/batches", {"items": [order()] * 5})
    for action in "suspend", "reinstate":
        await market.admin.post(f"/participants/P1/{action}", WHY)
        await market.settle()
    assert (await statuses(market)).count("cancelled") == 2
    market.clock.time = at("13:51")
    kept = await market.trader("P1").post("/orders", order())
    await job(market)
    assert [each["id"] for each in await market.admin.items("/orders", status="submitted")] == [kept["id"]]


async def test_a_task_that_keeps_failing_does_not_hold_up_the_others(new_market, job):
    market = await opened(new_market)
    async with market.runtimes["intake"].write() as tx:
        await tx.insert_new(tasks, {"key": "spoiled", "stepped_at": datetime(2000, 1, 1, tzinfo=UTC), "document": "{}"})
    await market.trader("P1").post("/orders/batches", {"items": [order()] * 5})
    await market.admin.post("/participants/P1/suspend", WHY)
    await market.settle()
    await job(market)
    assert await statuses(market) == ["cancelled"] * 5


async def test_a_suspended_participants_order_that_is_not_yet_cancelled_does_not_trade(new_market, job):
    market = new_market()
    await market.start_open(only=("network", "intake", "transmission", "scheduler", "engine"))
    await market.trader("P1").post("/orders/batches", {"items": [order()] * 3})
    await market.trader("P3").post("/orders", order("bid"))
    await market.admin.post("/participants/P1/suspend", WHY)
    await market.settle()
    assert (await market.clear())["result"]["exchanges"] == []
    assert await statuses(market) == ["cancelled", "cancelled", "error"]


async def test_an_engine_that_lost_its_copy_is_sent_every_order_again(new_market, monkeypatch):
    monkeypatch.setattr("seem_engine.decider._FIRST_RESEND_S", 0.3)
    market = new_market()
    await market.start_open(only=("network", "intake", "transmission", "scheduler", "engine"))
    await market.trader("P1").post("/orders/batches", {"items": [order()] * 5 + [order(draft=True)]})
    await market.settle()
    async with market.runtimes["engine"].write() as tx:
        assert "draft" not in str(await tx.values(delete(order_events).returning(order_events.c.document)))
    assert len((await market.clear())["case"]["orders"]) == 5
