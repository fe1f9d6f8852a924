from datetime import date
from decimal import Decimal
from fractions import Fraction
from random import Random

from seem_common.events.postings import PostingsDue
from seem_market.auction.charge import Collected, apportion, growth, highest_rate_from, refunds_of
from seem_reporting.framework import publisher
from seem_sandbox.client import until
from tests.auction.fixtures import announce, decided, moment, notices, started
from tests.harness import accepted, refused
from tests.parts import on_both_databases

QUIET = ("scheduler", "intake")  # so that the clock can jump by months


def test_shares_sum_to_the_cent_and_none_is_a_cent_from_exact():
    rng = Random(0)
    for _ in range(200):
        total = Decimal(rng.randrange(10**7)).scaleb(-2)
        weights = {f"P{n}": rng.randint(1, 10**6) for n in range(rng.randint(1, 12))}
        shares = apportion(total, weights)
        assert sum(shares.values()) == total
        assert all(abs(shares[name] - total * w / sum(weights.values())) < 0.01 for name, w in weights.items())
    assert list(map(str, apportion(Decimal("1.00"), dict.fromkeys("ABC", 1)).values())) == ["0.34", "0.33", "0.33"]


def test_interest_compounds_each_quarter_and_counts_a_leap_years_days():
    rates = {"2027-Q4": Decimal("7.3"), "2028-Q1": Decimal("3.66")}
    assert growth(rates, date(2027, 12, 22), date(2028, 1, 21)) == Fraction("1.002") * Fraction("1.002")
    paid = [Collected("A", 100, date(2027, 12, 22)), Collected("B", 100, date(2028, 1, 1))]
    refunds = refunds_of(Decimal("2000.00"), paid, rates, date(2028, 1, 21))
    assert [(str(each.principal), str(each.interest)) for each in refunds] == [("1000.00", "4.00"), ("1000.00", "2.00")]


def test_the_charge_rises_by_at_most_a_cent_from_one_15_february_to_the_next():
    raised, cut = {date(2027, 2, 15): Decimal("0.03")}, {date(2027, 3, 1): Decimal("0.005")}
    assert highest_rate_from(raised, date(2028, 2, 14)) == Decimal("0.03")
    assert highest_rate_from(raised, date(2028, 2, 15)) == Decimal("0.04")
    assert highest_rate_from(cut, date(2027, 9, 1)) == Decimal("0.015")


async def invoices(user, count):
    async def look():
        found = await user.items("/auction-charges/invoices")
        return len(found) == count and found

    return await until(look, "the invoices", within_s=30)


@on_both_databases
async def test_two_years_of_invoices_a_shortfall_a_rise_and_refunds(new_market, monkeypatch):
    monkeypatch.setattr("seem_reporting.auction.invoices._POLL_S", 0.05)
    market = await started(new_market, moment("2026-12-01T09:00-06:00"), "S", "X", "Y", without=QUIET)
    admin, x = market.user("auction_admin"), market.trader("X")

    async def set_rate(rate, day):
        return await admin.send("POST", "/auction-charges/rates", {"rate": rate, "effective_from": day})

    async def state(year, costs, **more):
        return await admin.send("POST", "/auction-charges/statements", {"year": year, "costs": costs, **more})

    assert refused(await set_rate("0.021", "2026-12-16")) == ("invalid_input", "rate")  # there is no shortfall
    assert refused(await set_rate("0.015", "2026-12-01")) == ("invalid_input", "effective_from")
    accepted(await set_rate("0.015", "2026-12-16"))
    await announce(
        market,
        decided("firm_ld-2026-12-16", "30.00", ("S", "X", 2)),  # awarded on the 15th, at the old rate
        decided("non_firm-2027-01-01T07Z", "-5.00", ("S", "X", 7)),  # awarded at 23:50 on the 31st
        decided("non_firm-2027-01-01T08Z", "9.00", ("S", "X", 1000), ("S", "Y", 500)),
    )
    market.clock.time = moment("2027-01-04T04:59-06:00")
    assert refused(await state(2026, 1)) == ("wrong_state", "year")
    market.clock.time = moment("2027-01-04T05:00-06:00")
    [invoice] = await invoices(x, 1)
    assert (invoice["month"], invoice["amount"], invoice["issue_by"]) == ("2026-12", "32.11", "2027-01-15")
    assert [tuple(each.values()) for each in invoice["lines"]] == [
        ("bought", "0.0150", 7, "0.11"),
        ("bought", "0.0200", 1600, "32.00"),
    ]
    await announce(market, decided("non_firm-2026-12-20T07Z", "9.00", ("S", "X", 100)))  # heard of late
    assert [each["amount"] for each in await invoices(x, 2)] == ["32.11", "1.50"]

    assert refused(await state(2026, 100, revised_rate="0.0251")) == ("invalid_input", "revised_rate")
    preview = accepted(await state(2026, 100, revised_rate="0.025", dry_run=True))
    first = accepted(await state(2026, 100, revised_rate="0.025"))
    assert preview == first
    assert (first["recovered"], first["shortfall_carried_forward"], first["refunds"]) == ("67.22", "32.78", [])
    assert refused(await state(2026, 90)) == ("duplicate", "year")
    assert refused(await set_rate("0.026", "2027-09-01")) == ("invalid_input", "rate")
    rates = accepted(await market.http.get("/public/auction-charges/rates"))["items"]
    assert [tuple(each.values()) for each in rates] == [
        ("0.0200", None),
        ("0.0150", "2026-12-16"),
        ("0.0250", "2027-02-15"),
    ]

    market.clock.time = moment("2027-02-01T05:00-06:00")
    await invoices(admin, 7)
    market.clock.time = moment("2028-02-01T09:00-06:00")
    assert "2027-Q1, 2027-Q2, 2027-Q3, 2027-Q4, 2028-Q1" in (await state(2027, "2.21")).json()["detail"]
    for quarter in ("2027-Q1", "2027-Q2", "2027-Q3", "2027-Q4", "2028-Q1"):
        accepted(await admin.send("PUT", f"/auction-charges/interest-rates/{quarter}", {"annual_pct": "8.00"}))
    second = accepted(await state(2027, "2.21"))
    assert (second["recovered"], second["overage"], second["interest"]) == ("45.00", "10.01", "0.83")
    assert [tuple(each.values()) for each in second["refunds"]] == [
        ("S", 1500, "5.00", "0.41", "5.41"),
        ("X", 1000, "3.34", "0.28", "3.62"),
        ("Y", 500, "1.67", "0.14", "1.81"),
    ]
    assert (await x.items("/auction-charges/statements"))[1]["refunds"] == [second["refunds"][1]]
    public = accepted(await market.http.get("/public/auction-charges/statements"))["items"]
    assert public == [first, second | {"refunds": []}]
    await market.settle()
    assert [each["data"]["amount"] for each in await notices(x, "auction_charge")] == ["32.11", "1.50", "15.00", "3.62"]


async def test_a_seller_records_curtailments_and_failures_within_the_award(new_market):
    market = await started(new_market, moment("2026-07-17T10:30-05:00"), "S", "X", without=QUIET)
    ids = ("firm_ld-2026-07-17", "recallable-2026-07-17", "non_firm-2026-07-17T15Z")
    results = [decided(auction, "33.33", ("S", "X", 2)) for auction in ids]
    await announce(market, *results)
    firm, recallable, hourly = (f"/awards/{each.awards[0].id}" for each in results)
    s, x = market.trader("S"), market.trader("X")

    def span(start, end, mw):
        return {"start": f"2026-07-17T{start}-05:00", "end": f"2026-07-17T{end}-05:00", "mw": mw, "reason": "A trip."}

    curtailed = await s.post(f"{recallable}/curtailments", span("09:00", "12:00", 60))
    assert (curtailed["mwh"], curtailed["owed_by_buyer"]) == ("180.000", None)
    for user, path, body, expected in [
        (s, f"{firm}/curtailments", span("09:00", "10:00", 1), ("wrong_state", None)),
        (s, f"{firm}/failures", span("09:00", "10:00", 1), ("wrong_state", None)),
        (x, f"{recallable}/curtailments", span("06:00", "07:00", 1), ("forbidden", None)),
        (s, f"{recallable}/failures", span("08:00", "13:00", 41), ("invalid_input", "mw")),
        (s, f"{recallable}/failures", span("12:00", "13:00", 1), ("wrong_state", "start")),
        (s, f"{recallable}/curtailments", span("21:00", "22:01", 1), ("invalid_input", "end")),
        (s, f"{recallable}/curtailments", span("13:00", "13:00", 1), ("invalid_input", "end")),
    ]:
        assert refused(await user.send("POST", path, body)) == expected, (path, body)

    failed = await s.post(f"{recallable}/failures", span("08:50", "09:10", 40))
    assert (failed["mwh"], failed["buy_back_amount"], failed["owed_by_buyer"]) == ("13.333", "399.96", "44.44")
    whole = await s.post(f"{hourly}/failures", {"reason": "No tag came."})
    assert (whole["mw"], whole["buy_back_amount"], whole["owed_by_buyer"]) == (2, "59.99", "6.67")
    accepted(await s.send("DELETE", f"{recallable}/adjustments/{curtailed['id']}"))
    await s.post(f"{recallable}/curtailments", span("09:10", "10:10", 100))

    [row] = await x.items("/reports/auction-awards", month="2026-07", filter="product:eq:recallable")
    assert (row["curtailed_mwh"], row["untaken_mwh"], row["owed_by_buyer"]) == ("100.000", "13.333", "44.44")
    assert len((await x.get(recallable))["adjustments"]) == 3
    await market.settle()
    assert [each["type"].removeprefix("award.") for each in await notices(x, "award.")] == [
        *("curtailed", "not_taken", "not_taken", "adjustment_withdrawn", "curtailed")
    ]


async def test_januarys_orders_are_posted_by_the_end_of_may_without_names_or_ids(new_market, monkeypatch):
    name = "auction-masked-orders"
    monkeypatch.setattr(publisher, "CATALOGUE", {name: publisher.CATALOGUE[name]})  # and not four months of hourly ones
    market = await started(new_market, moment("2027-01-20T09:00-06:00"), without=(*QUIET, "network", "notifier"))
    january = decided("firm_ld-2027-02-01", "31.00", ("Seller", "Buyer", 4), ("Vendor", "Taker", 1))
    await announce(market, january, decided("firm_ld-2027-02-02", "55.00", ("Seller", "Buyer", 1)))

    async def posted():
        return accepted(await market.http.get(f"/public/reports/{name}?from=2027-01-01&to=2027-02-28"))["items"]

    async def call_at(time):
        market.clock.time = moment(time)
        async with market.runtimes["reporting"].write() as tx:
            await publisher.store_due_postings(tx, PostingsDue(through=market.clock.time))
        await publisher.Publisher(market.runtimes["reporting"]).step()
        return await posted()

    assert await call_at("2027-05-31T23:30-05:00") == []
    rows = await call_at("2027-05-31T23:45-05:00")
    assert [(each["order"], each["side"], each["mw"], each["price"]) for each in rows] == [
        *((1, "bid", 100, "31.00"), (2, "bid", 250, "31.00"), (3, "offer", 100, "31.00"), (4, "offer", 250, "31.00"))
    ]
    assert not any(secret in str(rows) for each in january.orders for secret in (each.id, each.participant))
