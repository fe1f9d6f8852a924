"""The services on real Kafka and PostgreSQL: memory, latency and throughput. Exits 1 if a target is missed."""

import argparse
import asyncio
import json
import os
import socket
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import psutil
import uvloop

from benchmarks.kinds import KINDS, Kind
from benchmarks.live import FIRST_INTERVAL, LiveMarket, live_market
from benchmarks.load import Load, apply_load, request
from benchmarks.tagging import tagging
from benchmarks.webhooks import webhooks
from seem_cli.local.cluster import Cluster, local_parts
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_common.events.engine import ExchangesMatched, IntervalDecided
from seem_common.http.server import tune_gc
from seem_engine.clearing import clear, prepare
from seem_market.case import Case
from seem_market.intervals import INTERVAL, gate_at

Verdicts = AsyncIterator[tuple[bool, str]]

_WINDOW_S = 300
_SHARE_OF_WINDOW = {"x10-1200": 0.01, "x100-12000": 0.05}
_LARGEST_BOOK = "x100-12000"
_MAX_GATE_RATIO = 4
_MAX_CPU_RATIO = 2
_GATES = 3
_MAX_MB = 250
_MAX_GROWTH = 0.05
_ROUNDS = 3
_WARM_UP_AND_ROUNDS_S = [1.0, *[4.0] * _ROUNDS]
_CONNECTIONS, _BATCH_CONNECTIONS, _BATCH = 32, 4, 1000
_PHASES = ("memory", "webhooks", "tagging", "gate", "large-gate", "order-cpu", "intake")


class Server(NamedTuple):
    port: int
    process: Child

    def cpu_s(self) -> float:
        times = psutil.Process(self.process.pid).cpu_times()
        return float(times.user + times.system)


async def gate_to_result(market: LiveMarket, starts: Iterator[datetime], names: Sequence[str]) -> Verdicts:
    async with market.listening(ExchangesMatched.topic, IntervalDecided.topic) as reader:
        for name in names:
            rng, kind, share = Random(0), KINDS[name], _SHARE_OF_WINDOW[name]
            times = [await _time_gate(market, reader, next(starts), kind, rng) for _ in range(_GATES)]
            total_s, own_s = max(times, key=lambda pair: pair[0] - pair[1])
            added = (total_s - own_s) / _WINDOW_S
            yield added <= share, (
                f"{kind.orders:,} orders, worst of {_GATES} gates: published in {total_s:.2f} s, engine alone "
                f"{own_s:.2f} s; adds {added:.2%} of the window; target {share:.0%}"
            )  # fmt: skip
            if name == _LARGEST_BOOK:
                ratio = max(total_s / own_s for total_s, own_s in times)
                each = ", ".join(f"{total_s:.2f} s to {own_s:.2f} s" for total_s, own_s in times)
                yield ratio <= _MAX_GATE_RATIO, (
                    f"{kind.orders:,} orders, worst of {_GATES} gates: published in {ratio:.1f}× the engine's own "
                    f"time ({each}); target {_MAX_GATE_RATIO}×"
                )  # fmt: skip


async def _time_gate(market: LiveMarket, reader: Any, start: datetime, kind: Kind, rng: Random) -> tuple[float, float]:
    """The seconds from the gate to the published result, and those that the engine alone takes for the same case."""
    await market.simulation.provide(start)
    await market.submit(market.book(start, kind.orders, rng, kind.shape))
    began_s = time.perf_counter()
    await market.clock.run_to(gate_at(start), 0)
    await asyncio.wait_for(_published(reader, start), _WINDOW_S)
    total_s = time.perf_counter() - began_s
    await market.tagged(start)
    await market.settle()
    return total_s, await _engines_own_time(market, start)


async def _published(reader: Any, start: datetime) -> None:
    """Until the summary and every exchange that it counts are on Kafka."""
    expected, seen = None, 0
    while seen != expected:
        envelope = json.loads((await reader.getone()).value)
        if envelope["subject"] == start.isoformat():
            expected = envelope["data"].get("exchange_count", expected)
            seen += len(envelope["data"].get("exchanges", []))


async def _engines_own_time(market: LiveMarket, start: datetime) -> float:
    stored = await market.simulation.admin.call("GET", f"/outcomes/{start:%Y-%m-%dT%H:%M:%SZ}")
    prepare((case := Case.model_validate(stored["case"])).network)
    began_s = time.perf_counter()
    result = clear(case, stored["seed"])
    own_s = time.perf_counter() - began_s
    if result.model_dump(mode="json") != stored["result"]:
        raise RuntimeError(f"{start} was {stored['outcome']}, and does not replay")
    if not result.exchanges:
        raise RuntimeError(f"{start} matched nothing, so its time would not be that of a real gate")
    return own_s


def _resident_mb(market: LiveMarket) -> dict[str, float]:
    return {
        name: psutil.Process(only.pid).memory_info().rss / 2**20 for name, [only] in market.cluster.processes.items()
    }


async def memory(market: LiveMarket, starts: Iterator[datetime], intervals: int) -> Verdicts:
    rng, samples = Random(1), []
    for _ in range(intervals):
        await market.simulation.provide(start := next(starts))
        await market.submit(market.book(start, 120, rng))
        await market.clock.run_to(gate_at(start), 0)
        if (outcome := await market.outcome(start)) != "cleared":
            raise RuntimeError(f"{start} was {outcome}")
        await market.tagged(start)
        samples.append(_resident_mb(market))
    early, last = samples[intervals // 5], samples[-1]
    for name in (name for name in last if name != "engine"):
        growth = last[name] / early[name] - 1
        yield growth <= _MAX_GROWTH, (
            f"{name}: {early[name]:.0f} MB at interval {intervals // 5}, {last[name]:.0f} MB at {intervals} "
            f"({growth:+.1%}); flat is within {_MAX_GROWTH:.0%}"
        )  # fmt: skip


def _single_orders(market: LiveMarket, after: datetime, rng: Random) -> list[bytes]:
    singles = [
        request("/api/v1/orders", market.signed("trader", code), order | {"mw": 4})
        for n in range(4)
        for code, orders in market.book(after + n * INTERVAL, 500, rng).items()
        for order in orders
    ]
    rng.shuffle(singles)
    return singles


def _intake_server(market: LiveMarket) -> Server:
    return Server(int(market.cluster.urls["intake"][0].rpartition(":")[2]), market.cluster.processes["intake"][0])


async def order_cpu(market: LiveMarket, starts: Iterator[datetime], bare: Server) -> Verdicts:
    """Intake's figure is all that its process uses, until it has relayed the orders' events to Kafka."""
    singles, intake = _single_orders(market, next(starts), Random(3)), _intake_server(market)

    async def cpu_us(server: Server, seconds: float) -> float:
        before_s = server.cpu_s()
        load = await apply_load(server.port, singles, _CONNECTIONS, seconds)
        if server is intake:
            await market.settle("intake")
        used_s = server.cpu_s() - before_s
        await market.settle()
        return used_s / load.answered * 1e6

    rounds = [(await cpu_us(intake, seconds), await cpu_us(bare, seconds)) for seconds in _WARM_UP_AND_ROUNDS_S]
    intake_us, bare_us = sorted(rounds[1:], key=lambda pair: pair[0] / pair[1])[_ROUNDS // 2]
    yield intake_us / bare_us <= _MAX_CPU_RATIO, (
        f"a single order, median of {_ROUNDS} rounds: {intake_us:.0f} µs of CPU in intake, {bare_us:.0f} µs in the "
        f"bare route; {intake_us / bare_us:.2f}×; target {_MAX_CPU_RATIO}×"
    )  # fmt: skip


async def intake(market: LiveMarket, starts: Iterator[datetime], bare_port: int) -> Verdicts:
    after, rng, port = next(starts), Random(2), _intake_server(market).port
    singles = _single_orders(market, after, rng)
    batches = [
        request("/api/v1/orders/batches", market.signed("trader", code), {"items": items, "all_or_none": True})
        for n in range(4)
        for code, orders in market.book(after + timedelta(days=1, hours=n), 30 * _BATCH, rng).items()
        if len(items := [order | {"mw": 4} for order in orders[:_BATCH]]) == _BATCH
    ]
    plans = {
        "bare route": (bare_port, singles, _CONNECTIONS),
        "single orders": (port, singles, _CONNECTIONS),
        f"batches of {_BATCH:,}": (port, batches, _BATCH_CONNECTIONS),
    }
    runs: dict[str, list[Load]] = {name: [] for name in plans}
    for seconds in _WARM_UP_AND_ROUNDS_S:
        for name, plan in plans.items():
            runs[name].append(await apply_load(*plan, seconds))
            await market.settle()
    middle = {name: sorted(loads[1:], key=lambda load: load.per_second)[_ROUNDS // 2] for name, loads in runs.items()}
    for name, load in middle.items():
        print(f"       {name}: {load.per_second:,.0f} requests/s, p50 {load.p50_ms:.1f} ms, p99 {load.p99_ms:.1f} ms")
    bare, single, batch = (load.per_second for load in middle.values())
    yield single / bare >= 0.5, f"single orders reach {single / bare:.2f} of the bare route's rate; target 0.5"
    gain = batch * _BATCH / single
    yield gain >= 20, f"batches reach {gain:.1f}× the single-order rate, at {batch * _BATCH:,.0f} orders/s; target 20×"


async def _watch_peaks(market: LiveMarket, peaks: dict[str, float]) -> None:
    while True:
        peaks |= {name: max(mb, peaks.get(name, 0)) for name, mb in _resident_mb(market).items()}
        await asyncio.sleep(0.2)


async def measure(cluster: Cluster, bare: Server, intervals: int, only: list[str]) -> Verdicts:
    starts = (FIRST_INTERVAL + n * INTERVAL for n in count())
    peaks: dict[str, float] = {}
    async with live_market(cluster) as market:
        watching = asyncio.create_task(_watch_peaks(market, peaks))
        phases = {
            "memory": memory(market, starts, intervals),
            "webhooks": webhooks(market, starts),
            "tagging": tagging(market, starts),
            "gate": gate_to_result(market, starts, ["x10-1200"]),
            "large-gate": gate_to_result(market, starts, [_LARGEST_BOOK]),
            "order-cpu": order_cpu(market, starts, bare),
            "intake": intake(market, starts, bare.port),
        }
        for name, phase in phases.items():
            if name in only:
                async for verdict in phase:
                    yield verdict
        watching.cancel()
    listed = ", ".join(f"{name} {mb:.0f}" for name, mb in peaks.items())
    largest = max(mb for name, mb in peaks.items() if name != "engine")
    yield largest < _MAX_MB, f"peak MB over the whole run: {listed}; target {_MAX_MB} for all but the engine"


async def _report(verdicts: Verdicts) -> int:
    missed = 0
    async for is_met, text in verdicts:
        print("met   " if is_met else "MISSED", text, flush=True)
        missed += not is_met
    return min(missed, 1)


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--intervals", type=int, default=500, help="for the memory run")
    parser.add_argument("--only", nargs="+", choices=_PHASES, default=_PHASES, help="the phases to run")
    arguments = parser.parse_args()
    tune_gc()  # as the engine's worker does, or collections here would add to the engine's own time
    with (
        tempfile.TemporaryDirectory(prefix="seem-bench-") as name,
        local_parts(folder := Path(name)) as (postgres, kafka),
    ):
        port, environment = free_port(), {**os.environ, "DATABASE_URL": postgres.url}
        command = [sys.executable, "-m", "benchmarks.bare_route", port]
        bare = Child("the bare route", command, folder / "bare.log", lambda: _listens(port), env=environment)
        try:
            bare.start()
            cluster = Cluster(folder, postgres.url, kafka.address, requests_per_s="100000")
            verdicts = measure(cluster, Server(port, bare), arguments.intervals, arguments.only)
            return uvloop.run(_report(verdicts))
        finally:
            bare.stop()


if __name__ == "__main__":
    sys.exit(main())
