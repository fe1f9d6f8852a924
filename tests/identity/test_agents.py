import pytest

from tests.harness import accepted, at, order, refused, span


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_registered(only=("identity", "network", "intake", "transmission"))
    return market


async def test_an_agent_acts_for_its_principal_until_revoked_and_both_are_recorded(market):
    principal, agent, for_p1 = market.user("security_admin", "P1"), market.trader("DESK"), order(participant="P1")
    assert refused(await principal.send("POST", "/agents", {"agent": "DESK"})) == ("invalid_input", "agent")
    accepted(await market.admin.send("PUT", "/entities/DESK", {"name": "A trading desk"}))
    assert refused(await agent.send("POST", "/orders", for_p1)) == ("forbidden", "participant")

    await principal.post("/agents", {"agent": "DESK"})
    await market.settle()
    assert (await agent.get("/me"))["participants"] == ["DESK", "P1"]
    placed = await agent.post("/orders", for_p1)
    profile = accepted(await agent.send("PUT", "/profile", {"participant": "P1", "counterparties": ["P2"]}))
    for record in placed, profile:
        assert (record["participant"], record["agent"], record["changed_by"]) == ("P1", "DESK", "client:DESK")
    assert accepted(await market.trader("P1").send("PATCH", f"/orders/{placed['id']}", {"mw": 8}))["agent"] is None

    accepted(await principal.send("DELETE", "/agents/DESK"))
    await market.settle()
    assert refused(await agent.send("POST", "/orders", for_p1)) == ("forbidden", "participant")
    assert refused(await agent.send("GET", f"/orders/{placed['id']}")) == ("not_found", None)
    audit_log = await principal.items("/services/identity/audit-trail")
    assert [each["action"] for each in audit_log] == ["agent_appointed", "agent_revoked"]


async def test_one_company_can_hold_several_providers_and_each_has_one_holder(market):
    holding = {"name": "Wires", "providers": ["PTP1", "PTP3"]}
    accepted(await market.admin.send("PUT", "/entities/WIRES", holding))
    assert refused(await market.admin.send("PUT", "/entities/OTHER", holding)) == ("duplicate", "providers")
    await market.settle()
    staff, losses = market.provider("WIRES"), {"rate": "50", "factor_pct": "3"}
    values = {"items": [span(id_, at("15:00"), at("16:00"), mw=8) for id_ in ("PTP1/BA1-BA3", "PTP3/BA1-BA3")]}
    assert (await staff.post("/atc", values))["count"] == 2
    assert refused(await market.provider("PTP1").send("POST", "/atc", values))[0] == "forbidden"
    assert refused(await staff.send("POST", "/losses", losses)) == ("invalid_input", "provider")
    assert (await staff.post("/losses", losses | {"provider": "PTP3"}))["provider"] == "PTP3"


async def test_an_agents_declaration_of_authority_is_recorded_and_its_absence_is_flagged(new_market):
    market = new_market()
    await market.start_registered(only=("identity", "network"))
    manager, declaration = market.user("security_admin", "P1"), {"signed_on": "2026-07-01", "signed_by": "The board"}
    assert (await manager.post("/agents", {"agent": "P2"}))["warnings"] == ["No Declaration of Authority is on record."]
    accepted(await manager.send("PUT", "/agents/P2/declaration", declaration))
    await manager.post("/agents", {"agent": "P3", "declaration": declaration})
    listed = [(each["declaration"]["signed_on"], each["warnings"]) for each in await market.admin.items("/agents")]
    assert listed == [("2026-07-01", [])] * 2
