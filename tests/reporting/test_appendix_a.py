"""The manual's two examples, from orders to settlement, and again after a rebuild."""

from sqlalchemy import delete

from seem_common.events.tagging import ExecutionsChanged
from seem_common.versions import maps, profiles, registry
from seem_reporting.reports import REPORTS
from seem_reporting.tables import exchanges, facts, parts
from seem_sandbox.client import until
from tests.harness import MAP, PARTICIPANTS, START, at, order, span
from tests.reporting.history import all_but, exported, public, tell

LATER = at("15:00")
INTO_BA2 = {"id": "PTP2/BA1-BA2", "zone": "BA2", "por": "BA1", "pod": "BA2", "from": ["BA1"], "to": ["BA2"]}
PRODUCERS = ("network", "intake", "transmission", "engine")


async def shown(user, name, columns, **query):
    return sorted(" ".join(row.values()) for row in await exported(user, name, columns=columns, **query))


async def clear_both_examples(market):
    await market.open()
    overridden = span("PTP1/BA1-BA2", START, at("14:30"), mw=60)
    await market.provider("PTP1").post("/atc/overrides", {"items": [overridden]})
    await market.submit_example()
    await market.clear()

    await market.admin.post("/network", MAP | {"segments": [*MAP["segments"], INTO_BA2]})
    await market.settle()
    await market.provider("PTP2").post("/atc", {"items": [span("PTP2/BA1-BA2", LATER, at("16:00"), mw=200)]})
    for provider, rate, factor in (("PTP1", "24.00", "1.95"), ("PTP2", "32.00", "2.00")):
        await market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})
    terms = {"interval_start": LATER.isoformat(), "mw": 48}
    await market.trader("P1").post("/orders", order("offer", price="20.00", **terms))
    await market.trader("P2").post("/orders", order("bid", price="30.00", location="BA2.LOAD", **terms))
    await market.clear(LATER)


async def implement_tags(market):
    ended = {"version": 1, "changed_at": LATER, "status": "executed", "cause": None, "tag_status": "IMPLEMENTED"}
    for each in await market.admin.items("/exchanges"):
        execution = each | ended | {"exchange": each["id"], "flowed_mwh": each["mw"] // 4, "tag_id": "T", "legs": []}
        await tell(market, [ExecutionsChanged(interval_start=each["interval_start"], executions=[execution])])


async def test_the_manuals_examples_settle_to_the_cent_and_can_be_rebuilt(new_market):
    market = new_market()
    await market.start(without=all_but(*PRODUCERS, "scheduler", "reporting"))
    await clear_both_examples(market)
    assert await shown(market.admin, "loss-settlement", "loss_amount") == [""] * 8

    live = [each.name for each in REPORTS if not each.posting]
    before = [await exported(market.admin, name) for name in live]
    async with market.runtimes["reporting"].write() as tx:
        for table in (exchanges, facts, parts, maps, profiles, registry):
            await tx.execute(delete(table))
    assert not any([await exported(market.admin, name) for name in live])
    for name in reversed(PRODUCERS):
        await market.admin.post(f"/services/{name}/republish")
    await market.settle()
    assert [await exported(market.admin, name) for name in live] == before

    await implement_tags(market)
    columns = "side,counterparty,mw,mwh,price,amount,benefit,order_price"
    # The manual misprints the price in its sum for the 16 MW. Its $202.24 is 4 × $50.56.
    assert [await shown(market.trader(code), "match-results", columns) for code in PARTICIPANTS] == [
        ["seller P2 48 12 24.91 298.92 53.30 20.00", "seller P3 16 4 50.56 202.24 32.73 40.00"],
        ["buyer P1 48 12 24.91 298.92 53.40 30.00", "seller P3 24 6 48.06 288.36 64.10 35.00"],
        ["buyer P1 16 4 50.56 202.24 32.74 60.00", "buyer P2 24 6 48.06 288.36 64.12 60.00"],
        [],
    ]
    columns = "participant,mwh,loss_rate,loss_factor_pct,loss_amount"
    assert [await shown(market.provider(f"PTP{n}"), "loss-settlement", columns) for n in (1, 2, 3)] == [
        ["P1 12 24.00 1.9500 5.62", "P1 4 50.00 3.0000 6.00", "P2 6 50.00 3.0000 9.00"],
        ["P1 4 45.00 1.9500 3.51", "P2 12 32.00 2.0000 7.68", "P2 6 45.00 1.9500 5.27"],
        ["P3 4 57.00 2.2000 5.02", "P3 6 57.00 2.2000 7.52"],
    ]
    assert await shown(market.trader("P2"), "monthly-loss-settlement", "provider,counterparty,loss_amount") == [
        "PTP1 P3 9.00",
        "PTP2 P1 7.68",
        "PTP2 P3 5.27",
    ]
    assert await shown(market.admin, "monthly-benefit", "participant,benefit") == ["P1 86.03", "P2 117.50", "P3 96.86"]
    assert await shown(market.trader("P3"), "daily-trade-analysis", "mwh,price,amount") == ["10 49.06 490.60"]
    assert await shown(market.trader("P4"), "bids-and-offers", "status,matched_mw,reason") == ["uncleared 0 congestion"]

    columns, first = (
        "segment,oasis_mw,override_mw,final_mw,unused_mw,override_by",
        f"interval_start:eq:{START.isoformat()}",
    )
    assert await shown(market.provider("PTP1"), "capability-history", columns, filter=first) == [
        "PTP1/BA1-BA2 100 60 60 20 client:PTP1",
        "PTP1/BA1-BA3   0 0 ",
    ]
    rates = await exported(market.provider("PTP1"), "loss-rates-history")
    assert [row["loss_rate"] for row in rates] == ["50.00", "50.00", "50.00", "24.00"]

    market.clock.time = at("15:15")
    [hour] = await until(lambda: public(market, "hourly"), "the hourly report", within_s=30)
    figures = ("bids", "offers", "bid_mwh", "offered_mwh", "sold_mwh", "exchanges_executed", "weighted_average_price")
    assert [hour[name] for name in figures] == [2, 2, 24, 12, 10, 2, "49.06"]
