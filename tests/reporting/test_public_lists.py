from tests.harness import PARTICIPANTS, accepted, at, details, refused
from tests.parts import on_both_databases
from tests.reporting.history import all_but, deliver, entity, reporting_alone


async def test_members_and_admitted_participants_are_listed_in_public(new_market):
    market = new_market()
    await market.start(without=all_but("network", "reporting"))
    await market.register()
    await market.admin.post("/participants", {"code": "APPLICANT", **details("APPLICANT", nfeets_agreements=[])})
    contact = {"name": "Front desk", "email": "desk@p1.example", "phone": "205 555 0100", "cell_phone": "205 555 0199"}
    members = [entity("P1", is_member=True, contacts=[contact]), entity("P4", is_member=True, terminated=True)]
    await deliver(market, [*members, entity("P2"), entity("PTP1", is_member=True)])
    await market.settle()

    listed = await market.http.get("/public/participants")
    assert [(each["code"], each["is_member"]) for each in accepted(listed)["items"]] == [
        (code, code == "P1") for code in PARTICIPANTS[:3]
    ]
    assert "trading@p1.example" in listed.text
    assert not any(private in listed.text for private in ("security@", "BA1.GEN", "enabling"))
    listed = await market.http.get("/public/members")
    assert [each["code"] for each in accepted(listed)["items"]] == ["P1", "P4", "PTP1"]
    assert (contact["phone"] in listed.text, contact["cell_phone"] in listed.text) == (True, False)


@on_both_databases
async def test_notices_are_public_while_in_force_and_every_change_is_in_the_audit_log(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, at("13:50"))

    async def in_public(**query):
        return accepted(await market.http.get("/public/notices", params=query))

    meeting = {"title": "Board meeting", "body": "On Tuesday.\n<b>Bring</b> the agenda.", "category": "meeting"}
    first = await market.admin.post("/notices", meeting)
    await market.admin.post("/notices", {"title": "Outage", "body": "Brief.", "expires_at": at("15:00").isoformat()})
    page = await in_public(limit=1)
    [older] = (await in_public(cursor=page["next"]))["items"]
    assert (page["items"][0]["title"], older["body"]) == ("Outage", meeting["body"])
    assert "changed_by" not in older

    market.clock.time = at("15:00")
    accepted(await market.admin.send("PUT", f"/notices/{first['id']}", meeting | {"body": "On Friday."}))
    assert [each["body"] for each in (await in_public())["items"]] == ["On Friday."]
    accepted(await market.admin.send("DELETE", f"/notices/{first['id']}"))
    assert (await in_public())["items"] == []
    assert [each["version"] for each in await market.user("auditor").items("/notices")] == [1, 3]
    audit_log = await market.admin.items("/services/reporting/audit-trail", target=f"notice/{first['id']}")
    assert [(each["action"], each["details"].get("body")) for each in audit_log] == [
        ("notice.posted", meeting["body"]),
        ("notice.changed", "On Friday."),
        ("notice.withdrawn", None),
    ]

    assert refused(await market.admin.send("PUT", f"/notices/{first['id']}", meeting))[0] == "wrong_state"
    assert refused(await market.admin.send("DELETE", "/notices/99"))[0] == "not_found"
    for field, value in (("body", "a\0b"), ("title", " "), ("expires_at", at("14:00").isoformat())):
        assert refused(await market.admin.send("POST", "/notices", meeting | {field: value})) == (
            "invalid_input",
            field,
        )
