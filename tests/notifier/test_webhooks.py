from contextlib import aclosing
from datetime import datetime, timedelta

import pytest
from sqlalchemy import select
from standardwebhooks import Webhook, WebhookVerificationError

from seem_common.settings import Settings
from seem_notifier import dispatch
from seem_notifier.sender import Sender
from seem_notifier.tables import webhooks
from seem_sandbox.client import until
from tests.harness import accepted, at, order, refused
from tests.notifier.listeners import PUBLIC_ADDRESS
from tests.parts import on_both_databases


async def hook_for(user, host, **more):
    hook = await user.post("/webhooks", {"url": f"https://{host}/seem", **more})
    return hook["secret"], f"/webhooks/{hook['id']}"


def verified(secret, request):
    return Webhook(secret).verify(request.content, dict(request.headers))


async def logged(user, path, holds):
    async def look():
        log = await user.items(f"{path}/deliveries")
        return log if log and holds(log[-1]) else None

    return (await until(look, "a delivery", within_s=30))[-1]


async def test_a_listener_hears_each_step_signed_and_with_the_ids_of_its_request(new_market, listeners):
    market = new_market()
    await market.start_open(only=("network", "intake", "transmission", "scheduler", "engine", "notifier"))
    await market.settle()
    seller = market.trader("P2")
    secret, _ = await hook_for(seller, "p2.example")
    await hook_for(market.trader("P4"), "p4.example", types=["order.uncleared", "interval.missed"])
    seller.headers["X-Request-ID"] = "request-7"
    placed = await seller.post("/orders", order(client_order_id="mine", mw=8))
    accepted(await seller.send("PATCH", f"/orders/{placed['id']}", {"mw": 24}))
    await market.trader("P3").post("/orders", order("bid"))
    await market.trader("P4").post("/orders", order("bid", price="1.00"))
    await market.clear()

    await listeners.heard("p2.example", 4)
    events = {each["type"]: each for each in (verified(secret, one) for one in listeners.requests["p2.example"])}
    assert events.keys() == {"order.accepted", "order.changed", "exchange.matched", "order.cleared"}
    assert {each["data"]["client_order_id"] for each in events.values()} == {"mine"}
    assert events["order.accepted"]["data"]["request_id"] == "request-7"
    match = events["exchange.matched"]["data"]
    assert (match["order"], match["mw"], match["tag_deadline"]) == (placed["id"], 24, "2026-07-15T19:05:00Z")
    assert sorted(events.values(), key=lambda each: each["sequence"]) == (await seller.items("/events"))[-4:]

    market.clock.time = at("14:19")
    await market.outcome(at("14:30"))
    await market.admin.post("/services/engine/republish")
    await market.admin.post("/services/intake/republish")
    await market.settle()
    uncleared, missed = await listeners.heard("p4.example", 2)
    assert (uncleared["data"]["reason"], missed["data"]["outcome"]) == ("price", "missed")
    assert [each["type"] for each in await seller.items("/events")].count("exchange.matched") == 1


@on_both_databases
async def test_a_delivery_keeps_its_id_through_retries_a_restart_and_redelivery(market, listeners, monkeypatch):
    monkeypatch.setattr(dispatch, "RETRY_AFTER_S", (0, 0.5))
    trader, listeners.statuses["flaky.example"] = market.trader("P1"), [500, 307, 404]
    _, path = await hook_for(trader, "flaky.example")
    await trader.post("/orders", order())
    await logged(trader, path, lambda each: each["attempts"])
    await market.start(only=("notifier",))

    failed = await logged(trader, path, lambda each: each["status"] == "failed")
    assert [each["http_status"] for each in failed["attempts"]] == [500, 307, 404]
    await trader.post(f"{path}/deliveries/{failed['number']}/redeliver")
    await logged(trader, path, lambda each: each["status"] == "delivered")
    assert [each.headers["webhook-id"] for each in listeners.requests["flaky.example"]] == [failed["event"]["id"]] * 4
    assert list(listeners.requests) == ["flaky.example"]  # the redirect was not followed


async def test_a_listener_that_hangs_or_fails_holds_up_no_other(market, listeners, monkeypatch):
    monkeypatch.setattr("seem_notifier.sender.ANSWER_WITHIN_S", 3600)
    trader = market.trader("P1")
    listeners.statuses |= {"hung.example": [None] * 200, "dead.example": [503] * 2000}
    paths = [(await hook_for(trader, f"{name}.example"))[1] for name in ("hung", "dead", "well")]
    await trader.post("/orders/batches", {"items": [order(mw=4)] * 150})
    assert len({each["id"] for each in await listeners.heard("well.example", 150)}) == 150
    await logged(trader, paths[1], lambda each: each["attempts"])
    assert [f"/webhooks/{each['id']}" for each in await market.user("operator").items("/webhooks/failing")] == [
        paths[1]
    ]


async def test_the_address_is_checked_at_each_delivery_and_is_the_one_connected_to(market, listeners):
    trader = market.trader("P1")
    assert refused(await trader.send("POST", "/webhooks", {"url": "http://plain.example"})) == ("invalid_input", "url")
    _, path = await hook_for(trader, "moving.example")
    await trader.post(f"{path}/ping")
    await listeners.heard("moving.example", 1)
    [request] = listeners.requests["moving.example"]
    assert (request.url.host, request.extensions["sni_hostname"]) == (PUBLIC_ADDRESS, "moving.example")

    for addresses in ["127.0.0.1"], [PUBLIC_ADDRESS, "10.0.0.1"]:
        listeners.addresses["moving.example"] = addresses
        number = (await trader.post(f"{path}/ping"))["number"]
        delivery = await logged(trader, path, lambda each, n=number: each["number"] == n and each["attempts"])
        assert delivery["attempts"][0]["error"] == "the URL is not at a public address"
    assert len(listeners.requests["moving.example"]) == 1


async def test_a_rotated_secret_signs_beside_the_old_one_and_neither_is_stored_in_the_clear(market, listeners):
    trader = market.trader("P1")
    first, path = await hook_for(trader, "p1.example")
    second = (await trader.post(f"{path}/secret"))["secret"]
    await trader.post(f"{path}/ping")
    await listeners.heard("p1.example", 1)
    third = accepted(await trader.send("POST", f"{path}/secret", overlap_s=0))["secret"]
    await trader.post(f"{path}/ping")
    await listeners.heard("p1.example", 2)

    during, after = listeners.requests["p1.example"]
    assert {verified(first, during)["type"], verified(second, during)["type"], verified(third, after)["type"]} == {
        "ping"
    }
    with pytest.raises(WebhookVerificationError):
        verified(second, after)
    async with market.runtimes["notifier"].read() as session:
        assert "whsec_" not in repr([await session.rows(select(webhooks)), await trader.get(path)])


async def test_an_agents_webhook_hears_nothing_once_it_is_revoked(market, listeners):
    principal = market.user("security_admin", "P1")
    await principal.post("/agents", {"agent": "P2"})
    await market.settle()
    _, path = await hook_for(market.trader("P2"), "agent.example", participant="P1")
    await market.trader("P1").post("/orders", order())
    await listeners.heard("agent.example", 1)
    accepted(await principal.send("DELETE", "/agents/P2"))
    await market.settle()
    await market.trader("P1").post("/orders", order())
    await market.settle()
    assert len(await market.trader("P1").items(f"{path}/deliveries")) == 1


@on_both_databases
async def test_a_listener_that_answers_410_gets_nothing_more_until_its_webhook_is_enabled(market, listeners):
    trader, listeners.statuses["gone.example"] = market.trader("P1"), [410]
    _, path = await hook_for(trader, "gone.example")
    await trader.post("/orders", order())
    await logged(trader, path, lambda each: each["status"] == "failed")
    await trader.post("/orders", order())
    await market.settle()
    assert (await trader.get(path))["disabled_at"]
    assert len(await trader.items(f"{path}/deliveries")) == 1
    assert "webhook.disabled" in [each["type"] for each in await trader.items("/events")]
    assert refused(await trader.send("POST", f"{path}/ping"))[0] == "wrong_state"

    accepted(await trader.send("PATCH", path, {"enabled": True}))
    await trader.post(f"{path}/ping")
    assert (await listeners.heard("gone.example", 2))[-1]["type"] == "ping"


async def test_a_listener_that_asks_for_a_rest_gets_no_event_until_it_is_over(market, listeners):
    trader, listeners.statuses["busy.example"], listeners.headers = market.trader("P1"), [429], {"Retry-After": "2"}
    _, path = await hook_for(trader, "busy.example")
    await trader.post(f"{path}/ping")
    [refusal] = (await logged(trader, path, lambda each: each["attempts"]))["attempts"]
    await trader.post(f"{path}/ping")
    [later] = (await logged(trader, path, lambda each: each["status"] == "delivered"))["attempts"]
    assert datetime.fromisoformat(later["at"]) - datetime.fromisoformat(refusal["at"]) >= timedelta(seconds=2)


@pytest.mark.parametrize(
    ("status", "retry_after", "pause_s"),
    [
        (503, "120", 120),
        (429, "9" * 400, 3600),
        (429, "Fri, 31 Dec 2100 23:59:59 GMT", 3600),
        (429, "Mon, 01 Jan 2001 00:00:00 GMT", 0),
        (429, "soon", 5),
        (502, "", 5),
        (504, "-1", 5),
        (500, "", None),
    ],
)
async def test_how_long_an_answer_rests_a_webhook(listeners, status, retry_after, pause_s):
    listeners.statuses["busy.example"], listeners.headers = [status], {"Retry-After": retry_after}
    async with aclosing(Sender("https://busy.example/", Settings())) as sender:
        assert (await sender.send("evt_1", "{}", ["whsec_c2VjcmV0"])).pause_s == pause_s
