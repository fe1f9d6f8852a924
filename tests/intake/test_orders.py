import asyncio
from datetime import timedelta
from unittest.mock import ANY

from sqlalchemy import select

from seem_intake.tables import earlier_orders
from tests.harness import START, accepted, at, order, refused


async def test_a_trader_submits_changes_and_cancels(intake_market):
    trader = intake_market.trader("P1")
    placed = await trader.post("/orders", order(price=-5, max_price="41.5"))
    assert (placed["price"], placed["max_price"], placed["status"]) == ("-5.00", "41.50", "submitted")
    assert placed["interval_start"] == "2026-07-15T19:15:00Z"
    path = f"/orders/{placed['id']}"

    changed = accepted(await trader.send("PATCH", path, {"mw": 8, "max_price": None, "version": 1}))
    without_cap = {"max_price": None, "warnings": [each for each in placed["warnings"] if "max_price" not in each]}
    assert changed == placed | without_cap | {"mw": 8, "version": 2, "request_id": ANY}
    del changed["warnings"]
    assert await trader.get(path) == changed
    for body, expected in [
        ({"mw": 12, "version": 1}, ("stale_version", "version")),
        ({"mw": None}, ("invalid_input", "mw")),
        ({"side": "bid"}, ("invalid_input", "side")),
        ({"location": "BA1.LOAD"}, ("invalid_location", "location")),
        ({}, ("invalid_input", "body")),
    ]:
        assert refused(await trader.send("PATCH", path, body)) == expected

    cancelled = accepted(await trader.send("DELETE", path))
    assert cancelled == changed | {"status": "cancelled", "version": 3, "request_id": ANY}
    assert accepted(await trader.send("DELETE", path)) == cancelled
    assert refused(await trader.send("PATCH", path, {"mw": 4})) == ("order_cancelled", None)
    assert await trader.items("/orders", status="cancelled", interval_start=START) == [cancelled]
    assert await trader.items("/orders", status="submitted") == []
    async with intake_market.runtimes["intake"].read() as session:
        assert sorted(await session.values(select(earlier_orders.c.version))) == [1, 2]


async def test_a_bad_order_is_refused_by_field_and_changes_nothing(intake_market):
    trader = intake_market.trader("P1")
    kept = await trader.post("/orders", order(client_order_id="first"))
    for changes, code, field, cause in [
        ({"location": "NOWHERE"}, "invalid_location", "location", "unknown location"),
        ({"location": "BA1.LOAD"}, "invalid_location", "location", "not a source"),
        ({"client_order_id": "first"}, "duplicate", "client_order_id", "already"),
        ({"mw": 0}, "invalid_input", "mw", "multiple of 4"),
        ({"mw": 6}, "invalid_input", "mw", "multiple of 4"),
        ({"mw": True}, "invalid_input", "mw", "number"),
        ({"price": "24.505"}, "invalid_input", "price", "decimals"),
        ({"price": "NaN"}, "invalid_input", "price", "finite"),
        ({"price": "10000.01"}, "invalid_input", "price", "outside"),
        ({"in_ful": True}, "invalid_input", "in_ful", "not a known field"),
        ({"interval_start": "2026-07-15T14:15:00"}, "invalid_input", "interval_start", "offset"),
        ({"interval_start": "2026-07-15T14:20:00-05:00"}, "invalid_input", "interval_start", "quarter hour"),
        ({"interval_start": "0001-01-01T00:00:00+14:00"}, "invalid_input", "interval_start", "years"),
        ({"interval_start": at("14:00").isoformat()}, "gate_closed", "interval_start", "closed at"),
        ({"side": "bid", "location": "BA1.LOAD", "max_price": 9}, "invalid_input", "max_price", "only an offer"),
        ({"participant": "P2"}, "forbidden", "participant", "you do not act for"),
    ]:
        answer = await trader.send("POST", "/orders", order() | changes)
        assert refused(answer) == (code, field)
        assert cause in answer.json()["errors"][0]["cause"]
    assert [each["id"] for each in await intake_market.admin.items("/orders")] == [kept["id"]]
    await intake_market.trader("P2").post("/orders", order(client_order_id="first"))


async def test_orders_open_seven_days_before_and_close_at_the_gate(intake_market):
    trader, instant = intake_market.trader("P1"), timedelta(microseconds=1)
    next_week = order(interval_start=(at("14:00") + timedelta(days=7)).isoformat())
    intake_market.clock.time = at("14:00") - instant
    assert refused(await trader.send("POST", "/orders", next_week)) == ("not_open_yet", "interval_start")
    path = f"/orders/{(await trader.post('/orders', order()))['id']}"

    intake_market.clock.time = at("14:00")
    await trader.post("/orders", next_week)
    for request in (("POST", "/orders", order()), ("PATCH", path, {"mw": 4}), ("DELETE", path)):
        assert refused(await trader.send(*request)) == ("gate_closed", "interval_start")


async def test_the_volume_limit_holds_when_orders_come_at_once(intake_market):
    trader = intake_market.trader("P1")
    answers = await asyncio.gather(*(trader.send("POST", "/orders", order(mw=25_000)) for _ in range(10)))
    placed = [answer.json() for answer in answers if answer.is_success]
    assert len(placed) == 4
    assert {refused(answer) for answer in answers if answer.is_error} == {("volume_limit", "mw")}
    assert refused(await trader.send("PATCH", f"/orders/{placed[0]['id']}", {"mw": 25_004})) == ("volume_limit", "mw")

    await trader.post("/orders", order("bid", mw=100_000))
    await intake_market.trader("P2").post("/orders", order(mw=100_000))
    await trader.send("DELETE", f"/orders/{placed[0]['id']}")
    await trader.post("/orders", order(mw=25_000))


async def test_another_participants_order_and_profile_are_out_of_reach(intake_market):
    placed = await intake_market.trader("P1").post("/orders", order())
    other, path = intake_market.trader("P2"), f"/orders/{placed['id']}"
    for request in (("GET", path), ("PATCH", path, {"mw": 4}), ("DELETE", path)):
        assert refused(await other.send(*request)) == ("not_found", None)
    assert await other.items("/orders") == []
    for listing in ("/orders", "/profile"):
        assert refused(await other.send("GET", listing, participant="P1")) == ("forbidden", "participant")
    assert await intake_market.user("auditor").items("/orders", participant="P1") == [
        await intake_market.trader("P1").get(path)
    ]


async def test_a_profile_names_only_what_exists(intake_market):
    trader = intake_market.trader("P1")
    for changes, field in [
        ({"counterparties": ["P9"]}, "counterparties"),
        ({"counterparties": ["P1"]}, "counterparties"),
        ({"affiliates": ["P2", "P2"]}, "affiliates[1]"),
        ({"no_sell_to": ["BA9"]}, "no_sell_to"),
    ]:
        answer = await trader.send("PUT", "/profile", {"counterparties": []} | changes)
        assert refused(answer) == ("invalid_input", field)
    assert (await trader.get("/profile"))["version"] == 0
    profile = accepted(await trader.send("PUT", "/profile", {"counterparties": ["P2"], "price_cap_areas": ["BA3"]}))
    assert (profile["version"], profile["price_cap_areas"]) == (1, ["BA3"])
    assert await trader.get("/profile") == await intake_market.admin.get("/profile", participant="P1") == profile
