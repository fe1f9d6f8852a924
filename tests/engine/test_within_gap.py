from decimal import Decimal

from prometheus_client import REGISTRY

from tests.engine.planted import STOPS_WITHIN_GAP, plant
from tests.harness import START, accepted
from tests.parts import on_both_databases

DAY = "2026-07-15"


async def gap_notices(user):
    return [each["data"] for each in await user.items("/events") if each["type"] == "interval.within_gap"]


@on_both_databases
async def test_a_result_within_a_gap_is_traded_and_says_so_and_only_overseers_see_its_bound(
    new_market, monkeypatch, tmp_path
):
    plant(monkeypatch, tmp_path / "solving", STOPS_WITHIN_GAP)
    market = new_market()
    await market.start(without=("identity", "tagging"))
    auditor, operator, trader = market.user("auditor"), market.user("operator"), market.trader("P2")
    await market.open()
    accepted(await market.admin.send("PUT", "/parameters", {"mip_gap": 0.1}))
    await market.submit_example()
    counted = REGISTRY.get_sample_value("seem_outcomes_within_gap_total")
    stored = await market.clear()

    assert [stored[name] for name in ("outcome", "mip_gap", "at_time_limit")] == ["cleared", 0.1, "no_matches"]
    assert (stored["result"]["status"], stored["result"]["upper_bound"]) == ("within_gap", "200.00")
    assert REGISTRY.get_sample_value("seem_outcomes_within_gap_total") == counted + 1

    without_bound = [
        await operator.items("/outcomes"),
        [await trader.get(f"/intervals/{START.isoformat()}")],
        await trader.items("/exchanges"),
        await trader.items("/reports/match-results", date=DAY),
        [each["data"] for each in await trader.items("/events") if each["type"] == "exchange.matched"],
    ]
    assert [[each["within_gap"] for each in rows] for rows in without_bound] == [[True]] * 5
    assert "200.00" not in str([*without_bound, await trader.items("/events")])
    assert len(await gap_notices(trader)) == 1

    with_bound = [*await gap_notices(auditor), *await auditor.items("/reports/interval-outcomes", date=DAY)]
    assert [each["upper_bound"] for each in with_bound] == ["200.00"] * 2
    assert (await auditor.post("/audit/runs", {}))["status"] == "passed"
    [summary] = await auditor.items("/reports/audit-summary", month="2026-07")
    gap = 200 - Decimal(stored["result"]["total_benefit"])
    assert (summary["intervals_within_gap"], Decimal(summary["benefit_gap"])) == (1, gap)
