"""A security administrator's stop, and a client's dead man's switch."""

import asyncio
from datetime import timedelta

import pytest

from seem_common.auth.tokens import Caller, Tokens
from seem_sandbox.client import until
from tests.auction.fixtures import FIRM, offer, register
from tests.harness import accepted, order, refused
from tests.parts import on_both_databases

SERVICES = ("identity", "network", "intake")


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_registered(only=SERVICES)
    await register(market, "P1")
    return market


async def open_orders(user):
    return [each for path in ("/orders", "/auction-orders") for each in await user.items(path, status="submitted")]


async def is_off_the_book(user):
    return await open_orders(user) == []


async def place_in_both_markets(trader):
    await trader.post("/orders", order())
    await trader.post("/auction-orders", offer(FIRM, (1, 30)))


async def stop(market, company="P1", method="PUT"):
    return accepted(await market.user("security_admin", company).send(method, "/trading-stop"))


async def arm(trader, timeout_s=60):
    return accepted(await trader.send("PUT", "/dead-mans-switch", {"timeout_s": timeout_s}))


async def test_a_stop_cancels_its_own_companys_orders_in_both_markets(market):
    await place_in_both_markets(market.trader("P1"))
    await market.trader("P2").post("/orders", order())
    await stop(market)
    assert [len(await open_orders(market.trader(code))) for code in ("P1", "P2")] == [0, 1]


async def test_a_stop_refuses_orders_across_a_restart_until_it_is_lifted(market):
    await stop(market)
    await market.start(only=SERVICES)
    for path, terms in (("/orders", order()), ("/auction-orders", offer(FIRM, (1, 30)))):
        assert refused(await market.trader("P1").send("POST", path, terms))[0] == "trading_stopped"
    await stop(market, method="DELETE")
    await place_in_both_markets(market.trader("P1"))


@pytest.mark.parametrize("company", ["P1", "P2"])
async def test_either_companys_stop_holds_back_an_agent(market, company):
    await market.admin.post("/agents", {"principal": "P1", "agent": "P2"})
    await market.settle()
    await stop(market, company)
    assert refused(await market.trader("P2").send("POST", "/orders", order(participant="P1")))[0] == "trading_stopped"


async def test_a_stop_reaches_more_orders_than_one_transaction_takes(market):
    await market.trader("P1").post("/orders/batches", {"items": [order(mw=4)] * 1500})
    await stop(market)
    await until(lambda: is_off_the_book(market.trader("P1")), "the rest to be cancelled", within_s=30)
    assert "stopped its trading" in (await market.trader("P1").items("/orders"))[0]["explanation"]


@on_both_databases
async def test_no_order_that_races_a_stop_stays_on_the_book(market):
    trader = market.trader("P1")

    async def send_until_refused():
        for _ in range(200):
            if not (answer := await trader.send("POST", "/orders", order(mw=4))).is_success:
                return refused(answer)[0]
        return None

    senders = asyncio.gather(*(send_until_refused() for _ in range(6)))
    await until(lambda: open_orders(trader), "the first orders", within_s=30)
    await stop(market)
    assert (set(await senders), await open_orders(trader)) == ({"trading_stopped"}, [])


@on_both_databases
async def test_a_switch_that_runs_out_during_a_restart_cancels_its_orders_in_both_markets(market):
    trader = market.trader("P1")
    await place_in_both_markets(trader)
    await arm(trader)
    await market.stop()
    market.clock.time += timedelta(seconds=60)
    await market.start(only=SERVICES)
    await until(lambda: is_off_the_book(trader), "the switch to cancel them", within_s=30)
    assert (await trader.get("/dead-mans-switch"))["expires_at"] is None


@pytest.mark.parametrize(("waits_s", "left"), [((59, 59), 2), ((60,), 0)])
async def test_only_a_renewal_that_is_in_time_keeps_the_orders(market, waits_s, left):
    trader = market.trader("P1")
    await place_in_both_markets(trader)
    await arm(trader)
    for wait_s in waits_s:
        market.clock.time += timedelta(seconds=wait_s)
        renewed = await arm(trader)
    assert (len(await open_orders(trader)), renewed["triggered_at"] is None) == (left, left > 0)


async def test_a_switch_that_is_disarmed_cancels_nothing(market):
    trader = market.trader("P1")
    await place_in_both_markets(trader)
    await arm(trader)
    accepted(await trader.send("DELETE", "/dead-mans-switch"))
    market.clock.time += timedelta(seconds=61)
    await arm(trader)
    assert len(await open_orders(trader)) == 2


async def test_a_switch_leaves_a_colleagues_orders_alone(market):
    trader, colleague = market.trader("P1"), market.trader("P1")
    token = Tokens(market.settings).issue(Caller("user:colleague", frozenset(["trader"]), "P1"))
    colleague.headers = {"Authorization": f"Bearer {token}"}
    for each in (trader, colleague):
        await place_in_both_markets(each)
    await arm(trader)
    market.clock.time += timedelta(seconds=60)
    await arm(trader)
    assert [each["changed_by"] for each in await open_orders(trader)] == ["user:colleague"] * 2
