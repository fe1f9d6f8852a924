"""The books balance to the cent, across a month's end and the 25-hour day."""

from decimal import ROUND_HALF_UP, Decimal
from random import Random

from sqlalchemy import delete, func, select

from seem_common.events.engine import ExchangesMatched
from seem_market.postings import hour_of
from seem_reporting.framework.definition import CATALOGUE, Reading
from seem_reporting.read_models.records import ORDERS, compact_one
from seem_reporting.reports import REPORTS
from seem_reporting.tables import exchanges, facts, parts
from tests.parts import on_both_databases
from tests.reporting.history import deliver, exported, go_to, history, public, reporting_alone, time, total, totals

STARTS = [
    time(each)
    for each in (
        "2026-10-31T23:30-05:00",
        "2026-10-31T23:45-05:00",  # November, in UTC
        "2026-11-01T00:00-05:00",
        "2026-11-01T01:15-05:00",
        "2026-11-01T01:15-06:00",
        "2026-11-01T23:45-06:00",
        "2026-11-02T00:00-06:00",
    )
]
BOTH_MONTHS = {"from": "2026-10-31", "to": "2026-11-02"}


async def test_what_is_paid_is_what_is_received_and_hours_sum_to_days_and_months(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, time("2026-10-31T23:00-05:00"), ["daily", "monthly"])
    events = history(*STARTS)
    await deliver(market, events)
    matched = [each for event in events if isinstance(event, ExchangesMatched) for each in event.exchanges]
    codes = sorted({code for each in matched for code in (each.seller, each.buyer)})
    providers = sorted({charge.provider for each in matched for charge in each.loss_charges})

    async def of_traders(name):
        return [row for code in codes for row in await exported(market.trader(code), name, **BOTH_MONTHS)]

    results = await of_traders("match-results")
    bought, sold = ([row for row in results if row["side"] == side] for side in ("buyer", "seller"))
    assert len(bought) == len(sold) == len(matched) > 50
    assert total(bought, "amount") == sum(each.amount for each in matched)
    for column in ("amount", "flowed_amount", "mwh"):
        assert totals(bought, "participant counterparty", column) == totals(sold, "counterparty participant", column)

    bills = [
        row for code in providers for row in await exported(market.provider(code), "loss-settlement", **BOTH_MONTHS)
    ]
    bills = [{**row, "month": row["date"][:7]} for row in bills]
    assert {(row["tag_status"], row["loss_amount"] != "") for row in bills} == {
        ("IMPLEMENTED", True),
        ("DENIED", False),
    }
    charged = [row for row in bills if row["is_charged"] == "true"]
    for row in filter(lambda row: row["loss_amount"], charged):
        exact = Decimal(row["loss_rate"]) * Decimal(row["loss_factor_pct"]) / 100 * int(row["mwh"])
        assert Decimal(row["loss_amount"]) == exact.quantize(Decimal("0.01"), ROUND_HALF_UP)
    owed = await of_traders("monthly-loss-settlement")
    apart = "participant provider month"
    assert totals(owed, apart, "loss_amount") == totals(charged, apart, "loss_amount")
    assert total(owed, "loss_amount") == total(bills, "loss_amount") == total(results, "loss_amount") > 0

    hours, days = await of_traders("hourly-trade-analysis"), await of_traders("daily-trade-analysis")
    for column in ("mwh", "amount", "benefit", "flowed_mwh"):
        by_day = totals(days, "participant date side", column)
        assert (
            totals(hours, "participant date side", column) == by_day == totals(results, "participant date side", column)
        )
    assert sorted({(row["date"], row["hour"], row["zone"]) for row in hours}) == [
        ("2026-10-31", "HE24", "CDT"),
        ("2026-11-01", "HE01", "CDT"),
        ("2026-11-01", "HE02", "CDT"),
        ("2026-11-01", "HE02X", "CST"),
        ("2026-11-01", "HE24", "CST"),
        ("2026-11-02", "HE01", "CST"),
    ]
    benefits = await of_traders("monthly-benefit")
    in_months = [{**row, "month": row["date"][:7]} for row in days]
    assert totals(benefits, "participant month", "benefit") == totals(in_months, "participant month", "benefit")
    implemented = [row for row in results if row["tag_status"] == "IMPLEMENTED"]
    assert total(benefits, "executed_benefit") == total(implemented, "benefit") < total(benefits, "benefit")

    await go_to(market, time("2026-12-07T05:00-06:00"))
    months = await public(market, "monthly", **BOTH_MONTHS)
    public_hours = [{**row, "month": row["date"][:7]} for row in await public(market, "daily", **BOTH_MONTHS)]
    assert [row["month"] for row in months] == ["2026-10", "2026-11"]
    for column in ("bids", "offered_mwh", "sold_mwh", "exchanges", "exchanges_executed", "amount"):
        assert totals(public_hours, "month", column) == totals(months, "month", column)
    assert total(months, "amount") == total(sold, "amount")
    assert total(months, "flowed_mwh") == total(sold, "flowed_mwh") < total(sold, "mwh")
    assert totals(months, "month", "total_benefit") == totals(benefits, "month", "benefit")
    assert total(months, "exchanges_not_executed") == sum(row["tag_status"] == "DENIED" for row in sold) > 0
    regrouped = await public(market, "daily", month="2026-11", group_by="revision", columns="weighted_average_price")
    assert regrouped[0]["weighted_average_price"] == months[1]["weighted_average_price"]


@on_both_databases
async def test_events_that_come_twice_or_out_of_order_change_nothing_and_nor_does_compaction(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, time("2026-10-31T23:00-05:00"))
    runtime, events = market.runtimes["reporting"], history(*STARTS[1:3])
    live = [each.name for each in REPORTS if not CATALOGUE[each.name].posting]

    async def every_report():
        return {name: await exported(market.admin, name, **BOTH_MONTHS) for name in live}

    await deliver(market, events)
    expected = await every_report()
    assert all(expected.values())

    async with runtime.write() as tx:
        for table in (exchanges, facts, parts):
            await tx.execute(delete(table))
    await deliver(market, events[::-1])
    assert await every_report() == expected

    market.clock.time = time("2026-11-01T03:00-06:00")
    await deliver(market, Random(1).sample(events, len(events)))
    while await compact_one(runtime):
        pass
    async with runtime.read() as session:
        assert await session.value(select(func.count()).select_from(parts)) == 2 * 2
    await deliver(market, events[: len(events) // 2 + 12])  # old versions, after the compaction
    assert await every_report() == expected


async def test_an_interval_that_cannot_be_compacted_holds_up_no_later_one(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, time("2026-10-31T23:00-05:00"))
    runtime = market.runtimes["reporting"]
    await deliver(market, history(*STARTS[1:3]))
    async with runtime.write() as tx:
        await tx.execute(parts.update().filter_by(interval_start=STARTS[1]).values(deflated=b"damaged"))
    market.clock.time = time("2026-11-01T03:00-06:00")
    while await compact_one(runtime):
        pass
    async with runtime.read() as session:
        assert set(await session.values(select(parts.c.interval_start).filter_by(is_folded=False))) == {STARTS[1]}


async def test_a_crowded_hour_gives_the_same_reports_when_it_is_read_and_compacted_in_pieces(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, time("2026-10-31T23:00-05:00"))
    runtime, hour = market.runtimes["reporting"], hour_of(STARTS[0])
    await deliver(market, history(*STARTS[:2]))

    async def every_report():
        reading = Reading(runtime, hour, None)
        return {each.name: [row async for rows in each.rows(reading) for row in rows] for each in REPORTS}

    expected = await every_report()
    monkeypatch.setattr("seem_reporting.read_models.records._BYTES_READ_AT_ONCE", 0)
    monkeypatch.setattr("seem_reporting.read_models.records._RECORDS_IN_A_PART", 3)
    market.clock.time = hour.end
    while await compact_one(runtime):
        pass
    assert [span.start async for span in ORDERS.spans(runtime, hour)] == STARTS[:2]
    assert await every_report() == expected
