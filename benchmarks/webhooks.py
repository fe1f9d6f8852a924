"""How soon match webhooks reach healthy listeners while another hangs."""

import asyncio
import json
import re
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from datetime import datetime
from random import Random

from benchmarks.kinds import KINDS
from benchmarks.live import LiveMarket
from seem_common.events.engine import IntervalDecided
from seem_market.intervals import gate_at
from seem_sandbox.client import until

_HEALTHY = 24
_WINDOW_S, _SHARE_OF_WINDOW, _GATES = 300, 0.01, 3
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class _Listeners:
    """One loopback server, with a path for each listener. Each webhook has connections of its own."""

    def __init__(self) -> None:
        self.matches_s: dict[str, float] = {}
        self.hung = 0

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                head = await reader.readuntil(b"\r\n\r\n")
                event = json.loads(await reader.readexactly(int(_LENGTH.findall(head)[0])))
                if head.startswith(b"POST /hangs "):
                    self.hung += 1
                    continue
                if event["type"] == "exchange.matched":
                    self.matches_s.setdefault(event["id"], time.perf_counter())
                writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")
        writer.close()


async def webhooks(market: LiveMarket, starts: Iterator[datetime]) -> AsyncIterator[tuple[bool, str]]:
    """The listeners take every type of event, so the matches compete with each order's own result."""
    listeners, rng = _Listeners(), Random(3)
    server = await asyncio.start_server(listeners.serve, "127.0.0.1", 0)
    codes = [each.code for each in market.simulation.participants]
    hooks = []
    for n in range(_HEALTHY + 1):
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/{n or 'hangs'}"
        signed = market.signed("trader", code := codes[n % len(codes)])
        made = (await market.http.post("/webhooks", json={"url": url}, headers=signed)).raise_for_status()
        hooks.append((code, made.json()["id"]))

    healthy = [code for code, _ in hooks[1:]]
    slowest_s, count = max([await _one_gate(market, next(starts), rng, listeners, healthy) for _ in range(_GATES)])
    for code, id_ in hooks:
        (await market.http.delete(f"/webhooks/{id_}", headers=market.signed("trader", code))).raise_for_status()
    server.close()
    share = slowest_s / _WINDOW_S
    yield share <= _SHARE_OF_WINDOW and listeners.hung > 0, (
        f"1,200 orders, worst of {_GATES} gates: 95% of {count:,} match webhooks reach {_HEALTHY} listeners "
        f"{slowest_s:.2f} s after the result, while one hangs; {share:.2%} of the window; target {_SHARE_OF_WINDOW:.0%}"
    )  # fmt: skip


async def _one_gate(
    market: LiveMarket, start: datetime, rng: Random, listeners: _Listeners, healthy: list[str]
) -> tuple[float, int]:
    await market.simulation.provide(start)
    await market.submit(market.book(start, 1200, rng, KINDS["x10-1200"].shape))
    await market.settle()
    await asyncio.sleep(5)  # for the notices that the orders were accepted
    listeners.matches_s.clear()
    async with market.listening(IntervalDecided.topic) as reader, asyncio.timeout(_WINDOW_S):
        await market.clock.run_to(gate_at(start), 0)
        while json.loads((await reader.getone()).value)["subject"] != start.isoformat():
            pass
        result_s = time.perf_counter()
    await asyncio.sleep(5)  # asking the services anything now would slow them
    await market.tagged(start)
    await market.settle()
    exchanges = await market.simulation.admin.list_all("/exchanges", interval_start=start.isoformat())
    expected = sum(healthy.count(each["seller"]) + healthy.count(each["buyer"]) for each in exchanges)

    async def have_come() -> bool:
        return len(listeners.matches_s) >= expected

    await until(have_come, f"{expected} match webhooks", within_s=_WINDOW_S)
    return sorted(listeners.matches_s.values())[expected * 95 // 100] - result_s, expected
