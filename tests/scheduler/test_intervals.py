from datetime import datetime, timedelta

import pytest
from prometheus_client import REGISTRY

from seem_market.intervals import cutoff_at, gate_at
from seem_sandbox.client import until
from tests.harness import START, accepted, at, order, refused


def overdue_alerts():
    return REGISTRY.get_sample_value("seem_alerts_total", {"service": "scheduler", "alert": "interval_overdue"}) or 0


async def test_an_interval_goes_from_open_to_overdue_and_alerts_while_the_engine_is_down(intake_market):
    assert accepted(await intake_market.http.get("/clock"))["first_open_interval"] == "2026-07-15T19:15:00Z"
    assert refused(await intake_market.admin.send("GET", f"/intervals/{at('14:00').isoformat()}"))[0] == "not_found"
    alerts_before, statuses = overdue_alerts(), []
    for now in (at("13:59"), gate_at(START), cutoff_at(START)):
        intake_market.clock.time = now
        statuses.append((await intake_market.admin.get(f"/intervals/{START.isoformat()}"))["status"])
    assert statuses == ["open", "closed", "overdue"]

    async def new_alerts():
        return overdue_alerts() - alerts_before

    assert await until(new_alerts, "the alert", within_s=30) == 1


@pytest.mark.parametrize(
    ("day", "count", "before", "after"),
    [
        ("2026-03-08", 92, "2026-03-08T01:45:00-06:00", "2026-03-08T03:00:00-05:00"),
        ("2026-11-01", 100, "2026-11-01T01:45:00-05:00", "2026-11-01T01:00:00-06:00"),
    ],
)
async def test_the_market_trades_through_a_clock_change(new_market, day, count, before, after):
    starts = [datetime.fromisoformat(before), datetime.fromisoformat(after)]
    market = new_market()
    market.clock.started_at = market.clock.time = starts[0] - timedelta(hours=2, minutes=10)
    await market.start()
    await market.open(hours=(starts[1] - timedelta(hours=1), starts[1] + timedelta(hours=1)))
    for start in starts:
        await market.submit_example(start)
    if count == 100:  # the same time on the wall, an hour later
        twin = await market.trader("P1").post("/orders", order(interval_start="2026-11-01T01:45:00-06:00"))
        assert twin["interval_start"] == "2026-11-01T07:45:00Z"
    for start in starts:
        assert len((await market.clear(start))["case"]["orders"]) == 4

    intervals = await market.trader("P1").items("/intervals", day=day)
    assert len(intervals) == count
    traded = [(each["local_start"], each["matched_mw"]) for each in intervals if each["outcome"] == "cleared"]
    assert traded == [(before, 40), (after, 40)]
