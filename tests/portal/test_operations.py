from datetime import timedelta
from itertools import combinations

import pytest
from playwright.async_api import expect

from seem_cli.hosting.services import SERVICES
from seem_common.events.scheduler import HaltChanged
from seem_market.intervals import gate_at, tag_deadline_at
from seem_portal.pages import control_room, diagram, operations
from seem_sandbox.books import load_map
from tests.harness import START, at, order
from tests.notifier.listeners import Listeners
from tests.portal.browsing import MARKUP


async def test_the_board_follows_an_interval_halts_the_market_and_outlives_a_service(market, gateway, visit):
    await market.submit_example()
    operator = await visit("operator")
    await market.clear()
    await operator.sees_row("Intervals", "2026-07-15 14:15 CDT", "4", "14:05 CDT", "✓ Done")
    await operator.sees("Limits that were filled: ")
    await operator.press("✓ 2 of 2")
    await operator.sees_row(operator.dialog, "✓ Executed", "✓ Implemented")
    await operator.close_dialog()

    await operator.submit("Halt the market", "Halt", {"Reason": MARKUP})
    await operator.sees("■ Halted")
    await operator.sees(MARKUP)
    await operator.select("Alarms", "✕ Market halted")
    await operator.press("Acknowledge")
    await operator.sees_row("Alarms", "▲ Market halted", "user:operator")
    await operator.press("Resume")
    await operator.sees("● Live")
    assert [bool(each["resumed_at"]) for each in await market.admin.items("/halts")] == [True]

    await operator.select("Services", "Network")
    await operator.submit("Republish", "Republish", {})
    await operator.sees("Republish the records of network: done.")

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


async def test_the_board_shows_who_has_not_posted_for_the_next_gate(market, grid, visit):
    grid.ledger.offerings = lambda hour: {}
    market.clock.time = gate_at(START) + timedelta(hours=3)
    operator = await visit("operator")
    await operator.sees_row("Providers", "PTP1", "✕ 2 limits not posted", "✓ Posted")
    await operator.sees("PTP1 has no ATC for 2 of its limits in the interval at 2026-07-15 17:30 CDT.")


async def test_an_administrator_opens_an_intervals_count_of_orders(market, visit):
    await market.submit_example()
    await market.clear()
    await market.trader("P1").post("/orders", order(interval_start=at("15:00").isoformat()))
    admin = await visit("admin")
    await admin.open("Operations board")
    await admin.panel("Intervals").get_by_role("button", name="4", exact=True).click()
    await expect(admin.rows("Every participant's orders")).to_have_count(4)


async def test_the_counts_of_a_backlog_and_of_failing_deliveries_open(market, visit, monkeypatch):
    Listeners(monkeypatch).statuses["desk.example"] = [503] * 100
    webhook = await market.trader("P1").post("/webhooks", {"url": "https://desk.example/events"})
    await market.trader("P1").post(f"/webhooks/{webhook['id']}/ping")
    operator = await visit("operator")
    await operator.rows("Failing webhooks").get_by_role("button", name="1", exact=True).click()
    await operator.sees_row(operator.dialog, "HTTP 503")
    await operator.close_dialog()

    async def receive_nothing():
        return []

    monkeypatch.setattr(market.runtimes["intake"].subscription, "receive", receive_nothing)
    await market.admin.post("/halts", {"reason": "A drill"})
    await operator.rows("Services", "Intake").get_by_role("button", name="1", exact=True).click()
    await expect(operator.dialog.locator(".facts")).to_have_text(f"{HaltChanged.topic}1 event")


def test_a_provider_with_no_node_does_not_look_well():
    assert control_room.node_state({"node": None}).startswith("✕")


@pytest.mark.parametrize("outcome", ["halted", "missed", "time_limit", "withheld"])
def test_an_interval_that_did_not_clear_is_not_shown_as_solved(outcome):
    assert operations.solved({"start": START, "decided_at": START, "outcome": outcome})[0] in "▲✕"


def test_every_zone_of_the_southeast_has_room_for_its_label():
    for name in ("southeast-2022", "southeast-2026"):
        assert {zone.code for zone in load_map(name).zones} <= diagram.GEOGRAPHY.keys()
    for (x, y), (other_x, other_y) in combinations(diagram.GEOGRAPHY.values(), 2):
        assert abs(x - other_x) >= 115 or abs(y - other_y) >= 95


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
