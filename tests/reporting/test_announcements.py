"""Notices, the auditor's written reports and the weekly archive, and the feeds that they reach."""

from base64 import b64encode
from hashlib import sha256

import pytest

from seem_market.postings import week_of
from seem_reporting.framework.postings import post
from seem_reporting.reports.regulator import WEEKLY_REGULATOR_FEED
from tests.auction.fixtures import notices
from tests.harness import START, accepted, refused
from tests.notifier.listeners import Listeners
from tests.parts import on_both_databases

PAGE = b"<script>alert(1)</script>\0\xff"
DOCUMENT = {"name": 'Agenda "été".html', "content": b64encode(PAGE).decode()}
MEETING = {
    "title": "Annual Meeting",
    "body": "All are invited.",
    "category": "meeting",
    "meeting_at": "2026-07-24T10:00:00-05:00",
    "documents": [DOCUMENT],
}
REPORT = {"title": "July", "text": "The market worked as designed.", "documents": [DOCUMENT]}


@pytest.fixture
async def market(new_market):
    market = new_market()
    await market.start_registered(only=("network", "reporting", "notifier"))
    return market


def everyone(market):
    companies = [market.trader("P4"), market.user("security_admin", "P4"), market.provider("PTP2")]
    return [*companies, market.user("regulator"), market.user("auction_monitor")]


async def test_a_notice_reaches_every_feed_when_it_is_posted_changed_and_withdrawn(market):
    await market.admin.post("/notices", MEETING)
    accepted(await market.admin.send("PUT", "/notices/1", MEETING | {"title": "Moved"}))
    accepted(await market.admin.send("DELETE", "/notices/1"))
    await market.settle()
    for user in everyone(market):
        events = await notices(user, "notice.")
        assert [each["type"] for each in events] == ["notice.posted", "notice.changed", "notice.withdrawn"]
        assert events[0]["data"]["meeting_at"] == "2026-07-24T15:00:00Z"


@on_both_databases
async def test_a_notices_document_is_served_as_a_download_until_the_notice_is_withdrawn(market):
    [listed] = (await market.admin.post("/notices", MEETING))["documents"]
    accepted(await market.admin.send("PUT", "/notices/1", {"title": "Reworded", "body": "The same agenda."}))
    file = await market.http.get("/public/notices/1/documents/1")
    assert (file.content, listed["sha256"]) == (PAGE, sha256(PAGE).hexdigest())
    assert file.headers["content-type"] == "application/octet-stream"
    assert file.headers["content-disposition"] == "attachment; filename*=UTF-8''Agenda%20%22%C3%A9t%C3%A9%22.html"

    accepted(await market.admin.send("DELETE", "/notices/1"))
    assert refused(await market.http.get("/public/notices/1/documents/1")) == ("not_found", None)


async def test_a_document_that_is_not_base64_is_refused(market):
    answer = await market.admin.send("POST", "/notices", MEETING | {"documents": [DOCUMENT | {"content": "plain!"}]})
    assert refused(answer) == ("invalid_input", "documents[0].content")


@pytest.mark.parametrize(("day", "warnings"), [(23, 1), (24, 0)])
async def test_a_meeting_at_less_than_seven_business_days_notice_gets_a_warning(market, day, warnings):
    notice = await market.admin.post("/notices", MEETING | {"meeting_at": f"2026-07-{day}T10:00:00-05:00"})
    assert len(notice["warnings"]) == warnings


async def test_the_auditors_public_report_reaches_everyone_at_once(market):
    await market.user("auditor").post("/audit/reports", REPORT | {"posting": "public"})
    await market.settle()
    assert [each["text"] for each in accepted(await market.http.get("/public/audit/reports"))["items"]] == [
        REPORT["text"]
    ]
    assert (await market.http.get("/public/audit/reports/1/documents/1")).content == PAGE
    assert [len(await notices(user, "audit.report_posted")) for user in everyone(market)] == [1] * 5


async def test_a_confidential_report_and_its_documents_are_kept_from_traders_and_the_public(market):
    await market.user("auditor").post("/audit/reports", REPORT | {"posting": "confidential"})
    await market.settle()
    trader, regulator, path = market.trader("P1"), market.user("regulator"), "/audit/reports/1/documents/1"
    assert await trader.items("/audit/reports") == await notices(trader, "audit.") == []
    answers = [
        await market.http.get(f"/public{path}"),
        await trader.send("GET", path),
        await regulator.send("GET", path),
    ]
    assert [each.status_code for each in answers] == [404, 404, 200]


async def test_a_withdrawn_report_leaves_only_its_title(market):
    await market.user("auditor").post("/audit/reports", REPORT | {"posting": "public"})
    accepted(await market.user("auditor").send("DELETE", "/audit/reports/1"))
    [left] = await market.admin.items("/public/audit/reports")
    assert (left["title"], left["text"], left["documents"]) == ("July", "", [])
    assert (await market.http.get("/public/audit/reports/1/documents/1")).status_code == 404


async def test_the_regulators_webhook_is_told_where_to_fetch_the_weekly_archive(market, monkeypatch):
    listeners, regulator, week = Listeners(monkeypatch), market.user("regulator"), week_of(START)
    await regulator.post("/webhooks", {"url": "https://regulator.example/", "types": ["report.posted"]})
    market.clock.time = WEEKLY_REGULATOR_FEED.schedule.due_at(week)
    await post(market.runtimes["reporting"], WEEKLY_REGULATOR_FEED, week, None)

    [event] = await listeners.heard("regulator.example", 1)
    archive = await market.http.get(market.url + event["data"]["path"], headers=regulator.headers)
    assert sha256(archive.content).hexdigest() == event["data"]["archive_sha256"]
