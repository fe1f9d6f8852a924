import asyncio

from tests.harness import START, accepted, at, order, refused
from tests.parts import on_both_databases


async def test_every_order_ends_with_a_final_status_and_keeps_its_history(new_market):
    market = new_market()
    await market.start_open(only=("network", "intake", "transmission", "scheduler", "engine"))
    trader, labels = market.trader("P1"), {"book": "North", "strategy": "=Peak", "trader": "Desk 2"}
    draft = await trader.post("/orders", order(price="1.00", draft=True, **labels))
    path = f"/orders/{draft['id']}"
    accepted(await trader.send("PATCH", path, {"price": "2.00", "strategy": None, "version": 1}))
    assert refused(await trader.send("POST", f"{path}/submit", version=1)) == ("stale_version", "version")
    assert [(await trader.post(f"{path}/submit"))["version"] for _ in range(2)] == [3, 3]
    for terms in order(price="0.50", draft=True), order(), order(price="900.00"):
        await trader.post("/orders", terms)
    await trader.send("DELETE", f"/orders/{(await trader.post('/orders', order(price='0.25')))['id']}")
    await market.trader("P3").post("/orders", order("bid", mw=32))
    await market.clear()

    assert {each["price"]: (each["status"], each["matched_mw"]) for each in await trader.items("/orders")} == {
        "2.00": ("cleared", 24),
        "35.00": ("partly_cleared", 8),
        "900.00": ("uncleared", 0),
        "0.50": ("unsubmitted", 0),
        "0.25": ("cancelled", None),
    }
    assert [(each["status"], each["price"], each["strategy"]) for each in await trader.items(f"{path}/history")] == [
        ("draft", "1.00", "=Peak"),
        ("draft", "2.00", None),
        ("cleared", "2.00", None),
    ]


@on_both_databases
async def test_a_range_is_placed_whole_or_not_at_all_and_a_filter_cancels_only_what_it_matches(intake_market):
    trader = intake_market.trader("P1")
    hour = order(interval_end=at("15:15").isoformat(), book="A", client_order_id="run")
    assert [each["client_order_id"] for each in (await trader.post("/orders/ranges", hour))["items"]] == [
        f"run/20260715T{time}Z" for time in ("1915", "1930", "1945", "2000")
    ]
    for changes, expected in [
        ({"interval_end": at("16:00").isoformat()}, ("duplicate", "client_order_id")),
        ({"interval_start": at("14:00").isoformat(), "client_order_id": None}, ("gate_closed", "interval_start")),
        ({"interval_end": START.isoformat()}, ("invalid_input", "interval_end")),
    ]:
        assert refused(await trader.send("POST", "/orders/ranges", hour | changes)) == expected
    await trader.post("/orders", order(interval_start=at("14:30").isoformat(), book="B"))
    await intake_market.trader("P2").post("/orders/ranges", hour)

    intake_market.clock.time = at("14:00")
    assert refused(await trader.send("DELETE", "/orders")) == ("invalid_input", "all")
    assert accepted(await trader.send("DELETE", "/orders", book="A", starts_before=at("15:00")))["cancelled"] == 2
    assert accepted(await trader.send("DELETE", "/orders", all=True))["cancelled"] == 2
    still_open = await intake_market.admin.items("/orders", status="submitted")
    assert sorted(each["participant"] for each in still_open) == ["P1", *["P2"] * 4]


@on_both_databases
async def test_a_retry_with_the_same_key_gets_the_first_answer_and_another_body_is_refused(intake_market):
    trader = intake_market.trader("P1")
    assert refused(await trader.send("POST", "/orders", order(location="NOWHERE"), key="k"))[0] == "invalid_location"
    racing = await asyncio.gather(*(trader.send("POST", "/orders", order(), key="k") for _ in range(4)))
    assert {(each.status_code, each.text) for each in racing} == {(201, racing[0].text)}
    assert sum("idempotent-replayed" in each.headers for each in racing) == 3
    for path, body in ("/orders", order(mw=8)), ("/orders/batches", {"items": [order()]}):
        assert refused(await trader.send("POST", path, body, key="k")) == ("idempotency_key_reused", "Idempotency-Key")
    assert accepted(await intake_market.trader("P2").send("POST", "/orders", order(), key="k"))["participant"] == "P2"

    intake_market.clock.time = at("14:05")
    assert (await trader.send("POST", "/orders", order(), key="k")).text == racing[0].text
    assert len(await trader.items("/orders")) == 1


async def test_a_trader_is_warned_at_once_when_the_three_counterparty_rule_excludes_it(intake_market):
    for code in ("P2", "P3", "P4"):
        accepted(await intake_market.trader(code).send("PUT", "/profile", {"counterparties": ["P1"]}))
    trader, everyone = intake_market.trader("P1"), {"counterparties": ["P2", "P3", "P4"]}
    assert accepted(await trader.send("PUT", "/profile", everyone))["warnings"] == []

    intake_market.clock.time = at("14:00")
    short = accepted(await trader.send("PUT", "/profile", everyone | {"affiliates": ["P2"], "version": 1}))
    later = await trader.post("/orders", order(interval_start=at("14:30").isoformat()))
    assert later["warnings"] == short["warnings"][:1]
    assert "2 non-affiliated counterparties" in later["warnings"][0]
    assert refused(await trader.send("PUT", "/profile", everyone | {"version": 1})) == ("stale_version", "version")
    assert [(await trader.get("/profile", interval_start=each))["version"] for each in (START, at("14:30"))] == [1, 2]
