from datetime import date, datetime, timedelta

import pytest

from seem_common.auth.tokens import Caller, Tokens
from seem_reporting.audit import register
from seem_reporting.audit.inquiries import Inquiry, Step
from tests.harness import accepted, details, refused
from tests.parts import on_both_databases

RECEIVED = date(2026, 7, 15)


def duties(kind, *actions, on_day=0, **more):
    steps = [
        Step(action=a, text="t", posting="public", taken_at=datetime.fromisoformat("2026-07-21T03:00Z"))
        for a in actions
    ]
    inquiry = Inquiry(
        kind=kind, raised_by="a", entity=None, received_on=RECEIVED, subject="s", text="t", steps=steps, **more
    )
    return {
        each.duty: ((each.due_on - RECEIVED).days, "overdue" if each.is_overdue else each.done_on and each.done_on.day)
        for each in inquiry.duties_on(RECEIVED + timedelta(days=on_day))
    }


def test_due_dates_are_14_30_and_60_days_and_a_step_meets_them_on_its_central_day():
    assert duties("question", on_day=30) == {"answer": (30, None)}
    assert duties("question", on_day=31) == {"answer": (30, "overdue")}
    assert duties("question", "answered", on_day=31) == {"answer": (30, 20)}
    assert duties("question", is_complex=True, on_day=15) == {"refer_to_board": (14, "overdue")}
    assert duties("complaint", "referred", on_day=61) == {"refer_to_board": (14, 20), "post_decision": (60, "overdue")}
    assert duties("complaint", "extended", on_day=61) == {"refer_to_board": (14, "overdue"), "post_decision": (60, 20)}


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start(without=("engine", "identity", "intake", "transmission", "scheduler", "tagging"))
    return market


def person(market, name, entity, *roles):
    user = market.user(roles[0], entity)
    token = Tokens(market.settings).issue(Caller(f"user:{name}", frozenset(roles), entity))
    user.headers = {"Authorization": f"Bearer {token}"}
    return user


@on_both_databases
async def test_answers_are_posted_and_confidential_ones_reach_only_certified_staff(market):
    await market.register()
    reader = {"name": "Compliance desk", "email": "Compliance@p1.example", "phone": "+1 205 555 0100"}
    accepted(await market.admin.send("PUT", "/participants/P1", details("P1", confidential_readers=[reader])))
    auditor, trader = market.user("auditor"), market.trader("P1")
    question = await market.user("regulator").post(
        "/audit/register", {"kind": "question", "subject": "Q", "text": "Why?"}
    )
    complaint = await trader.post("/audit/register", {"kind": "complaint", "subject": "C", "text": "One\r\nTwo"})
    assert [each["due_on"] for each in complaint["duties"]] == ["2026-07-29", "2026-09-13"]
    await market.settle()
    assert [each["data"]["id"] for each in await auditor.items("/events")] == [question["id"], complaint["id"]]

    def seen(items):
        return [(each["text"], [step["text"] for step in each["steps"]]) for each in items]

    async def public():
        return accepted(await market.http.get("/public/audit/postings"))["items"]

    async def step(entry, action, posting):
        body = {"action": action, "text": f"{action} {posting}", "posting": posting}
        return await auditor.send("POST", f"/audit/register/{entry['id']}/steps", body)

    assert await public() == []
    accepted(await auditor.send("PATCH", f"/audit/register/{question['id']}", {"posting": "public"}))
    accepted(await auditor.send("PATCH", f"/audit/register/{complaint['id']}", {"posting": "confidential"}))
    assert refused(await step(question, "answered", "unposted")) == ("invalid_input", "posting")
    accepted(await step(question, "answered", "public"))
    assert refused(await step(question, "answered", "public"))[0] == "wrong_state"
    for action, posting in (("referred", "unposted"), ("decided", "public"), ("answered", "confidential")):
        accepted(await step(complaint, action, posting))

    for_all = [("Why?", ["answered public"]), (None, ["decided public"])]
    assert seen(await public()) == for_all
    assert "P1" not in str(await public())
    for outsider in (
        trader,
        market.user("security_admin", "P1"),
        person(market, "compliance@p1.example", "P1", "security_admin", "trader"),
        person(market, "compliance@p1.example", "P2", "security_admin"),
    ):
        assert seen(await outsider.items("/audit/postings")) == for_all
    for insider in (person(market, "compliance@p1.example", "P1", "security_admin"), market.user("regulator")):
        assert seen(await insider.items("/audit/postings"))[1] == (
            "One\nTwo",
            ["decided public", "answered confidential"],
        )
    assert seen(await trader.items("/audit/register")) == [("One\nTwo", ["decided public"])]
    assert await person(market, "colleague", "P1", "trader").items("/audit/register") == []
    assert [len(each["steps"]) for each in await auditor.items("/audit/register", status="closed")] == [1, 3]


async def test_only_the_auditor_dates_an_inquiry_and_an_entity_may_have_only_so_many_open(market, monkeypatch):
    monkeypatch.setattr(register, "MOST_OPEN", 1)
    auditor, trader, asked = (
        market.user("auditor"),
        market.trader("P1"),
        {"kind": "question", "subject": "s", "text": "t"},
    )
    by_mail = asked | {"raised_by": "A state commission", "received_on": "2026-06-01"}
    [duty] = (await auditor.post("/audit/register", by_mail))["duties"]
    assert (duty["due_on"], duty["is_overdue"]) == ("2026-07-01", True)
    for user, body, field in [
        (trader, by_mail, "raised_by"),
        (auditor, asked, "raised_by"),
        (auditor, by_mail | {"received_on": "2026-07-16"}, "received_on"),
        (trader, asked | {"text": "a\x00"}, "text"),
    ]:
        assert refused(await user.send("POST", "/audit/register", body)) == ("invalid_input", field)
    await trader.post("/audit/register", asked)
    assert refused(await trader.send("POST", "/audit/register", asked))[0] == "limit_reached"


COMPLAINT = {"kind": "complaint", "subject": "The halt", "text": "It was called to favour another."}


@pytest.mark.parametrize(("concerns", "is_seen"), [(True, False), (None, False), (False, True)])
async def test_the_administrator_sees_a_complaint_only_if_it_is_said_not_to_concern_it(market, concerns, is_seen):
    await market.trader("P1").post("/audit/register", COMPLAINT | {"concerns_administrator": concerns})
    assert len(await market.user("auditor").items("/audit/register")) == 1
    for user in (market.admin, person(market, "both", None, "admin", "auditor")):
        assert bool(await user.items("/audit/register")) == is_seen
    assert await market.admin.items("/services/reporting/audit-trail") == []


async def test_the_audit_log_does_not_show_the_steps_of_a_complaint_about_the_administrator(market):
    await market.trader("P1").post("/audit/register", COMPLAINT)
    accepted(await market.user("auditor").send("PATCH", "/audit/register/1", {"concerns_administrator": True}))
    step = {"action": "referred", "text": "To the Board.", "posting": "unposted"}
    await market.user("auditor").post("/audit/register/1/steps", step)
    assert await market.admin.items("/services/reporting/audit-trail") == []


async def test_the_administrator_reads_what_the_auditor_posts_of_a_complaint_about_it(market):
    await market.trader("P1").post("/audit/register", COMPLAINT)
    accepted(await market.user("auditor").send("PATCH", "/audit/register/1", {"posting": "confidential"}))
    [posted] = await market.admin.items("/audit/postings")
    assert (posted["text"], "P1" in repr(posted)) == (COMPLAINT["text"], False)
