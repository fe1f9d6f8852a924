import zlib
from datetime import date, datetime

import pytest
from sqlalchemy import update

from seem_engine.study import queue
from seem_market.intervals import tag_deadline_at
from seem_reporting.audit import runs
from seem_reporting.audit.screening import screen_days
from seem_reporting.framework import publisher
from seem_reporting.framework.definition import CATALOGUE
from seem_reporting.tables import exchanges, parts
from seem_sandbox.client import until
from tests.harness import START, accepted, refused
from tests.parts import on_both_databases
from tests.reporting.history import deliver, history, reporting_alone

UNNEEDED = ("identity", "tagging")
DAY = {"first_day": "2026-07-15"}


@pytest.fixture
async def cleared(new_market, monkeypatch):
    """The manual's example, at its gate. Nothing tags its exchanges."""
    monkeypatch.setattr(runs, "_POLL_S", 0.05)
    monkeypatch.setattr(publisher, "CATALOGUE", {})
    market = new_market()
    await market.start_open(without=UNNEEDED)
    await market.submit_example()
    await market.clear()
    return market


def failed(run):
    return {each["screen"]: each["failures"] for each in run["screens"] if each["status"] == "failed"}


async def alerts(user):
    return [each["data"] for each in await user.items("/events") if each["type"] == "audit.failed"]


async def test_a_run_that_keeps_failing_holds_up_no_later_one(new_market, monkeypatch):
    async def screen_all_but_one(runtime, first, last):
        if first.day == 14:
            raise ValueError
        return await screen_days(runtime, first, last)

    monkeypatch.setattr(runs, "screen_days", screen_all_but_one)
    market = new_market()
    await market.start(only=["reporting"])
    async with market.runtimes["reporting"].write() as tx:
        await runs.enqueue(tx, date(2026, 7, 14), date(2026, 7, 14), "test")
    assert (await market.user("auditor").post("/audit/runs", DAY))["status"] == "passed"
    assert [each.item for each in market.runtimes["reporting"].failing_jobs()] == ["run 1"]


@on_both_databases
async def test_screens_run_on_demand_and_a_failure_alerts_the_auditor_and_the_administrator(cleared):
    market, auditor = cleared, cleared.user("auditor")
    assert (await auditor.get("/audit"))["latest_run"] is None
    sound = await auditor.post("/audit/runs", {})
    assert (sound["status"], sound["intervals"], sound["first_day"]) == ("passed", 1, "2026-07-15")
    checked = {each["screen"]: each["checked"] for each in sound["screens"]}
    assert [checked[name] for name in ("three_counterparties", "atc", "tags", "history")] == [4, 2, 0, 1]

    market.clock.time = tag_deadline_at(START)
    async with market.runtimes["reporting"].write() as tx:
        row = await tx.row(exchanges.select().filter_by(seller="P2"))
        await tx.execute(
            update(exchanges).filter_by(seller="P2").values(document=row["document"].replace("48.06", "60.01"))
        )
    run = await auditor.post("/audit/runs", DAY)
    assert failed(run) == {"price_bounds": 1, "positive_benefits": 1, "benefit_calculation": 1, "tags": 2}
    [found] = await auditor.items(f"/audit/runs/{run['id']}/findings", screen="price_bounds")
    assert (found["subject"], datetime.fromisoformat(found["interval_start"])) == (row["id"], START)
    assert (
        (await auditor.get("/audit"))["latest_run"] == run == (await auditor.items("/audit/runs", day="2026-07-15"))[1]
    )

    await market.settle()
    expected = [{"run": run["id"], "first_day": "2026-07-15", "last_day": "2026-07-15", "failures": failed(run)}]
    assert [await alerts(user) for user in (auditor, market.admin, market.trader("P2"))] == [expected, expected, []]

    async with market.runtimes["reporting"].write() as tx:
        await tx.execute(update(parts).values(deflated=zlib.compress(b'[{"in_full": 2}]')))
    assert failed(await auditor.post("/audit/runs", DAY)) == {"complete_records": 1}

    for body, field in [
        ({"first_day": "2026-07-16"}, "first_day"),
        ({"first_day": "2026-06-14", "last_day": "2026-07-15"}, "last_day"),
        ({"first_day": "2026-07-15", "last_day": "2026-07-14"}, "last_day"),
    ]:
        assert refused(await auditor.send("POST", "/audit/runs", body)) == ("invalid_input", field)
    assert refused(await auditor.send("GET", "/audit/runs/1/findings", screen="x")) == ("invalid_input", "screen")


async def test_each_day_is_screened_and_the_month_and_the_year_are_summed_and_posted(cleared, monkeypatch):
    market, auditor = cleared, cleared.user("auditor")
    monkeypatch.setattr(queue, "_HEAD_START_S", 0)
    monkeypatch.setattr(queue, "NICENESS", 0)
    by_reason = await until(lambda: auditor.items("/reports/uncleared-by-reason"), "the analysis", within_s=60)
    assert [[each[name] for name in ("side", "reason", "uncleared_mwh", "economic_mwh")] for each in by_reason] == [
        ["bid", "congestion", 14, 14],
        ["offer", "congestion", 2, 2],
    ]
    assert {each["limit"] for each in await auditor.items("/reports/uncleared-by-segment")} == {
        "PTP2/to-BA3",
        "PTP3/BA2-BA3",
    }
    changes = await auditor.items("/reports/constraint-changes")
    assert (changes[0]["participant"], changes[0]["change"], changes[0]["entries"]) == ("P1", "added", "P2; P3; P4")

    monkeypatch.setattr(runs, "_WAIT_FOR_OUTCOMES_S", 0)  # with no engine, the rest of these days will have none
    await market.start(without=[name for name in (*market.runtimes, *UNNEEDED) if name != "reporting"])
    market.clock.time = datetime.fromisoformat("2026-07-18T00:59-05:00")

    async def two_daily_runs():
        return len(done := [e for e in await auditor.items("/audit/runs") if e["status"] != "queued"]) >= 2 and done

    daily = await until(two_daily_runs, "the daily runs", within_s=60)
    assert [(each["first_day"], each["requested_by"], failed(each)) for each in daily] == [
        ("2026-07-15", None, {"tags": 2}),
        ("2026-07-16", None, {}),
    ]
    assert not await runs.Runner(market.runtimes["reporting"]).step()

    [summary] = await auditor.items("/reports/audit-summary")
    names = "days_screened screens_failed matched_mwh weighted_average_price min_price seller_hhi top_buyer_pct"
    assert [summary[name] for name in names.split()] == [2, 1, 10, "49.06", "48.06", "5200.00", "100.00"]
    segments = {each["segment"]: each for each in await auditor.items("/reports/audit-summary-segments")}
    names = ("matched_mwh", "average_atc_mw", "atc_used_pct", "intervals_full")
    assert [segments["PTP1/BA1-BA2"][name] for name in names] == [10, "100.00", "40.00", 0]
    assert [segments["PTP2/to-BA3"][name] for name in names] == [10, "40.00", "100.00", 1]
    assert [each["participant"] for each in await auditor.items("/reports/tie-fairness")] == ["P1", "P2", "P3"]

    monkeypatch.setattr(runs, "_AFTER_MIDNIGHT", runs.DAY * 1000)  # the empty days would only take time
    publisher.CATALOGUE.update({name: CATALOGUE[name] for name in ("audit-monthly-screens", "audit-annual")})
    market.clock.time = datetime.fromisoformat("2027-01-08T05:00-06:00")
    async with market.runtimes["reporting"].write() as tx:
        await publisher.store_due_postings(tx, publisher.PostingsDue(through=market.clock.time))

    async def posted(name, **query):
        return accepted(await market.http.get(f"/public/reports/{name}", params=query))["items"]

    [year] = await until(lambda: posted("audit-annual"), "the annual summary", within_s=60)
    assert (year["first_day"], year["last_day"], year["amount"]) == ("2026-01-01", "2026-12-31", summary["amount"])
    july = await until(lambda: posted("audit-monthly-screens", month="2026-07"), "July", within_s=60)
    assert failed({"screens": july}) == {"tags": 2}


async def test_the_daily_run_waits_for_the_outcomes_that_an_outage_has_delayed(new_market, monkeypatch):
    last = datetime.fromisoformat("2026-07-15T23:45-05:00")
    market = await reporting_alone(new_market, monkeypatch, last - runs.INTERVAL * 2)
    market.clock.time = datetime.fromisoformat("2026-07-16T01:00-05:00")
    runner, auditor = runs.Runner(market.runtimes["reporting"]), market.user("auditor")
    await runner.step()
    assert await auditor.items("/audit/runs") == []
    await deliver(market, history(last))
    await runner.step()
    assert [each["first_day"] for each in await auditor.items("/audit/runs")] == ["2026-07-15"]
