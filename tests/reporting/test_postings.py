import hashlib
import io
import json
import zipfile
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest

from seem_common.events.engine import ExchangesMatched, IntervalDecided
from seem_common.events.network import MapLoaded
from seem_common.events.tagging import ExecutionsChanged
from seem_common.events.transmission import LimitsFrozen
from seem_common.observability.telemetry import ALERTS
from seem_market.eligibility import possible_counterparties
from seem_market.postings import hour_of
from seem_reporting.framework import postings, publisher
from seem_reporting.framework.corrections import stale_postings
from seem_reporting.framework.definition import CATALOGUE
from seem_reporting.framework.postings import post
from tests.harness import accepted, at, refused
from tests.parts import class_on_both_databases, on_both_databases
from tests.reporting.history import book, csv_rows, deliver, go_to, history, public, reporting_alone, time, total

A_MOMENT = timedelta(seconds=1)


@on_both_databases
async def test_a_posting_is_never_early_and_a_correction_is_a_new_revision(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, at("13:50"), ["hourly", "daily"])
    events = history(at("14:15"), at("14:30"))
    tags = [each for each in events if isinstance(each, ExecutionsChanged)]
    await deliver(market, [each for each in events if each not in tags])

    await go_to(market, at("15:15") - A_MOMENT)
    assert await public(market, "hourly") == []
    await go_to(market, at("15:15"))
    [first] = await public(market, "hourly")
    orders = [order for n in (0, 1) for order in book(n)[0].orders]
    assert (first["hour"], first["bids"], first["offers"], first["revision"]) == ("HE15", 40, 40, 1)
    assert first["offered_mwh"] == sum(each.mw for each in orders if each.side == "offer") // 4
    assert first["bidders"] == len({each.participant for each in orders if each.side == "bid"})
    assert first["exchanges"] > first["exchanges_executed"] == 0

    await deliver(market, tags)
    await go_to(market, at("15:20"))
    [corrected] = await public(market, "hourly")
    assert (corrected["revision"], corrected["posted_at"]) == (2, "2026-07-15T15:20:00-05:00")
    assert corrected["exchanges_executed"] > 0
    assert await public(market, "hourly", revision=1) == [first]

    await deliver(market, events)
    await go_to(market, at("15:25"))
    remade = {"period_start": at("14:00").isoformat(), "reason": "Checked again."}
    assert (await market.admin.post("/reports/hourly/postings", remade))["revision"] == 2
    revisions = accepted(await market.http.get("/public/reports/hourly/postings"))["items"]
    assert [(each["revision"], each["is_latest"], each["reason"]) for each in revisions] == [
        (1, False, None),
        (2, True, publisher.LATE_RECORDS),
    ]
    [entry] = await market.admin.items("/services/reporting/audit-trail")
    assert (entry["action"], entry["target"]) == ("posting.remade", "hourly")

    too_soon = {**remade, "period_start": at("15:00").isoformat()}
    assert refused(await market.admin.send("POST", "/reports/hourly/postings", too_soon))[0] == "wrong_state"
    await post(market.runtimes["reporting"], CATALOGUE["hourly"], hour_of(at("15:00")), None)
    assert await public(market, "hourly", date="2026-07-15") == [corrected]

    await go_to(market, time("2026-07-16T04:45-05:00"))
    assert await public(market, "daily", date="2026-07-15") == []
    await go_to(market, time("2026-07-16T05:00-05:00"))
    daily = await public(market, "daily")
    assert [row["hour"] for row in daily if row["weighted_average_price"] is not None] == ["HE15"]
    assert (len(daily), daily[0]["bids"], daily[0]["amount"]) == (24, 0, "0.00")
    assert daily[14] == corrected | {"revision": 1, "posted_at": "2026-07-16T05:00:00-05:00"}
    page = accepted(await market.http.get("/public/reports/hourly", params={"from": "2026-07-15", "limit": 9}))
    rest = await public(market, "hourly", cursor=page["next"], **{"from": "2026-07-15"})
    assert [int(row["hour"][2:]) for row in page["items"] + rest] == [*range(15, 25), *range(1, 5)]


async def test_the_days_when_the_clocks_change_have_23_and_25_hours(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, time("2026-03-08T00:00-06:00"), ["daily"])
    await go_to(market, time("2026-03-09T05:00-05:00"))
    assert [row["hour"] for row in await public(market, "daily")] == [f"HE{n:02}" for n in range(1, 25) if n != 3]

    autumn = CATALOGUE["daily"].schedule.period_of(time("2026-11-01T12:00Z"))
    market.clock.time = time("2026-11-02T05:00-06:00")
    await post(market.runtimes["reporting"], CATALOGUE["daily"], autumn, None)
    hours = [(row["hour"], row["hour_start"][11:]) for row in await public(market, "daily")]
    assert len(hours) == 25
    assert hours[1:4] == [("HE02", "01:00:00-05:00"), ("HE02X", "01:00:00-06:00"), ("HE03", "02:00:00-06:00")]


async def test_a_report_that_fails_alerts_and_does_not_hold_up_the_others(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, at("13:50"), ["daily", "hourly"])
    publisher.CATALOGUE["daily"] = replace(CATALOGUE["daily"], key=("no_such_column",))
    alerts = ALERTS.labels("reporting", "job_failed")
    before = alerts.collect()[0].samples[0].value
    await go_to(market, time("2026-07-16T07:15-05:00"))
    assert (await public(market, "hourly"))[-1]["hour"] == "HE07"
    assert await public(market, "daily") == []
    assert alerts.collect()[0].samples[0].value > before


class TestAMonthWithTwoIntervals:
    START = time("2026-08-20T10:00-05:00")

    @pytest.fixture(scope="class")
    @classmethod
    def events(cls):
        return history(cls.START, cls.START + timedelta(days=1))

    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market, class_monkeypatch, events):
        names = ["monthly", "monthly-atc", "monthly-map-changes", "masked-bids-and-offers", "masked-matches"]
        start = cls.START
        market = await reporting_alone(new_class_market, class_monkeypatch, start - timedelta(hours=1), names)
        class_monkeypatch.setattr("seem_reporting.framework.postings.BATCH_ROWS", 10)
        [loaded] = (each for each in events if isinstance(each, MapLoaded))
        smaller = loaded.network.model_copy(update={"locations": loaded.network.locations[1:]})
        later = {"effective_from": start + timedelta(days=5), "network": smaller}
        superseded = {"effective_from": start + timedelta(days=6), "version": 2}
        await deliver(
            market, [*events, loaded.model_copy(update=superseded), loaded.model_copy(update=later | {"version": 3})]
        )

        return market

    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    async def posted(cls, market):
        """What the public sees just before each of two due times, and at it."""
        due = time("2026-09-08T05:00-05:00")  # the 7th is Labor Day
        await go_to(market, due - A_MOMENT)
        early_months = await public(market, "monthly", month="2026-08")
        await go_to(market, due)
        [month] = await public(market, "monthly")
        [removed] = await public(market, "monthly-map-changes", filter="map_version:gt:1")
        atc = await public(market, "monthly-atc", date="2026-08-20")
        all_atc = await public(market, "monthly-atc")

        await go_to(market, time("2027-01-01T00:00-06:00") - A_MOMENT)
        early_masked = await public(market, "masked-bids-and-offers", month="2026-08")
        await go_to(market, time("2027-01-01T00:00-06:00"))
        masked = await public(market, "masked-bids-and-offers", date="2026-08-20")
        matches = await public(market, "masked-matches", date="2026-08-20")
        return SimpleNamespace(
            early_months=early_months,
            month=month,
            removed=removed,
            atc=atc,
            all_atc=all_atc,
            early_masked=early_masked,
            masked=masked,
            matches=matches,
        )

    def test_it_is_not_posted_before_the_fifth_business_day(self, posted):
        assert posted.early_months == []

    def test_it_gives_the_range_of_prices_and_sizes(self, posted):
        month = posted.month
        both = [each for n in (0, 1) for each in book(n)[1].exchanges]
        assert (month["min_price"], month["max_price"]) == tuple(
            str(f(each.price for each in both)) for f in (min, max)
        )
        assert (month["min_exchange_mw"], month["max_exchange_mw"]) == tuple(
            f(each.mw for each in both) for f in (min, max)
        )
        assert float(month["average_exchange_mw"]) == round(sum(each.mw for each in both) / len(both), 2)

    def test_it_lists_the_changes_to_the_map(self, posted, events):
        month, removed = posted.month, posted.removed
        [loaded] = (each for each in events if isinstance(each, MapLoaded))
        assert "version 1: 293 segments added" in month["map_changes"]
        assert month["map_changes"].endswith("; version 3: 1 location removed")
        assert (removed["id"], removed["change"], removed["after"]) == (
            loaded.network.locations[0].code,
            "removed",
            None,
        )

    def test_it_gives_the_atc_that_was_offered_and_unused(self, posted, events):
        atc, (case, result) = posted.atc, book(0)
        final_mw = next(each for each in events if isinstance(each, LimitsFrozen)).final_mw(case.network)
        limited = [
            each.mw
            for each in result.exchanges
            for segment in each.path
            for limit in case.network.limits_of_segment[segment]
            if final_mw[limit] is not None
        ]
        assert total(atc, "offered_mw") == sum(filter(None, final_mw.values()))
        assert total(atc, "offered_mw") - total(atc, "unused_mw") == sum(limited) > 0
        assert total([posted.month], "atc_unused_mwh") * 4 == total(posted.all_atc, "unused_mw")

    def test_its_masked_orders_are_not_posted_until_four_months_on(self, posted):
        assert posted.early_masked == []

    def test_its_masked_orders_are_all_there_and_sorted_by_price(self, posted):
        masked, (case, _) = posted.masked, book(0)
        everyone = {each.code: each for each in case.participants}

        def counted(order):
            return len(
                list(possible_counterparties(case.network, everyone[order.participant], order.side, case.participants))
            )

        shown = [
            (row["side"], row["price"], row["mw"], row["in_full"], row["possible_counterparties"]) for row in masked
        ]
        assert sorted(shown) == sorted(
            (each.side, str(each.price), each.mw, each.in_full, counted(each)) for each in case.orders
        )
        assert [(row["side"], float(row["price"])) for row in masked] == sorted(
            (e.side, float(e.price)) for e in case.orders
        )

    def test_its_masked_matches_agree_with_its_masked_orders(self, posted):
        masked, matches, (_, result) = posted.masked, posted.matches, book(0)
        assert (
            total(matches, "amount")
            == sum(each.amount for each in result.exchanges)
            == total(masked, "matched_amount") / 2
        )
        assert all(masked[row["bid_line"] - 1]["price"] == row["bid_price"] for row in matches)

    async def test_nothing_that_is_masked_has_a_name_a_place_or_an_id(self, market, posted):
        case, _ = book(0)
        text = json.dumps([posted.masked, posted.matches])
        stored = await market.admin.items("/exchanges", interval_start=self.START)
        secrets = [
            *(each.code for each in case.participants),
            *case.network.zone_of_location,
            *(each[id_] for each in stored for id_ in ("id", "offer", "bid")),
        ]
        assert [each for each in secrets if each in text] == []


@class_on_both_databases
class TestTheWeeklyFeed:
    PATH = "/reports/weekly-regulator-feed"

    @pytest.fixture(scope="class")
    @classmethod
    def events(cls):
        events = history(at("14:15"))
        halted = {"interval_start": at("14:30"), "outcome": "halted", "order_count": None, "exchange_count": 0}
        events += [each.model_copy(update=halted) for each in events if isinstance(each, IntervalDecided)]
        return events

    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market, class_monkeypatch, events):
        market = await reporting_alone(new_class_market, class_monkeypatch, at("13:50"), ["weekly-regulator-feed"])
        class_monkeypatch.setattr("seem_reporting.framework.postings._ARCHIVE_PART_BYTES", 5000)
        await deliver(market, events)
        return market

    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    async def feed(cls, market):
        regulator = market.user("regulator")
        await go_to(market, time("2026-07-20T04:45-05:00"))
        early = await regulator.send("GET", cls.PATH, format="zip", date="2026-07-15")
        await go_to(market, time("2026-07-20T05:00-05:00"))
        response = await regulator.send("GET", cls.PATH, format="zip")
        with zipfile.ZipFile(io.BytesIO(response.content)) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        tables = {name[:-4]: csv_rows(content) for name, content in files.items() if name.endswith(".csv")}
        return SimpleNamespace(early=early, response=response, files=files, tables=tables)

    def test_it_is_posted_on_monday_at_five_and_no_earlier(self, feed):
        assert refused(feed.early)[0] == "not_found"
        assert feed.response.headers["content-disposition"].endswith('"weekly-regulator-feed_2026-07-13_r1.zip"')

    async def test_its_checksums_and_its_manifest_hold(self, market, feed):
        files, tables, path = feed.files, feed.tables, self.PATH
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items() if name != "SHA256SUMS"}
        assert dict(line.split("  ")[::-1] for line in files["SHA256SUMS"].decode().splitlines()) == digests
        facts = {f"{name}.csv": (len(rows), digests[f"{name}.csv"]) for name, rows in tables.items()}
        for listing in (json.loads(files["manifest.json"])["files"], await market.user("auditor").items(path)):
            assert {each["file"]: (each["row_count"], each["sha256"]) for each in listing} == facts

    def test_it_has_every_order_match_and_price_cap(self, feed):
        tables, (case, result) = feed.tables, book(0)
        assert sorted(
            (row["participant"], row["location"], row["price"]) for row in tables["bids-and-offers"]
        ) == sorted((each.participant, each.location, str(each.price)) for each in case.orders)
        assert total(tables["matches"], "amount") == sum(each.amount for each in result.exchanges)
        assert len(tables["price-caps"]) == sum(each.max_price is not None for each in case.orders) > 0

    def test_it_has_every_participant_and_its_parameters(self, feed):
        tables, (case, _) = feed.tables, book(0)
        assert [(row["participant"], row["no_sell_to"]) for row in tables["participant-parameters"]] == [
            (each.code, "; ".join(each.no_sell_to)) for each in case.participants
        ]
        assert len(tables["enabling-agreements"]) == 10 * 9
        assert [row["name"] for row in tables["participants"]] == [
            f"Participant {each.code}" for each in case.participants
        ]

    def test_it_has_the_map_and_the_atc(self, feed):
        tables, (case, _) = feed.tables, book(0)
        segments = [json.loads(row["definition"]) for row in tables["network-map"] if row["element"] == "segment"]
        assert {each["id"] for each in segments} == set(case.network.segment_by_id)
        assert total(tables["atc-by-provider"], "unused_mw") == total(tables["atc-by-segment"], "unused_mw") > 0
        assert [row["marginal_benefit"] for row in tables["atc-marginal-benefit"]] == ["1.25", ""]

    async def test_events_that_come_again_make_no_new_revision(self, market, events, feed):
        await deliver(market, events[::-1])
        await go_to(market, time("2026-07-20T06:00-05:00"))
        [posting] = await market.user("regulator").items(f"{self.PATH}/postings")
        assert posting["archive_sha256"] == hashlib.sha256(feed.response.content).hexdigest()

    async def test_it_is_closed_to_participants_operators_and_the_public(self, market):
        path = self.PATH
        for user in (market.trader("P01"), market.provider("SOCO"), market.user("operator")):
            assert refused(await user.send("GET", path, format="zip"))[0] == "forbidden"
        assert refused(await market.http.get(f"/public{path}"))[0] == "not_found"


async def test_the_public_reports_say_which_intervals_traded_within_a_gap(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, at("13:50"))
    events = history(at("14:15"), at("14:30"))
    for n, each in enumerate(events):
        if isinstance(each, ExchangesMatched) and each.interval_start == at("14:30"):
            events[n] = each.model_copy(update={"within_gap": True})
    await deliver(market, events)
    market.clock.time = time("2026-12-01T00:00-06:00")
    for name in ("hourly", "masked-matches"):
        await post(market.runtimes["reporting"], CATALOGUE[name], CATALOGUE[name].schedule.period_of(at("14:15")), None)

    assert [row["intervals_within_gap"] for row in await public(market, "hourly", date="2026-07-15")] == [1]
    matches = await public(market, "masked-matches", date="2026-07-15")
    assert {(time(row["interval_start"]), row["within_gap"]) for row in matches} == {
        (at("14:15"), False),
        (at("14:30"), True),
    }


@on_both_databases
async def test_a_change_that_is_checked_while_its_posting_is_drafted_still_corrects_it(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, at("13:50"), ["hourly"])
    runtime, draft, events = market.runtimes["reporting"], postings._draft, history(at("14:15"))
    market.clock.time = at("15:15")

    async def overtaken(*arguments):
        drafted = await draft(*arguments)
        await deliver(market, events)
        assert await stale_postings(runtime, ["hourly"], are_all=True) == []  # as another replica would find
        return drafted

    with monkeypatch.context() as race:
        race.setattr(postings, "_draft", overtaken)
        await post(runtime, CATALOGUE["hourly"], hour_of(at("14:15")), None)
    await go_to(market, at("15:15"))
    assert [(row["revision"], row["bids"]) for row in await public(market, "hourly")] == [(2, 20)]
