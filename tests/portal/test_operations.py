from datetime import timedelta

import pytest

from seem_cli.hosting.services import SERVICES
from seem_market.intervals import gate_at, tag_deadline_at
from seem_portal.pages import operations
from tests.harness import START
from tests.portal.browsing import MARKUP


async def test_the_board_follows_an_interval_halts_the_market_and_outlives_a_service(market, gateway, visit):
    await market.submit_example()
    operator = await visit("operator")
    await market.clear()
    await operator.sees_row("Intervals", "2026-07-15 14:15 CDT", "4", "14:05 CDT", "✓ Done")

    await operator.submit("Halt the market", "Halt", {"Reason": MARKUP})
    await operator.sees("■ Halted")
    await operator.sees(MARKUP)
    await operator.press("Resume")
    await operator.sees("● Live")
    assert [bool(each["resumed_at"]) for each in await market.admin.items("/halts")] == [True]

    await gateway.open(market, without=["engine"])
    await operator.sees_row("Services", "Engine", "✕ Down")
    await operator.sees_row("Services", "Intake", "✓ Up")
    await operator.sees("The figures from the engine are missing")
    await gateway.close()
    await operator.sees("✕ No connection")
    await gateway.open(market)
    await operator.sees("● Live")


async def test_the_board_shows_a_service_whose_job_is_failing_as_degraded(market, visit, monkeypatch):
    operator = await visit("operator")
    monkeypatch.setattr("seem_engine.decider.read_inputs", None)
    market.clock.time = gate_at(START)
    await operator.sees_row("Services", "Engine", "▲ Degraded")
    await operator.sees_row("Failing jobs", "Engine", "Decide intervals", "2026-07-15 19:15:00+00:00")


def test_the_board_lists_every_service():
    assert sorted(operations.SERVICES) == sorted(each.name for each in SERVICES)


def tags(**counts):
    return dict.fromkeys(("pending", "tagged", "executed", "not_executed", "not_submitted"), 0) | {
        "exchanges": 3,
        **counts,
    }


@pytest.mark.parametrize(
    ("late_s", "interval", "verdict"),
    [
        (-90, {}, "○ 1:30 left"),
        (1, {}, "✕ Past the deadline"),
        (1, {"outcome": "missed"}, "✕ Missed"),
        (1, {"outcome": "cleared", "exchange_count": 0}, "✓ No exchanges"),
        (1, {"outcome": "cleared", "tags": tags(pending=3, tagged=2)}, "✕ Past the deadline"),
        (1, {"outcome": "cleared", "tags": tags(pending=3, tagged=3)}, "○ Awaiting approvals"),
        (1, {"outcome": "cleared", "tags": tags(tagged=3, executed=2, not_executed=1)}, "▲ 1 not executed"),
    ],
)
def test_an_interval_is_judged_against_the_deadline_for_its_tags(late_s, interval, verdict):
    now = tag_deadline_at(START) + timedelta(seconds=late_s)
    assert operations.verdict({"start": START, "now": now, "tags": None} | interval) == verdict
