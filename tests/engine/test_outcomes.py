from collections import Counter
from datetime import timedelta

import pytest
from sqlalchemy import func, select

from seem_common.bus.envelope import MAX_MESSAGE_BYTES
from seem_common.bus.tables import outbox
from seem_engine.clearing import ENGINE_VERSION, clear
from seem_market.case import Case
from seem_market.intervals import INTERVAL, cutoff_at
from seem_sandbox.unreliable_bus import twice_and_backwards
from tests.harness import LOSSES, MAP, PARTICIPANTS, START, accepted, at, order
from tests.parts import on_every_backend

EXAMPLE_TRADES = [(16, "50.56"), (24, "48.06")]


def trades(stored):
    return sorted((each["mw"], each["price"]) for each in stored["result"]["exchanges"])


async def statuses(market):
    return {each["participant"]: (each["status"], each["matched_mw"]) for each in await market.admin.items("/orders")}


async def everything(market):
    paths = ("/orders", "/exchanges", "/intervals", "/participants", "/losses", "/atc", "/network")
    return [await market.admin.get(path) for path in (*paths, f"/outcomes/{START.isoformat()}")]


@on_every_backend
async def test_the_manuals_example_clears_and_its_stored_case_and_seed_give_its_result(market):
    await market.open()
    await market.submit_example()
    withdrawn = await market.trader("P1").post("/orders", order(price="1.00"))
    await market.trader("P1").send("DELETE", f"/orders/{withdrawn['id']}")
    stored = await market.clear()

    assert (stored["outcome"], stored["engine_version"], trades(stored)) == ("cleared", ENGINE_VERSION, EXAMPLE_TRADES)
    assert clear(Case.model_validate(stored["case"]), stored["seed"]).model_dump(mode="json") == stored["result"]
    records = {
        (each["participant"], each["status"], each["matched_mw"]) for each in await market.admin.items("/orders")
    }
    assert records == {
        ("P1", "cancelled", None),
        ("P1", "partly_cleared", 16),
        ("P2", "cleared", 24),
        ("P3", "partly_cleared", 40),
        ("P4", "uncleared", 0),
    }
    interval = await market.user("operator").get(f"/intervals/{START.isoformat()}")
    assert [interval[name] for name in ("outcome", "order_count", "exchange_count")] == ["cleared", 4, 2]


async def test_a_restart_loses_nothing_and_republishing_changes_nothing(new_market):
    market = new_market()
    await market.start_open()
    await market.submit_example()
    await market.start()
    assert trades(await market.clear()) == EXAMPLE_TRADES
    before = await everything(market)

    await market.start()
    for name in ("network", "intake", "transmission", "scheduler", "engine"):
        assert (await market.user("operator").post(f"/services/{name}/republish"))["events"] > 0
    await market.settle()
    assert await everything(market) == before
    for name in market.runtimes:
        assert await market.admin.items(f"/services/{name}/dead-letters") == []


async def test_events_that_come_twice_and_backwards_change_nothing(new_market):
    market = new_market()
    await market.start(without=("engine",))
    await market.open()
    placed = await market.submit_example()
    for price in ("1.00", "2.00", "35.00"):
        accepted(await market.trader("P2").send("PATCH", f"/orders/{placed['P2']['id']}", {"price": price}))
    await market.start(reordering=twice_and_backwards)
    assert trades(await market.clear()) == EXAMPLE_TRADES
    assert len(await market.admin.items("/exchanges")) == 2


@pytest.mark.parametrize(
    "lost",
    [
        {"seem.intake.orders"},
        {"seem.intake.profiles", "seem.transmission.limits"},
        {"seem.network.maps", "seem.network.participants", "seem.transmission.seals"},
        {"seem.intake.seals"},
        {"seem.scheduler.intervals"},
    ],
    ids=lambda topics: "+".join(sorted(topic.removeprefix("seem.") for topic in topics)),
)
async def test_the_engine_asks_again_for_what_its_seals_show_to_be_missing(new_market, monkeypatch, lost):
    monkeypatch.setattr("seem_engine.decider._FIRST_RESEND_S", 0.3)
    asked = []

    def lose_until_asked(consumer, messages):
        asked.extend(message for message in messages if message.topic == "seem.engine.resends")
        return [message for message in messages if asked or consumer != "engine" or message.topic not in lost]

    market = new_market()
    await market.start(without=("identity", "notifier", "reporting", "tagging"), reordering=lose_until_asked)
    await market.open()
    await market.submit_example()
    assert trades(await market.clear()) == EXAMPLE_TRADES
    assert asked


async def test_after_an_outage_each_passed_interval_is_missed_and_the_next_one_clears(new_market):
    market = new_market()
    await market.start_open()
    await market.submit_example()
    await market.stop()
    market.clock.time = cutoff_at(START + 2 * INTERVAL)
    await market.start()
    assert [(await market.outcome(START + n * INTERVAL))["outcome"] for n in range(3)] == ["missed"] * 3
    assert await statuses(market) == dict.fromkeys(PARTICIPANTS, ("uncleared", 0))
    assert await market.admin.items("/exchanges") == []

    await market.submit_example(at("15:00"))
    assert trades(await market.clear(at("15:00"))) == EXAMPLE_TRADES


async def test_an_order_that_a_new_map_makes_invalid_ends_in_error_and_the_rest_clears(new_market):
    market = new_market()
    await market.start_open()
    await market.submit_example()
    stranded = await market.trader("P4").post("/orders", order(location="BA2.GEN"))
    locations = [each for each in MAP["locations"] if each["code"] != "BA2.GEN"]
    await market.admin.post("/network", MAP | {"locations": locations})
    await market.settle()
    assert trades(await market.clear()) == EXAMPLE_TRADES
    record = await market.trader("P4").get(f"/orders/{stranded['id']}")
    assert (record["status"], record["error"]) == ("error", "location: unknown location 'BA2.GEN'")


async def test_a_provider_without_losses_is_closed_and_the_rest_clears(market):
    await market.open(losses={code: LOSSES[code] for code in ("PTP1", "PTP3")})
    for code, id_ in (("PTP1", "PTP1/BA1-BA3"), ("PTP3", "PTP3/BA1-BA3")):
        override = {"id": id_, "start": START.isoformat(), "end": (START + INTERVAL).isoformat(), "mw": 8}
        await market.provider(code).post("/atc/overrides", {"items": [override]})
    await market.submit_example()
    exchanges = (await market.clear())["result"]["exchanges"]
    assert [(each["mw"], each["path"]) for each in exchanges] == [(8, ["PTP1/BA1-BA3", "PTP3/BA1-BA3"])]


async def test_a_market_with_no_map_still_gives_each_interval_an_outcome(market):
    stored = await market.clear()
    assert (stored["outcome"], stored["case"]) == ("cleared", None)


async def test_past_the_time_limit_an_interval_has_no_matches(new_market):
    market = new_market(time_limit_s=1e-9)
    await market.start_open()
    await market.submit_example()
    assert (await market.clear())["outcome"] == "time_limit"
    assert await statuses(market) == dict.fromkeys(PARTICIPANTS, ("uncleared", 0))


async def test_twelve_thousand_orders_travel_in_small_messages(market):
    await market.open(hours=(at("14:00"), at("14:00") + timedelta(hours=1)))
    for code, side in zip(PARTICIPANTS, ("offer", "offer", "bid", "bid"), strict=True):
        async with market.runtimes["intake"].write() as tx:
            await market.place(tx, code, [order(side, mw=4)] * 3000)
    assert len((await market.clear())["case"]["orders"]) == 12_000

    for runtime in market.runtimes.values():
        async with runtime.read() as session:
            assert (await session.value(select(func.max(func.length(outbox.c.envelope)))) or 0) <= MAX_MESSAGE_BYTES
    assert await market.admin.items("/orders", status="submitted") == []
    cleared = await market.admin.items("/orders", status="cleared")
    assert Counter(each["side"] for each in cleared) == {"offer": 10, "bid": 10}
