import asyncio
from datetime import timedelta

import pytest
from sqlalchemy import select

from seem_common.bus.tables import outbox
from seem_common.events.scheduler import IntervalClosed
from seem_common.market_state.gate import seals
from seem_intake import handlers
from seem_intake.turns import LARGE_WRITE_ORDERS
from seem_market.intervals import gate_at
from tests.harness import PARTICIPANTS, START, accepted, at, order, refused
from tests.parts import on_both_databases

pytestmark = on_both_databases


async def seal(runtime):
    async with runtime.write() as tx:
        await handlers.seal(tx, IntervalClosed(interval_start=START))
    return tx.events[0]


async def test_the_seal_waits_for_an_order_in_flight(intake_market):
    intake = intake_market.runtimes["intake"]
    async with intake.write() as tx:
        await intake_market.place(tx, "P1", [order()])
        sealing = asyncio.create_task(seal(intake))
        await asyncio.wait([sealing], timeout=0.3)  # its chance to overtake
    assert (await sealing).orders.count == 1


async def test_small_writes_go_on_while_the_seal_waits_for_a_large_one(intake_market, backend):
    if "sqlite" in backend:
        pytest.skip("SQLite has one writer at a time")
    intake = intake_market.runtimes["intake"]
    async with intake.write() as tx:
        await intake_market.place(tx, "P1", [order(mw=4)] * (LARGE_WRITE_ORDERS + 1))
        sealing = asyncio.create_task(seal(intake))
        await asyncio.wait([sealing], timeout=0.3)  # its chance to get in the way
        await intake_market.trader("P2").post("/orders", order())
    assert (await sealing).orders.count == LARGE_WRITE_ORDERS + 2


async def test_a_seal_closes_the_gate_even_if_this_clock_is_behind(intake_market):
    first = await seal(intake_market.runtimes["intake"])
    assert refused(await intake_market.trader("P1").send("POST", "/orders", order())) == (
        "gate_closed",
        "interval_start",
    )
    assert await seal(intake_market.runtimes["intake"]) == first


async def test_a_late_close_does_not_extend_the_gate(new_market):
    market = new_market()
    await market.start(without=("scheduler",))
    await market.open()
    await market.submit_example()
    market.clock.time = gate_at(START) + timedelta(minutes=1)
    assert refused(await market.trader("P1").send("POST", "/orders", order()))[0] == "gate_closed"
    accepted(await market.trader("P3").send("PUT", "/profile", {"counterparties": []}))
    accepted(await market.admin.send("PUT", "/participants/P2", {}))
    await market.settle()
    async with market.runtimes["intake"].read() as session:
        assert await session.rows(select(seals)) == []

    await market.start()
    assert sum(each["mw"] for each in (await market.outcome())["result"]["exchanges"]) == 40
    await market.trader("P1").post("/orders", order(interval_start=at("14:30").isoformat()))
    later = {each["code"]: each for each in (await market.clear(at("14:30")))["case"]["participants"]}
    assert (later["P3"]["counterparties"], "P2" in later) == ([], False)


async def test_orders_that_race_the_gate_on_two_replicas_are_in_the_case_exactly_if_acknowledged(new_market):
    replicas = [new_market(), new_market()]
    for replica in replicas:
        await replica.start()
    market = replicas[0]
    await market.open()
    acknowledged, turned_away = {}, []

    async def trade(trader):
        for n in range(500):
            answer = await trader.send("POST", "/orders", order())
            if answer.is_success:
                placed = answer.json()
                acknowledged[placed["id"]] = 24
                if n % 2 and (answer := await trader.send("PATCH", f"/orders/{placed['id']}", {"mw": 8})).is_success:
                    acknowledged[placed["id"]] = 8
            if answer.is_error:
                turned_away.append(refused(answer)[0])
                return
            if len(acknowledged) >= 30:
                market.clock.time = gate_at(START)

    await asyncio.gather(*(trade(replica.trader(code)) for replica in replicas for code in PARTICIPANTS))
    stored = await market.outcome()
    assert turned_away == ["gate_closed"] * 8
    assert {each["id"]: each["mw"] for each in stored["case"]["orders"]} == acknowledged
    assert len(await market.admin.items("/orders", limit=1000)) == len(acknowledged)
    await replicas[1].stop()
    async with market.runtimes["engine"].read() as session:
        assert len(await session.rows(select(outbox).where(outbox.c.topic == "seem.engine.outcomes"))) == 1
