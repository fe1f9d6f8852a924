from tests.harness import accepted, at, details, order, refused
from tests.parts import on_both_databases

WHY = {"reason": "Its enabling agreements have lapsed."}


async def test_an_applicant_cannot_trade_until_its_facts_are_complete(intake_market):
    admin, trader = intake_market.admin, intake_market.trader("P5")
    assert len((await admin.post("/participants", {"code": "P5"}))["missing"]) == 5
    for changes, lack in [
        ({"contacts": []}, "a contact"),
        ({"security_admin": None}, "a security administrator"),
        ({"sources": [], "sinks": []}, "a source or a sink"),
        ({"nfeets_agreements": ["PTP1", "PTP3"]}, "an NFEETS agreement with PTP2"),
        ({"affiliates": ["P1", "P2"]}, "1 more enabling agreement with non-affiliates"),
    ]:
        amended = accepted(await admin.send("PUT", "/participants/P5", details("P5", **changes)))
        assert (amended["status"], amended["missing"]) == ("pending", [lack])
    await intake_market.settle()
    answer = await trader.send("POST", "/orders", order())
    assert (refused(answer)[0], lack in answer.text) == ("not_admitted", True)

    assert accepted(await admin.send("PUT", "/participants/P5", details("P5")))["status"] == "active"
    await intake_market.settle()
    assert (await trader.post("/orders", order()))["status"] == "submitted"
    assert "enabling_agreements" in await trader.get("/participants/P5")
    assert "enabling_agreements" not in await trader.get("/participants/P1")


@on_both_databases
async def test_suspension_and_termination_cancel_open_orders(new_market):
    market = new_market()
    await market.start_registered(only=("identity", "network", "intake"))
    trader, later = market.trader("P1"), order(interval_start=at("15:00").isoformat())
    for terms in order(), later, later | {"draft": True}:
        await trader.post("/orders", terms)
    await market.trader("P2").post("/orders", later)
    market.clock.time = at("14:01")

    async def decide(action):
        await market.admin.post(f"/participants/P1/{action}", WHY)
        await market.settle()
        return sorted(each["status"] for each in await market.admin.items("/orders", participant="P1"))

    assert await decide("suspend") == ["cancelled", "cancelled", "submitted"]  # the last was past its gate
    assert refused(await trader.send("POST", "/orders", later)) == ("not_admitted", "participant")
    assert (await trader.items("/orders"))[-1]["explanation"] == "The participant was suspended."
    await decide("reinstate")
    await trader.post("/orders", later)
    assert await decide("terminate") == ["cancelled"] * 3 + ["submitted"]
    assert await trader.items("/orders") == []
    assert refused(await market.admin.send("POST", "/participants/P1/reinstate", WHY)) == ("wrong_state", None)
    assert [each["status"] for each in await market.trader("P2").items("/orders")] == ["submitted"]
    audit_log = await market.admin.items("/services/network/audit-trail", entity="P1")
    assert (len(audit_log), audit_log[-1]["action"], audit_log[-1]["details"]) == (4, "participant_terminated", WHY)
