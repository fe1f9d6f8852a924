import asyncio
import csv
from types import SimpleNamespace

import pytest
from sqlalchemy import select

from seem_common.bus.tables import dead_letters
from seem_common.events.auction import AuctionDayChanged, AuctionsClosed
from seem_common.observability.telemetry import ALERTS
from seem_engine.auction import worker
from seem_engine.auction.clearing import awards, clear_auction
from seem_engine.auction.outcomes import Verdict, case_of
from seem_intake.auction import handlers
from seem_market.auction.schedule import Schedule
from seem_sandbox.client import until
from seem_scheduler.auction import closing
from tests.auction.fixtures import (
    FIRM,
    HOURLY,
    RECALLABLE,
    UNUSED,
    application,
    bid,
    blocks,
    close,
    give_credit,
    moment,
    notices,
    offer,
    outcome,
    started,
)
from tests.harness import accepted, at, refused
from tests.parts import on_both_databases

DAWN = moment("2026-07-16T06:40-05:00")


@pytest.fixture
def quick_worker(monkeypatch):
    """The same clearing, without starting a process for it."""

    async def solve(case, time_limit_s):
        await asyncio.sleep(0.05)
        return Verdict(outcome="cleared", result=clear_auction(case, time_limit_s))

    monkeypatch.setattr(worker, "solve", solve)


async def test_an_hour_ahead_auction_takes_no_order_before_it_opens(new_market):
    market = await started(new_market, at("14:34:59"), "S", without=("engine", "notifier", "reporting"))
    s = market.trader("S")
    early = await s.send("POST", "/auction-orders", offer(HOURLY, (1, 20)))
    assert refused(early) == ("not_open_yet", "auction")
    assert "from 2026-07-15 14:35 CDT to 2026-07-15 14:50 CDT" in early.json()["detail"]

    market.clock.time = at("14:35")
    assert [each["id"] for each in await s.items("/auctions", status="open")] == [HOURLY, FIRM, RECALLABLE]


class TestAnHourAheadAuction:
    @pytest.fixture(scope="class")
    @classmethod
    async def market(cls, new_class_market):
        return await started(new_class_market, at("14:35"), "S", "T", "X", "Y", "IDLE")

    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    async def auction(cls, market):
        """Y buys from S and T. Nobody gives X credit."""
        s, t, x, y = map(market.trader, "STXY")
        await give_credit(market, "S", Y="1000")
        await give_credit(market, "T", Y="1000")
        first = await s.post("/auction-orders", offer(HOURLY, (9, "20.00"), (5, "77.13")))
        await t.post("/auction-orders", offer(HOURLY, (10, "20.00")))
        # The clock stands still, so only the order of arrival says that this change puts S behind T.
        accepted(
            await s.send("PATCH", f"/auction-orders/{first['id']}", {"blocks": blocks((10, "20.00"), (5, "77.13"))})
        )
        kept_out = await x.post("/auction-orders", bid(HOURLY, (3, "41.57")))
        gone = await y.post("/auction-orders", bid(HOURLY, (500, "99.00")))
        accepted(await y.send("DELETE", f"/auction-orders/{gone['id']}"))
        await y.post("/auction-orders", bid(HOURLY, (12, "36.91", True)))
        stored = await close(market, HOURLY)

        return SimpleNamespace(first=first, kept_out=kept_out, stored=stored, bought=await y.items("/awards"))

    async def test_tied_offers_fill_in_the_order_of_their_last_change(self, auction):
        assert sorted((each["counterparty"], each["mw"], each["amount"]) for each in auction.bought) == [
            ("S", 2, "40.00"),
            ("T", 10, "200.00"),
        ]

    async def test_an_order_shows_the_award_or_the_reason_of_each_block(self, market, auction):
        ended = await market.trader("S").get(f"/auction-orders/{auction.first['id']}")
        assert ended["status"] == "partly_awarded"
        assert [(each["awarded_units"], each["reason"]) for each in ended["blocks"]] == [(2, None), (0, "price")]

    async def test_an_order_cannot_be_withdrawn_after_the_close(self, market, auction):
        late = await market.trader("S").send("DELETE", f"/auction-orders/{auction.first['id']}")
        assert refused(late) == ("gate_closed", "auction")

    async def test_the_auction_shows_its_outcome(self, market):
        assert (await market.trader("S").get(f"/auctions/{HOURLY}"))["outcome"] == "cleared"

    async def test_a_buyer_is_notified_of_its_awards_and_of_no_other_order(self, market, auction):
        [notice] = await notices(market.trader("Y"), "auction.result")
        assert sorted(notice["data"]["awards"], key=lambda each: each["id"]) == auction.bought
        assert not any(secret in str(notice) for secret in ("'X'", "77.13", "41.57", auction.first["id"]))

    async def test_a_bidder_without_credit_is_notified_so_and_learns_no_name(self, market, auction):
        [notice] = await notices(market.trader("X"), "auction.result")
        assert (notice["data"]["clearing_price"], notice["data"]["awards"]) == ("20.00", [])
        assert notice["data"]["credit_limited"] == [{"order": auction.kept_out["id"], "block": 1}]
        assert not any(f"'{name}'" in str(notice) for name in "STY")

    async def test_those_without_an_order_are_not_notified(self, market):
        assert await notices(market.trader("IDLE"), "auction") == await notices(market.admin, "auction") == []

    async def test_each_change_to_an_order_is_notified(self, market):
        y = market.trader("Y")
        assert [each["type"].split(".")[1] for each in await notices(y, "auction_order")] == [
            *("accepted", "withdrawn", "accepted")
        ]

    async def test_an_award_gives_the_contacts_of_both_parties(self, market, auction):
        y, bought = market.trader("Y"), auction.bought
        assert set((await y.get(f"/awards/{bought[0]['id']}"))["contacts"]) == {"Y", bought[0]["seller"]}

    async def test_the_price_is_public(self, market):
        posted = await market.http.get("/public/auction-prices/hourly.csv")
        assert posted.text.splitlines() == [
            '"UTC_FLOW_HOUR","CPT_FLOW_HOUR","CPT_HOUR_END","PRICE","TLU"',
            '"2026-07-15 21:00:00","2026-07-15 16:00:00","17","20.00","2026-07-15 19:50:00"',
        ]
        [price] = accepted(await market.http.get("/public/reports/auction-prices"))["items"]
        assert (price["auction"], price["price"]) == (HOURLY, "20.00")

    async def test_a_replay_is_identical(self, market, auction):
        replay = await market.user("auction_monitor").post(f"/auction-outcomes/{HOURLY}/replay")
        assert (replay["is_identical"], replay["replayed"]["result"]) == (True, auction.stored["result"])

    async def test_the_monitor_sees_what_each_participant_submitted_and_was_awarded(self, market):
        monitor = market.user("auction_monitor")
        yearly = await monitor.items("/reports/auction-monitor", **{"from": "2026-01-01", "to": "2026-12-31"})
        assert [(each["name"], each["side"], each["submitted_mwh"], each["awarded_mwh"]) for each in yearly] == [
            ("Company X", "bid", 3, 0),
            ("Company Y", "bid", 12, 12),
            ("Company S", "offer", 15, 2),
            ("Company T", "offer", 10, 10),
        ]

    async def test_a_trader_sees_its_own_awards_and_the_monitor_sees_all(self, market):
        t, monitor = market.trader("T"), market.user("auction_monitor")
        assert {each["participant"] for each in await t.items("/reports/auction-awards")} == {"T"}
        assert len(await monitor.items("/reports/auction-awards")) == 4

    async def test_republishing_changes_nothing(self, market, auction):
        s, y, bought = market.trader("S"), market.trader("Y"), auction.bought
        before = await y.items("/events"), await s.items("/credit-limits")
        for service in ("network", "scheduler", "intake", "engine", "reporting"):
            await market.admin.post(f"/services/{service}/republish")
        await market.settle()
        assert (await y.items("/events"), await s.items("/credit-limits"), await y.items("/awards")) == (
            *before,
            bought,
        )
        for runtime in market.runtimes.values():
            async with runtime.read() as session:
                assert await session.rows(select(dead_letters)) == []


@on_both_databases
@pytest.mark.usefixtures("quick_worker")
async def test_credit_is_spent_once_across_auctions_and_replicas_until_the_seller_releases_it(new_market, backend):
    market = await started(new_market, DAWN, "S", "X")
    if "postgresql" in backend:
        await new_market().start(without=(*UNUSED, "network", "scheduler", "intake", "reporting", "notifier"))
    s, x, soon, later = *map(market.trader, "SX"), "non_firm-2026-07-16T13Z", "non_firm-2026-07-16T14Z"
    await give_credit(market, "S", X=72_100)  # three units at $24,000, and $100
    for auction in (RECALLABLE, FIRM):
        await s.post("/auction-orders", offer(auction, (2, 30)))
        await x.post("/auction-orders", bid(auction, (2, 45)))

    async def trade(auction):
        await s.post("/auction-orders", offer(auction, (10, 30)))
        await x.post("/auction-orders", bid(auction, (10, 45)))

    await trade(soon)
    await close(market, RECALLABLE)
    await close(market, soon)
    sold = {each["auction"]: each for each in await s.items("/awards")}
    assert {auction: each["units"] for auction, each in sold.items()} == {FIRM: 2, RECALLABLE: 1, soon: 3}
    [limit] = await s.items("/credit-limits")
    assert (limit["limit"], limit["used"], limit["available"]) == ("72100.00", "72090.00", "10.00")
    assert await x.items("/credit-limits") == await x.items("/credit-limits/uses") == []
    assert list(csv.reader((await market.http.get("/public/auction-prices/daily.csv")).text.splitlines())) == [
        ["CLEARING_DATE", "FLOW_DATE", "PRODUCT", "HEATRATE", "PRICE", "TLU"],
        ["2026-07-16", "2026-07-17", "Firm-LD", "", "30.00", "2026-07-16 11:45:00"],
        ["2026-07-16", "2026-07-17", "Recall", "", "30.00", "2026-07-16 11:45:00"],
    ]

    release = {"awards": [sold[soon]["id"]]}
    assert refused(await x.send("POST", "/credit-limits/releases", release)) == ("not_found", "awards[0]")
    assert await s.post("/credit-limits/releases", release) == await s.post("/credit-limits/releases", release)
    assert {each["auction"] for each in await s.items("/credit-limits/uses", settled=False)} == {FIRM, RECALLABLE}
    market.clock.time = moment("2026-07-16T07:40-05:00")
    await trade(later)
    await close(market, later)
    assert [each["units"] for each in await x.items("/awards", auction=later)] == [3]

    removed = accepted(await s.send("DELETE", "/credit-limits/X"))
    assert (removed["limit"], removed["used"], await s.items("/credit-limits")) == (None, "72090.00", [])
    assert [each["limit"] for each in await s.items("/credit-limits/history")] == ["72100.00", None]


@on_both_databases
async def test_an_order_that_races_the_seal_is_either_in_the_auction_or_refused(new_market):
    market = await started(new_market, at("14:49"), *"ABCD", without=("engine", "reporting", "notifier", "scheduler"))
    auction, taken, intake = Schedule().find(HOURLY), set(), market.runtimes["intake"]

    async def keep_offering(code):
        while (answer := await market.trader(code).send("POST", "/auction-orders", offer(HOURLY, (1, 9)))).is_success:
            taken.add(answer.json()["id"])
        assert refused(answer) == ("gate_closed", "auction")  # by the seal, since this clock is behind

    async def seal():
        async def has_orders():
            return len(taken) > 12

        await until(has_orders, "some orders")
        async with intake.write() as tx:
            await handlers.seal(tx, AuctionsClosed(closes_at=auction.closes_at, auctions=[auction]))
        return tx.events[0]

    sealed, *_ = await asyncio.gather(seal(), *map(keep_offering, "ABCD"))
    assert {each.id for each in sealed.books[0].orders} == taken

    bids = [market.trader("A").send("POST", "/auction-orders", bid(FIRM, (1, 9))) for _ in range(5)]
    assert sorted(each.status_code for each in await asyncio.gather(*bids)) == [201, 409, 409, 409, 409]


@pytest.fixture
async def auction_market(new_market):
    """S and X are registered, and the three auctions are open."""
    return await started(new_market, at("14:40"), "S", "X", without=("engine", "notifier"))


async def test_a_bad_request_is_refused_by_field(auction_market):
    s, x = map(auction_market.trader, "SX")
    await x.post("/auction-orders", bid(FIRM, (1, 30), client_order_id="mine"))
    for body, expected in [
        (bid(FIRM, (2, 31)), ("duplicate", "auction")),
        (bid(RECALLABLE, (2, 31), client_order_id="mine"), ("duplicate", "client_order_id")),
        (bid(HOURLY, (1, 30), (1.5, 30)), ("invalid_input", "blocks[1].units")),
        (bid(HOURLY, (True, 30)), ("invalid_input", "blocks[0].units")),
        (bid(HOURLY, (1_000_001, 30)), ("invalid_input", "blocks[0].units")),
        (bid(HOURLY, (1, "30.001")), ("invalid_input", "blocks[0].price")),
        (bid(HOURLY), ("invalid_input", "blocks")),
        (bid(HOURLY, (1, 30), dependent=True), ("invalid_input", "dependent")),
        (bid("firm_ld-2026-07-16", (1, 30)), ("gate_closed", "auction")),
        (bid("firm_ld-2026-07-20", (1, 30)), ("not_open_yet", "auction")),
        (bid("firm_ld-2026-07-18", (1, 30)), ("invalid_input", "auction")),
        (bid("firm_ld-2026-02-30", (1, 30)), ("invalid_input", "auction")),
        (bid(HOURLY, (1, 30), participant="S"), ("forbidden", "participant")),
    ]:
        assert refused(await x.send("POST", "/auction-orders", body)) == expected, body
    stranger = await auction_market.trader("Z").send("POST", "/auction-orders", bid(FIRM, (1, 30)))
    assert refused(stranger) == ("not_registered", "participant")
    for buyer, limit, field in (("S", 5, "buyer"), ("Z", 5, "buyer"), ("X", 10**13, "limit")):
        assert refused(await s.send("PUT", f"/credit-limits/{buyer}", {"limit": limit})) == ("invalid_input", field)
    assert refused(await s.send("GET", "/auctions", closes_after="2999-12-31T00:00Z")) == ("invalid_input", "closes_by")


async def test_a_participant_may_have_2000_blocks_in_an_auction(auction_market):
    s = auction_market.trader("S")
    await s.post("/auction-orders", offer(FIRM, *[(1, 30)] * 2000))
    assert refused(await s.send("POST", "/auction-orders", offer(FIRM, (1, 30)))) == ("limit_reached", "blocks")


async def test_a_retry_with_the_same_key_gets_the_first_answer(auction_market):
    s = auction_market.trader("S")
    retries = [await s.send("POST", "/auction-orders", offer(HOURLY, (1, 30)), key="once") for _ in range(2)]
    assert accepted(retries[0]) == accepted(retries[1])


async def test_only_a_real_change_gives_an_order_a_new_version_and_time(auction_market):
    market, x = auction_market, auction_market.trader("X")
    own = await x.post("/auction-orders", bid(FIRM, (1, 30), client_order_id="mine"))
    market.clock.time, path = at("14:41"), f"/auction-orders/{own['id']}"
    assert accepted(await x.send("PATCH", path, {"blocks": blocks((1, 30))})) == own
    changed = accepted(await x.send("PATCH", path, {"blocks": blocks((2, 30)), "version": 1}))
    assert (changed["version"], moment(changed["submitted_at"])) == (2, at("14:41"))
    assert refused(await x.send("PATCH", path, {"blocks": blocks((3, 30)), "version": 1}))[0] == "stale_version"


async def test_a_participant_that_loses_its_admission_loses_its_orders(auction_market):
    market = auction_market
    s, x, admin = market.trader("S"), market.trader("X"), market.user("auction_admin")
    own = await x.post("/auction-orders", bid(FIRM, (1, 30), client_order_id="mine"))
    path = f"/auction-orders/{own['id']}"
    accepted(await x.send("PATCH", path, {"blocks": blocks((2, 30))}))
    await s.post("/auction-orders", offer(FIRM, (1, 30)))
    await s.post("/auction-orders", offer(HOURLY, (1, 30)))

    await admin.post("/auction-participants/X/suspend", {"reason": "Unpaid invoices."})
    accepted(await admin.send("PUT", "/auction-participants/S", application("S", is_offeror=False)))
    await market.settle()
    assert [each["status"] for each in await x.items(f"{path}/history")] == ["submitted", "submitted", "withdrawn"]
    assert await s.items("/auction-orders", status="submitted") == []
    assert refused(await x.send("POST", "/auction-orders", bid(FIRM, (1, 30))))[0] == "not_admitted"
    assert [each["code"] for each in await x.items("/auction-participants")] == ["X"]


async def test_the_calendar_decides_which_auctions_are_held_and_when(auction_market):
    market, s, admin = auction_market, auction_market.trader("S"), auction_market.user("auction_admin")

    async def edit(day, **facts):
        return await admin.send("PUT", f"/auction-calendar/{day}", {"reason": "Heat.", **facts})

    holiday = {"is_delivery_day": False, "is_business_day": False}
    assert refused(await edit("2026-07-16", **holiday)) == ("wrong_state", "day")
    assert refused(await edit("2026-07-12", is_delivery_day=True)) == ("gate_closed", "day")
    assert refused(await edit("2026-07-22", is_delivery_day=False)) == ("invalid_input", "is_delivery_day")
    accepted(await edit("2026-07-22", **holiday))
    saturday = accepted(await edit("2026-07-18", is_delivery_day=True))
    days = {each["day"][-2:]: each for each in await s.items("/auction-calendar")}
    assert (saturday["opens_at"], saturday["closes_at"]) == (days["20"]["opens_at"], days["20"]["closes_at"])
    assert moment(days["23"]["closes_at"]) == moment("2026-07-21T06:45-05:00")
    await market.settle()

    await market.start(without=(*UNUSED, "engine", "notifier", "scheduler", "reporting"))
    market.clock.time = moment("2026-07-16T12:00-05:00")
    weekend = await s.post("/auction-orders", bid("firm_ld-2026-07-18", (1, 30)))
    async with market.runtimes["intake"].write() as tx:  # an edit that was made in time, but comes late
        await handlers.follow_calendar(tx, AuctionDayChanged(**saturday["edit"] | holiday | {"version": 2}))
    assert (await s.get(f"/auction-orders/{weekend['id']}"))["explanation"] == "The auction was called off."


async def test_an_outage_past_the_notice_period_alerts_trades_nothing_and_notifies_the_parties(new_market):
    market = await started(new_market, at("14:49"), "S", "X", without=("engine",))
    await give_credit(market, "S", X=1000)
    await market.trader("S").post("/auction-orders", offer(HOURLY, (1, 20)))
    own = await market.trader("X").post("/auction-orders", bid(HOURLY, (1, 30)))
    overdue = ALERTS.labels("scheduler", "auction_overdue")._value
    before, market.clock.time = overdue.get(), at("14:55")

    async def has_alerted():
        return overdue.get() == before + 1

    await until(has_alerted, "the alert", within_s=30)
    await market.start(without=UNUSED)
    assert (await outcome(market, HOURLY))["outcome"] == "missed"
    [notice] = await notices(market.trader("X"), "auction.result")
    assert (notice["data"]["outcome"], notice["data"]["clearing_price"], notice["data"]["awards"]) == (
        "missed",
        None,
        [],
    )
    assert (await market.trader("X").get(f"/auction-orders/{own['id']}"))["blocks"][0]["reason"] == "not_cleared"
    assert len(await notices(market.user("auction_admin"), "auction.not_cleared")) == 1
    assert (await market.trader("S").items("/credit-limits"))[0]["used"] == "0.00"


@pytest.mark.usefixtures("quick_worker")
async def test_a_lost_close_is_repeated_and_a_late_seal_takes_credit_as_it_stood_at_the_close(new_market, monkeypatch):
    market = await started(new_market, at("14:49"), "S", "X", without=("scheduler", "notifier"))
    await give_credit(market, "S", X=60)
    await market.trader("S").post("/auction-orders", offer(HOURLY, (9, 20)))
    await market.trader("X").post("/auction-orders", bid(HOURLY, (9, 30)))
    market.clock.time = at("14:50")
    assert refused(await market.trader("S").send("POST", "/auction-orders", offer(HOURLY, (1, 1))))[0] == "gate_closed"
    await give_credit(market, "S", X=1000)

    real, calls = closing._closings, []

    def losing_the_first(auctions):
        calls.extend(made := list(real(auctions)))
        return made if len(calls) > 1 else []

    monkeypatch.setattr(closing, "_closings", losing_the_first)
    monkeypatch.setattr(closing, "_FIRST_REPEAT_S", 0.1)
    await market.start(without=(*UNUSED, "notifier"))
    assert [each["units"] for each in (await outcome(market, HOURLY))["result"]["awards"]] == [3]


@pytest.mark.parametrize(("share_of_limit", "reason"), [(0.25, "credit"), (0, "unmatched")])
async def test_each_bidder_without_credit_is_notified_so_or_that_time_ran_out(
    new_market, quick_worker, monkeypatch, share_of_limit, reason
):
    monkeypatch.setattr(awards, "_NOTICES_SHARE_OF_LIMIT", share_of_limit)
    market = await started(new_market, at("14:35"), "S", "X", "Y", without=("reporting",))
    await market.trader("S").post("/auction-orders", offer(HOURLY, (10, "20.00")))
    for code, price in (("X", "40.00"), ("Y", "35.00")):
        await market.trader(code).post("/auction-orders", bid(HOURLY, (10, price)))
    assert (await close(market, HOURLY))["outcome"] == "cleared"
    for code in "XY":
        [notice] = await notices(market.trader(code), "auction.result")
        [ended] = notice["data"]["orders"]
        assert ended["blocks"][0]["reason"] == reason
        assert ("Time ran out" in (ended["explanation"] or "")) == (reason == "unmatched")


async def test_an_auction_that_cannot_be_decided_holds_up_no_later_one(new_market, monkeypatch):
    def case_of_all_but_one(book, *others):
        if book.auction.id == HOURLY:
            raise ValueError
        return case_of(book, *others)

    monkeypatch.setattr("seem_engine.auction.decider.case_of", case_of_all_but_one)
    market = await started(new_market, at("14:49"))
    assert (await close(market, "non_firm-2026-07-15T22Z"))["outcome"] == "cleared"
    assert [each.job for each in market.runtimes["engine"].failing_jobs()] == ["decide_auctions"]
