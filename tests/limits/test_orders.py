import asyncio

import pytest
from sqlalchemy import delete, text

from seem_common.auth.limits import usage
from seem_intake.tables import dead_mans_switches, orders, public_price, tasks, trading_controls
from seem_market.intervals import INTERVAL, gate_at
from tests.harness import START, accepted, order, refused
from tests.limits.fixtures import limit_in, limited_market, setting_in
from tests.parts import on_both_databases

LIMITS = {"max_orders_per_interval": 3, "max_open_orders": 5, "max_order_changes_per_interval": 2}


def later(count, **fields):
    return order(interval_start=(START + count * INTERVAL).isoformat(), **fields)


@pytest.fixture
async def market(new_market):
    return await limited_market(new_market, "identity", "intake", **LIMITS, max_kept_answers_kib_per_day=2)


async def fill(trader):
    """One order of each open status, and a cancelled one."""
    placed = [await trader.post("/orders", each) for each in (order(), order(draft=True), order())]
    accepted(await trader.send("DELETE", f"/orders/{placed[2]['id']}"))
    return placed


async def test_orders_of_any_status_fill_an_interval_for_every_way_in(market):
    trader, agent = market.trader("P1"), market.trader("P2")
    await market.user("security_admin", "P1").post("/agents", {"agent": "P2"})
    await market.settle()
    await fill(trader)
    sheet = f"side,location,interval_start,mw,price\noffer,BA1.GEN,{START.isoformat()},4,30"
    answers = [
        await trader.send("POST", "/orders", order()),
        await trader.send("POST", "/orders", order(draft=True), key="once"),
        await trader.send("POST", "/orders/ranges", order(interval_end=(START + 2 * INTERVAL).isoformat())),
        await trader.send("POST", "/orders/batches", {"items": [later(1), order()], "all_or_none": True}),
        await trader.send("POST", "/orders/uploads", content=sheet, content_type="text/csv"),
        await trader.send("POST", "/orders/uploads", content=sheet, content_type="text/csv", dry_run=True),
        await agent.send("POST", "/orders", order(participant="P1")),
    ]
    assert {limit_in(each) for each in answers} == {"max_orders_per_interval"}
    assert len(await trader.items("/orders")) == 3
    assert (await agent.post("/orders", order()))["participant"] == "P2"


async def test_a_batch_keeps_the_orders_that_fit(market):
    batch = await market.trader("P1").post("/orders/batches", {"items": [order()] * 4 + [later(1)] * 3})
    limits = [each["problem"] and setting_in(each["problem"]) for each in batch["items"]]
    assert limits == [None, None, None, "max_orders_per_interval", None, None, "max_open_orders"]


async def test_a_gate_frees_its_intervals_share_of_the_open_orders(market):
    trader = market.trader("P1")
    await trader.post("/orders/batches", {"items": [order()] * 2 + [later(1)] * 3})
    assert limit_in(await trader.send("POST", "/orders", later(2))) == "max_open_orders"
    market.clock.time = gate_at(START)
    assert (await trader.post("/orders/batches", {"items": [later(2)] * 3}))["accepted"] == 2


async def test_an_order_that_is_refused_for_another_cause_takes_no_room(market):
    trader = market.trader("P1")
    items = [order(client_order_id="a"), order(client_order_id="a"), order(mw=100_000)]
    assert (await trader.post("/orders/batches", {"items": items}))["accepted"] == 1
    assert (await trader.post("/orders/batches", {"items": [order()] * 3}))["accepted"] == 2


async def test_a_retry_at_the_limit_is_told_that_its_first_try_is_on_the_book(market):
    trader, named = market.trader("P1"), order(client_order_id="last")
    await trader.post("/orders/batches", {"items": [order(), order(), named]})
    assert refused(await trader.send("POST", "/orders", named)) == ("duplicate", "client_order_id")


async def test_at_every_limit_a_participant_can_still_submit_a_draft_and_cancel(market):
    trader = market.trader("P1")
    live, draft, _ = await fill(trader)
    for mw in 4, 8:
        accepted(await trader.send("PATCH", f"/orders/{live['id']}", {"mw": mw}, key=f"change {mw}"))
    assert limit_in(await trader.send("PATCH", f"/orders/{draft['id']}", {"mw": 4})) == "max_order_changes_per_interval"
    assert limit_in(await trader.send("POST", "/orders", later(1), key="new")) == "max_kept_answers_kib_per_day"

    assert (await trader.post(f"/orders/{draft['id']}/submit"))["status"] == "submitted"
    accepted(await trader.send("DELETE", f"/orders/{live['id']}", key="one"))
    for _ in "first try", "retry":
        assert accepted(await trader.send("DELETE", "/orders", all=True, key="all"))["ids"] == [draft["id"]]


@on_both_databases
async def test_the_limits_hold_exactly_when_orders_come_at_once_to_two_replicas(new_market):
    limits = {"max_orders_per_interval": 20, "max_open_orders": 50}
    market, other = await limited_market(new_market, "intake", **limits), new_market(**limits)
    await other.start(only=("intake",))
    requests = [
        replica.trader("P1").send("POST", *request)
        for n in range(12)
        for replica in (market, other)
        for request in (("/orders", later(n % 4)), ("/orders/batches", {"items": [later(0)] * 2 + [later(n)] * 2}))
    ]
    assert {each.status_code for each in await asyncio.gather(*requests)} <= {200, 201, 409}
    assert len(await market.admin.items("/orders")) == 50
    assert len(await market.admin.items("/orders", interval_start=START)) <= 20


@on_both_databases
async def test_orders_stored_before_there_were_limits_count_and_can_be_cancelled(new_market):
    old = await limited_market(new_market, "intake")
    await old.trader("P1").post("/orders/batches", {"items": [order(draft=True)] * 4})
    async with old.runtimes["intake"].write() as tx:  # back to the released tables
        await tx.execute(delete(usage))
        added = [each for each in orders.indexes if each.name in ("orders_by_status", "open_orders")]
        for each in tasks, trading_controls, dead_mans_switches, public_price, *added:
            await tx.connection.run_sync(each.drop)
        await tx.execute(text("UPDATE alembic_version_intake SET version_num = '0001'"))
    await old.stop()

    market = new_market(**LIMITS)
    await market.start(only=("intake",))
    assert limit_in(await market.trader("P1").send("POST", "/orders", order())) == "max_orders_per_interval"
    assert accepted(await market.trader("P1").send("DELETE", "/orders", all=True))["cancelled"] == 4
