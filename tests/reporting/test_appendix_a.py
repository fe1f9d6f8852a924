"""The manual's two examples, from ATC on the nodes to tags and settlement, and again after a rebuild."""

from datetime import timedelta

from sqlalchemy import delete

from seem_common.market_state.replicas import maps, profiles, registry
from seem_market.network import Network
from seem_reporting.reports import REPORTS
from seem_reporting.tables import exchanges, facts, overrides, parts
from seem_sandbox.client import until
from tests.harness import ATC_MW, LOSSES, MAP, PARTICIPANTS, START, accepted, at, order, span
from tests.reporting.history import exported, public

LATER = at("15:00")
INTO_BA2 = {"id": "PTP2/BA1-BA2", "zone": "BA2", "por": "BA1", "pod": "BA2", "from": ["BA1"], "to": ["BA2"]}
WIDER_MAP = MAP | {"segments": [*MAP["segments"], INTO_BA2]}
PRODUCERS = ("network", "intake", "transmission", "engine", "tagging")


async def shown(user, name, columns, **query):
    return sorted(" ".join(row.values()) for row in await exported(user, name, columns=columns, **query))


async def clear_and_tag(tagging, start, status):
    await tagging.market.clear(start)
    matched = await tagging.market.admin.items("/exchanges", interval_start=start)
    tags = [await tagging.tag(each["id"], status=status) for each in matched]
    await tagging.market.settle()
    return tags


async def trade_example_2(tagging, status="executed"):
    market = tagging.market
    for code in PARTICIPANTS:
        others = [other for other in PARTICIPANTS if other != code]
        accepted(await market.trader(code).send("PUT", "/profile", {"counterparties": others}))
    for provider, (rate, factor) in LOSSES.items():
        await market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})
    await tagging.pulled(at("14:00"))
    overridden = span("PTP1/BA1-BA2", START, at("14:30"), mw=60)
    await market.provider("PTP1").post("/atc/overrides", {"items": [overridden]})
    await market.submit_example()
    return await clear_and_tag(tagging, START, status)


async def trade_example_1(tagging):
    market, ledger = tagging.market, tagging.grid.ledger
    offered_mw = ATC_MW | {"PTP1/BA1-BA3": 0, "PTP3/BA1-BA3": 0, INTO_BA2["id"]: 200}
    ledger.network, ledger.offerings = Network.model_validate(WIDER_MAP), lambda hour: offered_mw
    await market.admin.post("/network", WIDER_MAP)
    await market.settle()
    for provider, rate, factor in (("PTP1", "24.00", "1.95"), ("PTP2", "32.00", "2.00")):
        await market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})
    market.clock.time = at("14:30")
    await tagging.pulled(LATER)
    terms = {"interval_start": LATER.isoformat(), "mw": 48}
    await market.trader("P1").post("/orders", order("offer", price="20.00", **terms))
    await market.trader("P2").post("/orders", order("bid", price="30.00", location="BA2.LOAD", **terms))
    return await clear_and_tag(tagging, LATER, "executed")


async def check_rebuild(market):
    live = [each.name for each in REPORTS if not (each.posting or each.is_optional)]
    before = [await exported(market.admin, name) for name in live]
    async with market.runtimes["reporting"].write() as tx:
        for table in (exchanges, facts, parts, overrides, maps, profiles, registry):
            await tx.execute(delete(table))
    assert not any([await exported(market.admin, name) for name in live])
    for name in reversed(PRODUCERS):
        await market.admin.post(f"/services/{name}/republish")
    await market.settle()
    assert [await exported(market.admin, name) for name in live] == before


async def check_references(tagging, tags):
    """A trader has the numbers that the nodes and the authority gave, and a provider only its own."""
    authority, requests = tagging.grid.authority, tagging.grid.ledger.requests
    given = {
        each["tag_id"]: [f"{requests[ref].provider}:{ref}" for ref in authority.tags[each["tag_id"]].contracts]
        for each in tags
    }
    assert sorted(map(len, given.values())) == [2, 3, 3]
    columns = "tag_id,tag_status,reservations"
    assert set(await shown(tagging.market.admin, "match-results", columns)) == {
        f"{tag_id} IMPLEMENTED {'; '.join(refs)}" for tag_id, refs in given.items()
    }
    assert await shown(tagging.market.provider("PTP2"), "loss-settlement", columns) == sorted(
        f"{tag_id} IMPLEMENTED {refs[1]}" for tag_id, refs in given.items()
    )


async def test_the_manuals_examples_are_tagged_settle_to_the_cent_and_can_be_rebuilt(tagging):
    market = await tagging.open(services=(*PRODUCERS, "scheduler", "reporting"))
    tags = [*await trade_example_2(tagging), *await trade_example_1(tagging)]
    await check_references(tagging, tags)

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
        "PTP1/BA1-BA3 0  0 0 ",
    ]
    rates = await exported(market.provider("PTP1"), "loss-rates-history")
    assert [row["loss_rate"] for row in rates] == ["50.00", "50.00", "50.00", "24.00"]

    market.clock.time = at("15:15")
    [hour] = await until(lambda: public(market, "hourly"), "the hourly report", within_s=30)
    figures = ("bids", "offers", "bid_mwh", "offered_mwh", "sold_mwh", "exchanges_executed", "weighted_average_price")
    assert [hour[name] for name in figures] == [2, 2, 24, 12, 10, 2, "49.06"]

    await tagging.grid.authority.curtail(tags[-1]["tag_id"], mw=20, after=timedelta(minutes=5))
    await tagging.tag(tags[-1]["exchange"], flowed_mwh="7.333")
    await market.settle()
    columns, bought = "mwh,amount,flowed_mwh,flowed_amount,loss_amount", "side:eq:buyer"
    assert await shown(market.trader("P2"), "match-results", columns, filter=bought) == ["12 298.92 7.333 182.67 7.68"]
    await check_rebuild(market)


async def test_nobody_is_billed_for_losses_on_a_tag_that_was_denied(tagging):
    market = await tagging.open(services=(*PRODUCERS, "scheduler", "reporting"))
    tagging.grid.authority.faults.verdict = "deny"
    await trade_example_2(tagging, "not_executed")
    columns = "tag_status,flowed_mwh,loss_amount"
    assert await shown(market.admin, "loss-settlement", columns) == ["DENIED 0.000 "] * 6
    assert await shown(market.trader("P3"), "monthly-loss-settlement", "counterparty,unbilled_mwh,loss_amount") == [
        "P1 4 ",
        "P2 6 ",
    ]
