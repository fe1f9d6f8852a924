import asyncio

from sqlalchemy import func, select

from seem_common.bus.tables import outbox
from seem_intake.tables import volumes
from seem_market.intervals import gate_at
from tests.harness import START, at, order, refused
from tests.parts import on_both_databases

pytestmark = on_both_databases

MIXED = [
    order(client_order_id="a", mw=99_000),
    order(mw=6),
    order(location="BA1.LOAD"),
    order(interval_start=at("14:00").isoformat()),
    order(client_order_id="a"),
    order(mw=1004),
    order(participant="P2"),
    "text",
    order(mw=1000),
]


async def stored_mw(market):
    async with market.runtimes["intake"].read() as session:
        counted = await session.value(select(func.coalesce(func.sum(volumes.c.mw), 0)))
    listed = sorted(each["mw"] for each in await market.admin.items("/orders", limit=1000))
    assert sum(listed) == counted
    return listed


async def test_each_row_of_a_batch_has_its_own_result(intake_market):
    answer = await intake_market.trader("P1").post("/orders/batches", {"items": MIXED})
    codes = [row["problem"] and row["problem"]["code"] for row in answer["items"]]
    assert codes == [
        *(None, "invalid_input", "invalid_location", "gate_closed", "duplicate"),
        *("volume_limit", "forbidden", "invalid_input", None),
    ]
    assert (answer["accepted"], answer["refused"]) == (2, 7)
    assert answer["items"][1]["problem"]["errors"] == [{"field": "mw", "cause": "6 is not a positive multiple of 4 MW"}]
    assert (await intake_market.trader("P1").get(f"/orders/{answer['items'][-1]['id']}"))["mw"] == 1000
    assert await stored_mw(intake_market) == [1000, 99_000]


async def test_all_or_none_stores_nothing_and_names_every_bad_row(intake_market):
    answer = await intake_market.trader("P1").send("POST", "/orders/batches", {"items": MIXED, "all_or_none": True})
    assert refused(answer) == ("invalid_input", "items[1].mw")
    assert [error["field"].partition(".")[0] for error in answer.json()["errors"]] == [
        f"items[{n}]" for n in range(1, 8)
    ]
    assert await stored_mw(intake_market) == []


async def test_a_batch_holds_up_to_ten_thousand(intake_market):
    trader = intake_market.trader("P1")
    for count in (0, 10_001):
        assert refused(await trader.send("POST", "/orders/batches", {"items": [order(mw=4)] * count})) == (
            "invalid_input",
            "items",
        )
    assert (await trader.post("/orders/batches", {"items": [order(mw=4)] * 10_000}))["accepted"] == 10_000


async def test_orders_that_come_together_share_a_commit_but_not_a_refusal(intake_market):
    bodies = [order(mw=4000, client_order_id=str(n % 35)) for n in range(40)]
    answers = await asyncio.gather(*(intake_market.trader("P1").send("POST", "/orders", body) for body in bodies))
    taken = [(body, answer.json()) for body, answer in zip(bodies, answers, strict=True) if answer.is_success]
    assert all(body["client_order_id"] == record["client_order_id"] for body, record in taken)
    assert len({record["client_order_id"] for _, record in taken}) == 25
    assert {refused(answer)[0] for answer in answers if answer.is_error} <= {"volume_limit", "duplicate"}
    assert await stored_mw(intake_market) == [4000] * 25
    async with intake_market.runtimes["intake"].read() as session:
        assert await session.value(select(func.count()).select_from(outbox)) < 25


async def test_a_retry_after_the_gate_learns_that_its_order_is_in(intake_market):
    trader = intake_market.trader("P1")
    await trader.post("/orders", order(client_order_id="mine"))
    intake_market.clock.time = gate_at(START)
    assert refused(await trader.send("POST", "/orders", order(client_order_id="mine")))[0] == "duplicate"
    assert (
        refused(await intake_market.trader("P2").send("POST", "/orders", order(client_order_id="mine")))[0]
        == "gate_closed"
    )
