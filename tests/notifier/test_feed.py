import json

from tests.harness import accepted, order, refused
from tests.parts import on_both_databases


@on_both_databases
async def test_a_listener_that_was_down_catches_up_from_its_cursor_with_no_gap(market):
    trader = market.trader("P1")
    placed = await trader.post("/orders/batches", {"items": [order(mw=4)] * 600})
    await market.trader("P2").post("/orders", order())
    await market.settle()
    seen, page = [], {"next": 0}
    while page["next"] is not None:
        page = await trader.get("/events", cursor=page["next"], limit=170)
        seen += page["items"]
    assert [each["sequence"] for each in seen] == list(range(1, 601))
    assert {each["data"]["id"] for each in seen} == {each["id"] for each in placed["items"]}
    assert await trader.get("/events", cursor=page["cursor"]) == {"items": [], "next": None, "cursor": "600"}
    assert refused(await trader.send("GET", "/events", cursor=601)) == ("invalid_input", "cursor")


async def test_the_stream_resumes_from_the_last_event_and_ends_with_the_token(market):
    client = await market.admin.post("/clients", {"roles": ["trader"], "entity": "P1"})
    grant = {"grant_type": "client_credentials", **{name: client[name] for name in ("client_id", "client_secret")}}
    token = accepted(await market.http.post("/token", data=grant))["access_token"]
    await market.settle()  # the feed's first event is about the new client
    trader, heard = market.trader("P1"), []
    for book in ("first", "second"):
        await trader.post("/orders", order(book=book))
    await market.settle()

    headers = {"Authorization": f"Bearer {token}", "Last-Event-ID": "2"}
    async with market.http.stream("GET", "/events/stream", headers=headers) as stream:
        async for line in stream.aiter_lines():
            if line.startswith("data:") and "order.accepted" in line:
                heard.append(json.loads(line[5:])["data"]["book"])
                if len(heard) == 1:
                    await trader.post("/orders", order(book="live"))
                else:
                    accepted(await market.admin.send("DELETE", f"/clients/{client['client_id']}"))
    assert heard == ["second", "live"]


async def test_a_trader_hears_when_another_takes_it_under_three_counterparties(market):
    for code, others in {"P2": ["P1"], "P3": ["P1"], "P4": ["P1"], "P1": ["P2", "P3", "P4"]}.items():
        accepted(await market.trader(code).send("PUT", "/profile", {"counterparties": others}))
    for others in [], ["P1"]:
        accepted(await market.trader("P4").send("PUT", "/profile", {"counterparties": others}))
    await market.settle()
    events = [(each["type"], each["data"]["side"]) for each in await market.trader("P1").items("/events")]
    assert events == [(f"profile.{what}", side) for what in ("excluded", "restored") for side in ("offer", "bid")]
