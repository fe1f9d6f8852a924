from seem_market.intervals import INTERVAL, cutoff_at, gate_at
from tests.harness import START, accepted, order, refused
from tests.parts import on_both_databases

NEXT = START + INTERVAL


@on_both_databases
async def test_a_halt_stops_clearing_and_new_orders_but_not_cancels(new_market):
    market = new_market()
    await market.start_open()
    placed, later = await market.submit_example(), await market.submit_example(NEXT)
    operator, trader = market.user("operator"), market.trader("P1")
    halt = await operator.post("/halts", {"reason": "Bad ATC from a provider"})
    await market.settle()

    assert (await trader.get("/clock"))["halted"]
    assert [each["reason"] for each in await trader.items("/halts")] == ["Bad ATC from a provider"]
    assert refused(await operator.send("POST", "/halts", {"reason": "again"}))[0] == "market_halted"
    assert refused(await trader.send("POST", "/orders", order()))[0] == "market_halted"
    assert refused(await trader.send("PATCH", f"/orders/{placed['P1']['id']}", {"mw": 8}))[0] == "market_halted"
    assert accepted(await trader.send("DELETE", f"/orders/{later['P1']['id']}"))["status"] == "cancelled"

    assert (await market.clear())["outcome"] == "halted"
    assert {each["status"] for each in await market.admin.items("/orders", interval_start=START)} == {"uncleared"}
    assert await market.admin.items("/exchanges") == []

    resumed = await operator.post(f"/halts/{halt['id']}/resume")
    assert await operator.post(f"/halts/{halt['id']}/resume") == resumed
    await market.settle()
    await market.trader("P4").post("/orders", order("bid", interval_start=NEXT.isoformat(), price="1.00"))
    assert [each["mw"] for each in (await market.clear(NEXT))["result"]["exchanges"]] == [24]


async def test_a_halt_covers_exactly_the_gates_that_pass_during_it(new_market):
    market = new_market()
    await market.start(without=("engine",))
    operator = market.user("operator")
    await operator.post(f"/halts/{(await operator.post('/halts', {'reason': 'brief'}))['id']}/resume")
    market.clock.time = gate_at(START)
    halt = await operator.post("/halts", {"reason": "just after the gate"})
    await market.start()
    assert (await market.outcome())["outcome"] == "cleared"

    await market.stop()
    market.clock.time = cutoff_at(NEXT)
    await market.start()
    await operator.post(f"/halts/{halt['id']}/resume")
    assert (await market.outcome(NEXT))["outcome"] == "halted"
    assert refused(await operator.send("POST", "/halts/9/resume"))[0] == "not_found"
