import asyncio
import re
from itertools import count
from pathlib import Path

import pytest

from seem_reporting.framework import api, responses
from seem_reporting.framework.columns import Column
from seem_reporting.framework.definition import CATALOGUE, Report
from seem_reporting.framework.postings import as_posted
from seem_reporting.reports import REPORTS
from seem_sandbox.client import until
from tests.harness import accepted, at, order, refused
from tests.parts import on_both_databases
from tests.reporting.history import all_but, book, deliver, entity, exported, history, reporting_alone, time

TRADERS_OWN = [each.name for each in REPORTS if each.scope == "participant"]
PROVIDERS_OWN = [each.name for each in REPORTS if each.scope == "provider"]


class TestWhoReadsWhat:
    @pytest.fixture(scope="class")
    @classmethod
    def held(cls):
        """The two providers that DUKE acts for."""
        return sorted({charge.provider for each in book(0)[1].exchanges for charge in each.loss_charges})[:2]

    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market, class_monkeypatch, held):
        market = await reporting_alone(new_class_market, class_monkeypatch, at("13:50"))
        await deliver(market, [*history(at("14:15")), entity("P02", agents=("AGENT",)), entity("DUKE", providers=held)])
        return market

    async def test_each_role_is_offered_its_own_reports_and_refused_the_others(self, market):
        trader, duke = market.trader("P02"), market.provider("DUKE")
        for user, own in ((trader, TRADERS_OWN), (duke, PROVIDERS_OWN), (market.user("operator"), [])):
            listed = {each["name"] for each in await user.items("/reports") if not each["is_public"]}
            assert listed & {each.name for each in REPORTS} == set(own)
            for name in {*TRADERS_OWN, *PROVIDERS_OWN} - set(own):
                assert refused(await user.send("GET", f"/reports/{name}"))[0] == "forbidden"

    async def test_the_public_is_offered_only_public_reports(self, market):
        assert all(each["is_public"] for each in accepted(await market.http.get("/public/reports"))["items"])

    @pytest.mark.parametrize("name", TRADERS_OWN)
    async def test_a_trader_and_its_agent_get_only_its_rows(self, market, name):
        trader, agent = market.trader("P02"), market.trader("AGENT")
        rows = await exported(trader, name)
        assert {row["participant"] for row in rows} == {"P02"}
        assert await exported(agent, name) == rows == await exported(market.user("auditor"), name, participant="P02")
        assert refused(await trader.send("GET", f"/reports/{name}", participant="P01")) == ("forbidden", "participant")
        assert refused(await market.http.get(f"/public/reports/{name}"))[0] == "not_found"

    async def test_a_match_shows_the_price_of_the_traders_own_order(self, market):
        trader = market.trader("P02")
        own_orders = {row["id"]: row["price"] for row in await exported(trader, "bids-and-offers")}
        assert all(own_orders[row["order_id"]] == row["order_price"] for row in await exported(trader, "match-results"))

    @pytest.mark.parametrize("name", PROVIDERS_OWN)
    async def test_a_provider_gets_only_its_rows_and_no_price(self, market, held, name):
        duke = market.provider("DUKE")
        rows = await exported(duke, name)
        assert {row["provider"] for row in rows} == set(held)
        assert not [column for column in rows[0] if re.search("price|benefit|^amount", column)]
        assert refused(await duke.send("GET", f"/reports/{name}", provider="PTP1")) == ("forbidden", "provider")

    async def test_a_provider_sees_only_its_own_reservations(self, market):
        duke = market.provider("DUKE")
        for row in await exported(duke, "loss-settlement"):
            assert {each.split(":")[0] for each in row["reservations"].split("; ")} == {row["provider"]}


@on_both_databases
async def test_views_are_saved_for_each_user_and_bad_requests_are_refused(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, at("13:50"))
    await deliver(market, history(at("14:15")))
    trader, path = market.trader("P02"), "/reports/bids-and-offers"

    layout = {"columns": "price,side", "sort": "-price", "filter": ["mw:ge:8"]}
    accepted(await trader.send("PUT", f"{path}/views/Dear first", layout))
    assert await trader.items(path, view="Dear first") == await trader.items(path, **layout) != []
    both = layout | {"columns": "id", "filter": ["mw:ge:8", "side:eq:bid"]}
    assert await trader.items(path, view="Dear first", columns="id", filter="side:eq:bid") == await trader.items(
        path, **both
    )
    assert [each["name"] for each in await trader.items(f"{path}/views")] == ["Dear first"]
    assert refused(await market.trader("P01").send("GET", path, view="Dear first")) == ("not_found", "view")
    assert refused(await trader.send("PUT", f"{path}/views/x", {"columns": "cost"})) == ("invalid_input", "columns")
    monkeypatch.setattr(api, "MOST_VIEWS", 1)
    assert refused(await trader.send("PUT", f"{path}/views/another", {}))[0] == "limit_reached"
    accepted(await trader.send("DELETE", f"{path}/views/Dear first"))
    assert await trader.items(f"{path}/views") == []

    for field, query in [
        ("to", {"from": "2026-07-15", "to": "2026-07-14"}),
        ("to", {"from": "2025-07-14", "to": "2026-07-15"}),
        ("from", {"from": "15/7/2026"}),
        ("date", {"date": "2026-07-15", "month": "2026-07"}),
        ("month", {"month": "2026-13"}),
        ("columns", {"columns": "cost", "format": "xlsx"}),
        ("colums", {"colums": "price"}),
        ("format", {"format": "pdf"}),
        ("format", {"format": "zip"}),
        ("provider", {"provider": "SOCO"}),
        ("revision", {"revision": 1}),
        ("cursor", {"cursor": "x"}),
    ]:
        assert refused(await trader.send("GET", path, **query)) == ("invalid_input", field)
    assert refused(await trader.send("GET", "/reports/no-such"))[0] == "not_found"


async def test_exports_take_turns_and_one_that_is_abandoned_gives_its_turn_back(new_market, monkeypatch):
    async def endless(_reading):
        for n in count():
            yield [{"n": n}]
            await asyncio.sleep(0.01)

    monkeypatch.setitem(CATALOGUE, "endless", Report("endless", "", "", [Column("n", "N", "integer")], ["n"], endless))
    monkeypatch.setattr(responses, "MOST_AT_ONCE", 1)
    monkeypatch.setattr(responses, "WAIT_FOR_TURN_S", 0.1)
    market = await reporting_alone(new_market, monkeypatch, at("13:50"))
    for format_ in ("csv", "xlsx"):
        async with market.http.stream("GET", f"/public/reports/endless?format={format_}") as begun:
            assert begun.status_code == 200
            assert refused(await market.http.get("/public/reports/hourly?format=csv"))[0] == "too_many_requests"
            assert accepted(await market.http.get("/public/reports/endless?limit=1"))["items"] == [{"n": 0}]
            assert await exported(market.admin, "hourly") == []

        async def has_a_turn():
            return (await market.http.get("/public/reports/hourly?format=csv")).is_success

        await until(has_a_turn, "the turn to come back", within_s=20)


async def test_an_export_of_bids_and_offers_uploads_again_as_the_same_orders(new_market):
    market = new_market()
    market.clock.started_at = market.clock.time = time("2026-10-31T23:50-05:00")
    await market.start(without=all_but("network", "intake", "reporting"))
    await market.register()
    trader, repeated = market.trader("P1"), ("2026-11-01T01:15-05:00", "2026-11-01T01:15-06:00")
    sent = [
        order(
            interval_start=repeated[0],
            price="-4.50",
            max_price="1234.56",
            book="=SUM(A1)",
            strategy="'@x",
            trader="007",
        ),
        order(
            "bid", interval_start=repeated[1], price="0.00", in_full=True, book='a,"b"; é', strategy="-1", trader="'"
        ),
        order(interval_start="2026-11-01T23:45-06:00", mw=1200, draft=True, book="_x0041_", strategy="TRUE"),
        order(interval_start=repeated[0], mw=8),
    ]
    *placed, cancelled = [await trader.post("/orders", each) for each in sent]
    accepted(await trader.send("DELETE", f"/orders/{cancelled['id']}"))
    await market.settle()

    def terms(orders):
        names = ("interval_start", "side", "location", "mw", "price", "max_price", "in_full", "status")
        return [[each[name] for name in (*names, "book", "strategy", "trader")] for each in orders]

    for format_ in ("csv", "xlsx"):
        file = await trader.send("GET", "/reports/bids-and-offers", format=format_, date="2026-11-01")
        upload = {"content": file.content, "content_type": file.headers["content-type"], "dry_run": format_ == "csv"}
        uploaded = accepted(await trader.send("POST", "/orders/uploads", **upload))
        assert terms(uploaded["items"]) == terms(placed)
        assert len(uploaded["skipped_rows"]) == 1


def test_the_docs_define_every_report_and_field():
    text = (Path(__file__).parents[2] / "docs" / "traders" / "reports.md").read_text()
    reports = [*REPORTS, *(member for each in REPORTS for member in each.archive)]
    names = {name for each in reports for name in (each.name, *as_posted(each).column)}
    assert names - set(re.findall(r"`([\w-]+)(?:\.csv)?`", text)) == set()
