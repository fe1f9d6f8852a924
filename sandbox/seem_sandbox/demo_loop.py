"""Leads a simulation from gate to gate on the fast clock.

The clock stands just before each gate until the simulated orders are in, and at the gate until the interval is
decided and tagged. So a slow machine makes the demo slower, and never makes it miss an interval.
"""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from seem_client import ConflictError
from seem_common.clock import FastClock
from seem_market.intervals import INTERVAL, MARKET_ZONE, first_open_interval, gate_at
from seem_market.money import to_cents
from seem_sandbox.auction_simulation import AuctionSimulation
from seem_sandbox.client import Client, SimulationError, until
from seem_sandbox.retrying_clock import RetryingClock
from seem_sandbox.simulation import Simulation

_FIRST_LEG_S = 1.0
_LAST_TAGS_S = 120  # the calls of a killed process stay claimed for about 20 s
_LAST_CALL = timedelta(seconds=1)


@dataclass(frozen=True)
class IntervalReport:
    interval_start: datetime
    outcome: str
    order_count: int
    exchange_count: int
    implemented_count: int
    matched_mw: int
    average_price: Decimal | None
    total_benefit: Decimal
    upper_bound: Decimal | None = None


async def run_intervals(
    simulation: Simulation,
    clock: FastClock,
    pace_s: float,
    auctions: AuctionSimulation,
    warm_up: timedelta = timedelta(0),
) -> AsyncGenerator[IntervalReport]:
    """Trade one interval about every `pace_s` seconds, without end. The market's first `warm_up` is at full speed."""
    market_clock = RetryingClock(clock)
    start = first_open_interval(await market_clock.now())
    if start > first_open_interval(clock.started_at):
        await _finish_last_run(simulation, start - INTERVAL)
    await simulation.open_market(start)
    leg_s = min(pace_s, _FIRST_LEG_S)
    while True:
        if gate_at(start) <= clock.started_at + warm_up:
            leg_s = 0
        await auctions.attend(market_clock, gate_at(start), leg_s)
        arrival_s = time.monotonic() + leg_s
        await market_clock.run_to(gate_at(start) - _LAST_CALL, leg_s)
        await simulation.trade(start)
        await asyncio.sleep(arrival_s - time.monotonic())
        await market_clock.run_to(gate_at(start), 0)
        yield await _report(simulation, start)
        start, leg_s = start + INTERVAL, pace_s


async def _finish_last_run(simulation: Simulation, start: datetime) -> None:
    """It may have stopped in mid-solve or in mid-tagging, and the clock must not leave that interval behind."""
    interval = await _decided(simulation.admin, start)
    # A grid that has lost its records will never answer for a pending tag. Only the clock can then end the wait.
    if simulation.grid.logins:
        with suppress(SimulationError):
            await simulation.tagged(start, interval["exchange_count"], _LAST_TAGS_S)


async def _decided(admin: Client, start: datetime) -> Any:
    async def look() -> Any:
        interval = await admin.call("GET", f"/intervals/{start:%Y-%m-%dT%H:%M:%SZ}")
        return interval if interval["outcome"] else None

    return await until(look, f"the outcome of {start.isoformat()}")


async def _report(simulation: Simulation, start: datetime) -> IntervalReport:
    admin = simulation.admin
    interval = await _decided(admin, start)
    exchanges: list[Any] = []

    async def has_all_exchanges() -> bool:
        exchanges[:] = await admin.list_all("/exchanges", interval_start=start.isoformat())
        return bool(len(exchanges) == interval["exchange_count"])

    await until(has_all_exchanges, f"the exchanges of {start.isoformat()}")
    result = (await admin.call("GET", f"/outcomes/{start:%Y-%m-%dT%H:%M:%SZ}"))["result"]
    matched_mw = interval["matched_mw"]
    value = sum((Decimal(each["price"]) * each["mw"] for each in exchanges), Decimal(0))
    return IntervalReport(
        interval_start=start,
        outcome=interval["outcome"],
        order_count=interval["order_count"] or 0,
        exchange_count=len(exchanges),
        implemented_count=await simulation.tagged(start, len(exchanges)),
        matched_mw=matched_mw,
        average_price=to_cents(value / matched_mw) if matched_mw else None,
        total_benefit=Decimal(result["total_benefit"] if result else 0),
        upper_bound=Decimal(result["upper_bound"]) if interval.get("within_gap") else None,
    )


async def wait_for_certificate(auditor: Client, report: IntervalReport, say: Callable[[str], None]) -> None:
    """They are made in order, so a demo that stops after this leaves an audit nothing to miss."""
    interval = f"{report.interval_start.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}"

    async def is_settled() -> bool:
        try:
            await auditor.request("GET", f"/outcomes/{report.interval_start:%Y-%m-%dT%H:%M:%SZ}/certificate")
        except ConflictError as error:
            if error.retry_after_s is not None:  # it is still being made
                return False
            say(f"{interval}  {error.detail}")
        return True

    if report.outcome == "cleared":
        await until(is_settled, f"the certificate of {interval}")
