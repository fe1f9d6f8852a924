from datetime import datetime

import pytest

from seem_reporting.audit import runs
from seem_reporting.framework import publisher
from tests.harness import refused

PUBLIC = "/public/audit/summary.html?month=2026-07"


@pytest.fixture(scope="class")
async def market(new_class_market, class_monkeypatch):
    class_monkeypatch.setattr(runs, "_POLL_S", 0.05)
    class_monkeypatch.setattr(publisher, "CATALOGUE", {})
    market = new_class_market()
    await market.start_open(without=("identity", "tagging"))
    await market.submit_example()
    await market.clear()
    market.clock.time = datetime.fromisoformat("2026-07-15T14:06-05:00")
    await market.user("auditor").post("/audit/runs", {})
    class_monkeypatch.setattr(runs, "_AFTER_MIDNIGHT", runs.DAY * 1000)
    await market.start(only=("reporting",))
    return market


class TestTheManualsExample:
    async def test_an_overseers_page_has_the_months_figures_and_names(self, market):
        page = (await market.user("auditor").send("GET", "/audit/summary.html", month="2026-07")).text
        assert '<th scope="row">Average price, $/MWh</th><td>49.06</td>' in page
        assert '<th scope="row">P3</th><td>0</td><td>10</td>' in page

    async def test_it_says_what_was_not_screened_and_what_failed(self, market):
        page = (await market.user("auditor").send("GET", "/audit/summary.html", month="2026-07")).text
        assert "1 of the month&#39;s 31 days have been screened" in page
        assert "These screens failed: tags." in page

    async def test_a_month_with_nothing_in_it_has_a_page_that_says_so(self, market):
        assert "0 of the month" in (await market.http.get("/public/audit/summary.html?month=2026-01")).text

    async def test_the_public_page_waits_for_the_posting(self, market):
        market.clock.time = datetime.fromisoformat("2026-08-07T04:59-05:00")
        assert refused(await market.http.get(PUBLIC))[0] == "not_found"

    async def test_the_public_page_names_no_participant(self, market):
        market.clock.time = datetime.fromisoformat("2026-08-07T05:00-05:00")
        page = (await market.http.get(PUBLIC)).text
        assert ("49.06" in page, ">P2<" in page, ">P3<" in page) == (True, False, False)
