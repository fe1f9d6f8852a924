"""How soon an interval's exchanges are all reserved and tagged, when the other side is slow to answer."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from datetime import datetime
from random import Random

from benchmarks.kinds import KINDS
from benchmarks.live import LiveMarket
from seem_market.intervals import INTERVAL, gate_at

_LATENCY_S = 0.2
_WINDOW_S, _SHARE_OF_WINDOW, _GATES = 300, 0.1, 3


async def tagging(market: LiveMarket, starts: Iterator[datetime]) -> AsyncIterator[tuple[bool, str]]:
    """Timed from the gate, so it includes the solve."""
    grid, rng, runs = market.simulation.grid, Random(4), []
    every_system = [grid.authority.faults, *(node.faults for node in grid.nodes.values())]
    for faults in every_system:
        faults.delay_s = _LATENCY_S
    for _ in range(_GATES):
        await market.simulation.provide(start := next(starts))
        await market.submit(market.book(start, 1200, rng, KINDS["x10-1200"].shape))
        await market.settle()
        await asyncio.sleep(2)
        began_s = time.perf_counter()
        await market.clock.run_to(gate_at(start), 0)
        executed, count = await market.tagged(start)
        runs.append((time.perf_counter() - began_s, executed, count, len(grid.ledger.during(start, start + INTERVAL))))
    for faults in every_system:
        faults.delay_s = 0
    total_s, executed, count, legs = max(runs)
    yield total_s / _WINDOW_S <= _SHARE_OF_WINDOW and all(run[1] == run[2] > 0 for run in runs), (
        f"1,200 orders, worst of {_GATES} gates, {_LATENCY_S * 1000:.0f} ms a call: {executed} of {count} exchanges "
        f"implemented on {legs:,} reservations {total_s:.1f} s after the gate; "
        f"{total_s / _WINDOW_S:.1%} of the window; target {_SHARE_OF_WINDOW:.0%}"
    )  # fmt: skip
