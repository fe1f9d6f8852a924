"""Exports that are made in the background."""

from datetime import timedelta
from hashlib import sha256

import pytest
from sqlalchemy import func, select

from seem_reporting.framework import export_store, export_worker
from seem_reporting.tables import export_parts
from tests.harness import accepted, at, refused
from tests.parts import on_both_databases
from tests.reporting.history import (
    csv_rows,
    deliver,
    entity,
    export_when,
    finished_export,
    history,
    is_finished,
    reporting_alone,
)
from tests.reporting.made_up import PATH, MadeUp


@pytest.fixture
def report(monkeypatch):
    return MadeUp(monkeypatch)


@pytest.fixture
async def market(new_market, monkeypatch, report):
    monkeypatch.setattr(export_worker, "_POLL_S", 0.05)
    monkeypatch.setattr(export_worker, "PART_BYTES", 200)
    return await reporting_alone(new_market, monkeypatch, at("13:50"))


async def file_of(user, export):
    return await user.send("GET", f"/reports/{export['report']}/exports/{export['id']}/file")


async def half_made(user):
    export = await user.post(f"{PATH}/exports", {"format": "csv"})
    return await export_when(user, export, lambda found: found["percent"] == 50 and found["size_bytes"])


async def parts_after_pruning(market):
    while await export_store.prune_some(market.runtimes["reporting"]):
        pass
    async with market.runtimes["reporting"].read() as session:
        return await session.value(select(func.count()).select_from(export_parts))


async def test_an_export_is_the_file_that_the_reports_own_route_gives(market):
    await deliver(market, history(at("14:15")))
    trader, path = market.trader("P02"), "/reports/bids-and-offers"
    accepted(await trader.send("PUT", f"{path}/views/Dear first", {"sort": "-price"}))
    for format_ in ("csv", "xlsx"):
        wanted = {"format": format_, "month": "2026-07", "view": "Dear first", "filter": ["mw:ge:8"]}
        export = await finished_export(trader, "bids-and-offers", **wanted)
        file, direct = await file_of(trader, export), await trader.send("GET", path, **wanted)
        assert file.content == direct.content
        assert file.headers["content-disposition"] == direct.headers["content-disposition"]
        assert (export["sha256"], export["size_bytes"]) == (sha256(file.content).hexdigest(), len(file.content))
    assert refused(await trader.send("POST", f"{path}/exports", {"columns": "cost"})) == ("invalid_input", "columns")


async def test_an_agent_that_is_dismissed_cannot_fetch_the_file_that_it_asked_for(market):
    await deliver(market, [*history(at("14:15")), entity("P02", agents=("AGENT",))])
    agent = market.trader("AGENT")
    export = await finished_export(agent, "bids-and-offers", format="csv")
    assert {row["participant"] for row in csv_rows((await file_of(agent, export)).content)} == {"P02"}
    await deliver(market, [entity("P02").model_copy(update={"version": 2})])
    assert refused(await file_of(agent, export))[0] == "forbidden"


async def test_a_planned_restart_does_not_count_against_an_export(market, report, monkeypatch):
    monkeypatch.setattr(export_worker, "MOST_ATTEMPTS", 1)
    export = await half_made(market.admin)
    assert refused(await file_of(market.admin, export))[0] == "wrong_state"
    await market.stop()
    report.go_on.set()
    await market.start(only=["reporting"])
    assert (await export_when(market.admin, export, is_finished))["status"] == "done"


@on_both_databases
async def test_another_replica_makes_the_export_of_one_that_died(market, new_market, report, monkeypatch):
    async def die(_attempt):
        pass

    monkeypatch.setattr(export_worker, "LEASE", timedelta(seconds=1))
    monkeypatch.setattr(export_worker._Attempt, "hand_back", die)
    export = await half_made(market.admin)
    await (other := new_market()).start(only=["reporting"])
    await market.stop()
    report.go_on.set()
    await export_when(other.admin, export, is_finished)
    assert await parts_after_pruning(other) == 2
    assert [row["n"] for row in csv_rows((await file_of(other.admin, export)).content)] == list(map(str, range(24)))


async def test_an_export_that_is_interrupted_again_and_again_fails(market, report, monkeypatch):
    monkeypatch.setattr(export_worker, "LEASE", timedelta(seconds=0.1))
    report.fault = ConnectionError()
    report.go_on.set()
    assert "interrupted 3 times" in (await finished_export(market.admin, "made-up"))["error"]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ({}, "The cause is in the server's log"),
        ({"COMPANY_BYTES": 100}, "would pass the limit of 100 bytes"),
        ({"MARKET_BYTES": 100}, "The market has no room"),
        ({"TIME_LIMIT_S": 0.5}, "It took over"),
    ],
)
async def test_an_export_that_fails_says_why_and_leaves_no_file(market, report, monkeypatch, limits, cause):
    for name, value in limits.items():
        monkeypatch.setattr(export_worker, name, value)
    if not limits:
        report.fault = ValueError("a price")
        report.go_on.set()
    export = await finished_export(market.admin, "made-up", format="csv")
    assert (export["status"], export["file_path"]) == ("failed", None)
    assert cause in export["error"]
    assert cause in (await file_of(market.admin, export)).json()["detail"]
    assert await parts_after_pruning(market) == 0


async def test_a_company_has_one_export_made_at_a_time_and_few_waiting(market):
    trader = market.trader("P1")
    first = await half_made(trader)
    for _ in range(export_store.MOST_UNFINISHED - 1):
        await trader.post(f"{PATH}/exports", {})
    assert refused(await trader.send("POST", f"{PATH}/exports", {}))[0] == "limit_reached"
    await half_made(market.trader("P2"))
    _, second, *_ = listed = await trader.items(f"{PATH}/exports")
    assert [each["status"] for each in listed] == ["running", *["queued"] * 4]
    accepted(await trader.send("DELETE", f"{PATH}/exports/{first['id']}"))
    await export_when(trader, second, lambda found: found["status"] == "running")


@on_both_databases
async def test_only_the_newest_exports_are_kept_and_only_for_a_day(market, report, monkeypatch):
    monkeypatch.setattr(export_store, "MOST_KEPT", 2)
    report.go_on.set()
    made = [await finished_export(market.admin, "made-up", format="csv") for _ in range(3)]
    assert await market.admin.items(f"{PATH}/exports") == made[1:]
    market.clock.time += export_store.KEPT_FOR
    assert refused(await file_of(market.admin, made[-1]))[0] == "not_found"
    assert await parts_after_pruning(market) == 0
