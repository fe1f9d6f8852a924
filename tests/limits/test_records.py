"""The limits on everything but the 15-minute market's orders."""

from datetime import timedelta

import pytest

from tests.auction import fixtures
from tests.harness import accepted, at, order, span
from tests.limits.fixtures import limit_in, limited_market
from tests.notifier.listeners import Listeners

SEGMENT = "PTP1/BA1-BA2"
HOUR = span(SEGMENT, at("15:00"), at("16:00"), mw=8)
TRADER, MANAGER, PROVIDER = ("trader", "P1"), ("security_admin", "P1"), ("transmission", "PTP1")
LOGIN = {"system": "oasis", "code": "P1", "username": "desk", "password": "swordfish"}
DAILY = [
    ("max_profile_versions_per_day", "intake", TRADER, "PUT /profile", [{"counterparties": []}] * 3),
    ("max_atc_values_per_day", "transmission", PROVIDER, "POST /atc", [{"items": [HOUR]}] * 3),
    ("max_atc_values_per_day", "transmission", PROVIDER, "POST /atc/overrides", [{"items": [HOUR]}] * 3),
    ("max_loss_postings_per_day", "transmission", PROVIDER, "POST /losses", [{"rate": 9, "factor_pct": 2}] * 3),
    (
        "max_atc_option_changes_per_day",
        "network",
        PROVIDER,
        "PUT /network/providers/PTP1",
        [{"atc_option": option} for option in (2, 1, 2)],
    ),
    ("max_entity_changes_per_day", "tagging", MANAGER, "PUT /credentials", [LOGIN] * 3),
]


@pytest.mark.parametrize(("setting", "service", "who", "route", "bodies"), DAILY, ids=[each[3] for each in DAILY])
async def test_a_daily_limit_refuses_the_next_write_until_midnight(new_market, setting, service, who, route, bodies):
    market = new_market(**{setting: 2})
    market.clock.time -= timedelta(days=1)
    await market.start(only=("network", service))
    await market.register()
    user, request = market.user(*who), route.split()
    for body in bodies[:2]:
        accepted(await user.send(*request, body))
    market.clock.time = at("00:00") - timedelta(seconds=1)
    assert limit_in(await user.send(*request, bodies[2])) == setting
    market.clock.time = at("00:00")
    accepted(await user.send(*request, bodies[2]))


async def test_each_member_of_staff_has_a_limit_of_its_own(new_market):
    market = new_market(max_staff_changes_per_day=1)
    await market.start(only=("scheduler",))
    operator, why = market.user("operator"), {"reason": "A drill"}
    await operator.post(f"/halts/{(await operator.post('/halts', why))['id']}/resume")
    assert limit_in(await operator.send("POST", "/halts", why)) == "max_staff_changes_per_day"
    await market.admin.post("/halts", why)


async def test_only_active_accounts_count_and_each_entity_has_its_own(new_market):
    market = await limited_market(new_market, "identity", max_accounts=1)
    manager, new = market.user(*MANAGER), {"roles": ["trader"]}
    client = await manager.post("/clients", new)
    user = new | {"username": "desk", "password": "a long enough password"}
    assert limit_in(await manager.send("POST", "/users", user)) == "max_accounts"
    await market.user("security_admin", "P2").post("/clients", new)
    accepted(await manager.send("DELETE", f"/clients/{client['client_id']}"))
    await manager.post("/users", user)


async def test_access_can_be_taken_away_at_the_limit_on_changes_and_that_is_recorded(new_market):
    market = await limited_market(new_market, "identity", max_entity_changes_per_day=2)
    manager = market.user(*MANAGER)
    path = f"/clients/{(await manager.post('/clients', {'roles': ['trader']}))['client_id']}"
    await manager.post("/agents", {"agent": "P2"})
    assert limit_in(await manager.send("POST", f"{path}/secret")) == "max_entity_changes_per_day"
    accepted(await manager.send("DELETE", path))
    accepted(await manager.send("DELETE", "/agents/P2"))
    actions = [each["action"] for each in await manager.items("/services/identity/audit-trail")]
    assert actions == ["account_created", "agent_appointed", "account_disabled", "agent_revoked"]


async def test_every_version_of_an_auction_order_counts_but_it_can_always_be_withdrawn(new_market):
    market = await limited_market(new_market, "intake", max_auction_blocks=3)
    await fixtures.register(market, "P1")
    trader, offer = market.trader("P1"), fixtures.offer(fixtures.FIRM, (1, "30.00"))
    path = f"/auction-orders/{(await trader.post('/auction-orders', offer))['id']}"
    accepted(await trader.send("PATCH", path, {"blocks": fixtures.blocks((1, "31.00"), (1, "32.00"))}))
    sheet = f"auction,side,units,price\n{fixtures.FIRM},offer,1,30"
    answers = [
        await trader.send("PATCH", path, {"blocks": offer["blocks"]}),
        await trader.send("POST", "/auction-orders", offer),
        await trader.send("POST", "/auction-orders/uploads", content=sheet, content_type="text/csv"),
    ]
    assert {limit_in(each) for each in answers} == {"max_auction_blocks"}
    assert accepted(await trader.send("DELETE", path))["status"] == "withdrawn"
    await trader.post("/auction-orders", offer | {"auction": fixtures.RECALLABLE})


async def test_credit_limits_change_only_so_often_but_can_always_be_removed(new_market):
    market = await limited_market(new_market, "intake", max_credit_changes_per_day=1)
    await fixtures.register(market, "P1", "P2")
    await fixtures.give_credit(market, "P1", P2=100)
    trader = market.trader("P1")
    answers = [
        await trader.send("PUT", "/credit-limits/P2", {"limit": 200}),
        await trader.send("POST", "/credit-limits/uploads", content="buyer,limit\nP2,200", content_type="text/csv"),
    ]
    assert {limit_in(each) for each in answers} == {"max_credit_changes_per_day"}
    assert accepted(await trader.send("DELETE", "/credit-limits/P2"))["limit"] is None


async def test_past_the_limit_order_events_are_only_in_the_feed_and_the_webhook_is_told_once(new_market, monkeypatch):
    Listeners(monkeypatch)
    market = await limited_market(new_market, "intake", "notifier", max_order_deliveries_per_day=2, max_pings_per_day=1)
    trader = market.trader("P1")
    hook = f"/webhooks/{(await trader.post('/webhooks', {'url': 'https://p1.example/'}))['id']}"
    for count in 3, 1:
        await trader.post("/orders/batches", {"items": [order()] * count})
        await market.settle()
    await trader.post(f"{hook}/ping")
    assert limit_in(await trader.send("POST", f"{hook}/ping")) == "max_pings_per_day"
    types = [each["event"]["type"] for each in await trader.items(f"{hook}/deliveries")]
    assert types == ["order.accepted", "order.accepted", "limit_reached", "ping"]
    assert len(await trader.items("/events")) == 4
