"""The books balance to the cent, across a month's end and the 25-hour day."""

from decimal import ROUND_HALF_UP, Decimal
from random import Random
from types import SimpleNamespace

import pytest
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


class TestSevenIntervalsOverAMonthsEnd:
    @pytest.fixture(scope="class")
    @classmethod
    async def books(cls, new_class_market, class_monkeypatch):
        """Every trader's and provider's own reports, and then the public ones."""
        began = time("2026-10-31T23:00-05:00")
        market = await reporting_alone(new_class_market, class_monkeypatch, began, ["daily", "monthly"])
        events = history(*STARTS)
        await deliver(market, events)
        matched = [each for event in events if isinstance(event, ExchangesMatched) for each in event.exchanges]
        codes = sorted({code for each in matched for code in (each.seller, each.buyer)})
        providers = sorted({charge.provider for each in matched for charge in each.loss_charges})

        async def of_traders(name):
            return [row for code in codes for row in await exported(market.trader(code), name, **BOTH_MONTHS)]

        results = await of_traders("match-results")
        bought, sold = ([row for row in results if row["side"] == side] for side in ("buyer", "seller"))
        bills = [
            row for code in providers for row in await exported(market.provider(code), "loss-settlement", **BOTH_MONTHS)
        ]
        bills = [{**row, "month": row["date"][:7]} for row in bills]
        owed, benefits = await of_traders("monthly-loss-settlement"), await of_traders("monthly-benefit")
        hours, days = await of_traders("hourly-trade-analysis"), await of_traders("daily-trade-analysis")
        await go_to(market, time("2026-12-07T05:00-06:00"))
        months = await public(market, "monthly", **BOTH_MONTHS)
        public_hours = [{**row, "month": row["date"][:7]} for row in await public(market, "daily", **BOTH_MONTHS)]
        regrouped = await public(
            market, "daily", month="2026-11", group_by="revision", columns="weighted_average_price"
        )
        return SimpleNamespace(
            matched=matched,
            results=results,
            bought=bought,
            sold=sold,
            bills=bills,
            owed=owed,
            benefits=benefits,
            hours=hours,
            days=days,
            months=months,
            public_hours=public_hours,
            regrouped=regrouped,
        )

    def test_what_buyers_pay_is_what_sellers_receive(self, books):
        assert len(books.bought) == len(books.sold) == len(books.matched) > 50
        assert total(books.bought, "amount") == sum(each.amount for each in books.matched)
        for column in ("amount", "flowed_amount", "mwh"):
            assert totals(books.bought, "participant counterparty", column) == totals(
                books.sold, "counterparty participant", column
            )

    def test_only_an_implemented_tag_is_billed_for_losses(self, books):
        assert {(row["tag_status"], row["loss_amount"] != "") for row in books.bills} == {
            ("IMPLEMENTED", True),
            ("DENIED", False),
        }

    def test_a_loss_charge_is_rate_times_factor_times_energy_to_the_cent(self, books):
        charged = [row for row in books.bills if row["is_charged"] == "true"]
        for row in filter(lambda row: row["loss_amount"], charged):
            exact = Decimal(row["loss_rate"]) * Decimal(row["loss_factor_pct"]) / 100 * int(row["mwh"])
            assert Decimal(row["loss_amount"]) == exact.quantize(Decimal("0.01"), ROUND_HALF_UP)

    def test_the_losses_that_traders_owe_are_those_that_providers_bill(self, books):
        charged = [row for row in books.bills if row["is_charged"] == "true"]
        apart = "participant provider month"
        assert totals(books.owed, apart, "loss_amount") == totals(charged, apart, "loss_amount")
        assert (
            total(books.owed, "loss_amount")
            == total(books.bills, "loss_amount")
            == total(books.results, "loss_amount")
            > 0
        )

    def test_exchanges_sum_to_hours_and_days(self, books):
        for column in ("mwh", "amount", "benefit", "flowed_mwh"):
            by_day = totals(books.days, "participant date side", column)
            assert (
                totals(books.hours, "participant date side", column)
                == by_day
                == totals(books.results, "participant date side", column)
            )

    def test_the_repeated_hour_has_a_row_of_its_own(self, books):
        assert sorted({(row["date"], row["hour"], row["zone"]) for row in books.hours}) == [
            ("2026-10-31", "HE24", "CDT"),
            ("2026-11-01", "HE01", "CDT"),
            ("2026-11-01", "HE02", "CDT"),
            ("2026-11-01", "HE02X", "CST"),
            ("2026-11-01", "HE24", "CST"),
            ("2026-11-02", "HE01", "CST"),
        ]

    def test_daily_benefits_sum_to_months(self, books):
        in_months = [{**row, "month": row["date"][:7]} for row in books.days]
        assert totals(books.benefits, "participant month", "benefit") == totals(
            in_months, "participant month", "benefit"
        )

    def test_executed_benefit_counts_only_implemented_tags(self, books):
        implemented = [row for row in books.results if row["tag_status"] == "IMPLEMENTED"]
        assert (
            total(books.benefits, "executed_benefit")
            == total(implemented, "benefit")
            < total(books.benefits, "benefit")
        )

    def test_public_hours_sum_to_public_months(self, books):
        assert [row["month"] for row in books.months] == ["2026-10", "2026-11"]
        for column in ("bids", "offered_mwh", "sold_mwh", "exchanges", "exchanges_executed", "amount"):
            assert totals(books.public_hours, "month", column) == totals(books.months, "month", column)

    def test_public_months_agree_with_the_traders_own_reports(self, books):
        assert total(books.months, "amount") == total(books.sold, "amount")
        assert total(books.months, "flowed_mwh") == total(books.sold, "flowed_mwh") < total(books.sold, "mwh")
        assert totals(books.months, "month", "total_benefit") == totals(books.benefits, "month", "benefit")
        assert (
            total(books.months, "exchanges_not_executed")
            == sum(row["tag_status"] == "DENIED" for row in books.sold)
            > 0
        )

    def test_hours_grouped_by_month_give_the_months_average_price(self, books):
        assert books.regrouped[0]["weighted_average_price"] == books.months[1]["weighted_average_price"]


@on_both_databases
async def test_events_that_come_twice_or_out_of_order_change_nothing_and_nor_does_compaction(new_market, monkeypatch):
    market = await reporting_alone(new_market, monkeypatch, time("2026-10-31T23:00-05:00"))
    runtime, events = market.runtimes["reporting"], history(*STARTS[1:3])
    live = [each.name for each in REPORTS if not (CATALOGUE[each.name].posting or each.is_optional)]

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

    market.clock.time = hour.end
    expected = await every_report()
    monkeypatch.setattr("seem_reporting.read_models.records._BYTES_READ_AT_ONCE", 0)
    monkeypatch.setattr("seem_reporting.read_models.records._RECORDS_IN_A_PART", 3)
    while await compact_one(runtime):
        pass
    assert [span.start async for span in ORDERS.spans(runtime, hour)] == STARTS[:2]
    assert await every_report() == expected
