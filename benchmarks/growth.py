"""A market's work with a year stored, against a day, and the room that the year takes. Exits 1 if a target is missed.

Two markets trade the same books side by side, each on its own PostgreSQL. So both poll for the same time, and other
work on the machine slows both alike. The CPU counted is that of the services, the engine's workers and the database.
"""

import argparse
import asyncio
import sys
import tempfile
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from random import Random
from typing import Any

import asyncpg
import psutil
import uvloop

from benchmarks.growth_history import TABLES, add_history
from benchmarks.growth_server import OneProcess
from benchmarks.live import FIRST_INTERVAL, LiveMarket, live_market
from benchmarks.tables import print_heading, print_row, print_verdicts
from seem_cli.local.postgres import LocalPostgres
from seem_market.calendar import DAY
from seem_market.intervals import INTERVAL, gate_at, market_day
from seem_sandbox.client import until

_MOST_GROWTH = 1.2
_ORDERS = 120
_SEEDING, _WARMING, _MEASURED = range(6), range(6, 8), range(8, 16)  # gates, counted from the market's first
_HOURS_OF_TODAY = 7  # before the first gate, so that yesterday is whole for the audit
_IDLE_S = 60  # every loop but pruning comes round in this time
_STATEMENTS_SHOWN = 4
_SERVER_SETTINGS = {"shared_preload_libraries": "pg_stat_statements", "wal_level": "minimal", "max_wal_senders": "0"}
_PAGES_READ = "SELECT query, shared_blks_hit + shared_blks_read FROM pg_stat_statements"
_IS_BUSY = """SELECT EXISTS (TABLE seem_engine.unanalysed) OR EXISTS (TABLE seem_engine.pending)
    OR EXISTS (TABLE seem_engine.uncertified)
    OR EXISTS (SELECT FROM seem_reporting.audit_runs WHERE status = 'queued')"""


@dataclass(frozen=True)
class Side:
    days: int
    market: LiveMarket
    process: OneProcess
    postgres: LocalPostgres
    store: Any

    @property
    def hours(self) -> int:
        return 24 * self.days + _HOURS_OF_TODAY

    def cpu_ms(self) -> Counter[str]:
        return Counter(services=_cpu_ms(self.process.process.pid), database=_cpu_ms(self.postgres.pid))

    async def trade(self, start: datetime) -> None:
        """One interval, from its orders to its tags. A tag of the interval before is curtailed, as a late change."""
        market, authority = self.market, self.market.simulation.grid.authority
        await market.simulation.provide(start)
        await market.submit(market.book(start, _ORDERS, Random(start.isoformat())))
        await market.clock.run_to(gate_at(start), 0)
        # Asked here, since looking again and again through the API would count as the market's work.
        ended = """SELECT outcome FROM seem_scheduler.intervals i WHERE interval_start = $1 AND exchange_count = (
            SELECT count(*) FROM seem_tagging.deliveries WHERE interval_start = $1 AND status <> 'pending')"""
        if (outcome := await until(lambda: self.store.fetchval(ended, start), f"the tags of {start}")) != "cleared":
            raise RuntimeError(f"{start} was {outcome}")
        for id_ in [id_ for id_, tag in authority.tags.items() if tag.start == start - INTERVAL][:1]:
            await authority.curtail(id_, 0)

    async def audit(self) -> None:
        day = market_day(FIRST_INTERVAL) - DAY
        await self.market.simulation.admin.call("POST", "/audit/runs", {"first_day": day.isoformat()})

    async def rest(self) -> None:
        while await self.store.fetchval(_IS_BUSY):  # noqa: ASYNC110 (there is no event to wait for)
            await asyncio.sleep(0.5)
        await self.market.settle()


def _cpu_ms(pid: int | None) -> int:
    """With its children, living or ended."""
    parent, total = psutil.Process(pid), 0.0
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return round(total * 1000)


@asynccontextmanager
async def _open_side(folder: Path, days: int) -> AsyncIterator[Side]:
    async with AsyncExitStack() as stack:
        postgres = stack.enter_context(closing(LocalPostgres(folder)))
        postgres.start()
        store = await asyncpg.connect(postgres.url)
        for name, value in _SERVER_SETTINGS.items():
            await store.execute(f"ALTER SYSTEM SET {name} = '{value}'")
        await store.close()
        postgres.stop()
        postgres.start()
        stack.push_async_callback((store := await asyncpg.connect(postgres.url)).close)
        await store.execute("CREATE EXTENSION pg_stat_statements; SET pg_stat_statements.track = 'none'")
        process = OneProcess(folder, postgres.url)
        yield Side(days, await stack.enter_async_context(live_market(process)), process, postgres, store)


async def _on_each(sides: Sequence[Side], work: Callable[[Side], Awaitable[object]]) -> None:
    await asyncio.gather(*map(work, sides))


async def _trade(sides: Sequence[Side], gates: range) -> None:
    for n in gates:
        await asyncio.gather(*(side.trade(FIRST_INTERVAL + n * INTERVAL) for side in sides))


async def _age(sides: Sequence[Side]) -> None:
    await _on_each(sides, lambda side: asyncio.to_thread(side.process.stop))
    await _on_each(sides, lambda side: add_history(side.postgres.url, FIRST_INTERVAL + INTERVAL, side.hours))
    await _on_each(sides, lambda side: asyncio.to_thread(side.process.start))


async def _compare(sides: Sequence[Side], name: str, work: Awaitable[object]) -> tuple[bool, str]:
    await _on_each(sides, lambda side: side.store.execute("SELECT pg_stat_statements_reset()"))
    before = [side.cpu_ms() for side in sides]
    await work
    await _on_each(sides, Side.rest)
    used = [side.cpu_ms() - earlier for side, earlier in zip(sides, before, strict=True)]
    pages: list[Counter[str]] = [Counter() for _ in sides]
    for side, counts, cpu_ms in zip(sides, pages, used, strict=True):
        for statement, count in await side.store.fetch(_PAGES_READ):
            counts[" ".join(statement.split())] += count
        parts = ", ".join(f"{part} {ms / 1000:.2f} s" for part, ms in cpu_ms.items())
        print(f"{name}, {side.days} days: {parts}; {counts.total():,} pages read")
    for statement, more in (pages[1] - pages[0]).most_common(_STATEMENTS_SHOWN):
        print(
            f"  {pages[0][statement]:,} pages, and {more:,} more: {statement[:70]} ... {statement[-130:]}", flush=True
        )
    ratio = used[1].total() / used[0].total()
    return (
        ratio <= _MOST_GROWTH,
        f"{name}: {ratio:.2f}× the CPU with {sides[1].days} days stored; target {_MOST_GROWTH}×",
    )


async def _print_storage(short: Side, long: Side) -> None:
    """It is scaled from the short history, whose documents are all whole."""
    print_heading(["Table", f"Rows in {long.days} days", "MB a year, with indexes"])
    measures = "SELECT reltuples, pg_total_relation_size(oid) FROM pg_class WHERE oid = $1::text::regclass"
    to_a_year, total_mb = 365 * 24 / (short.hours + len(_SEEDING) / 4), 0.0
    for table in TABLES:
        (rows, _), (_, size) = [await side.store.fetchrow(measures, table) for side in (long, short)]
        total_mb += (year_mb := size * to_a_year / 1e6)
        print_row([table, f"{rows:,.0f}", f"{year_mb:,.0f}"])
    print_row(["All", "", f"{total_mb:,.0f}"])


async def _measure(folder: Path, days: int) -> int:
    async with _open_side(folder / "short", 1) as short, _open_side(folder / "long", days) as long:
        sides = (short, long)
        await _trade(sides, _SEEDING)
        await _on_each(sides, Side.rest)
        await _age(sides)
        await _print_storage(short, long)
        await _trade(sides, _WARMING)
        await _on_each(sides, Side.rest)
        return print_verdicts(
            [
                await _compare(sides, f"{len(_MEASURED)} gates", _trade(sides, _MEASURED)),
                await _compare(sides, f"{_IDLE_S} s between gates", asyncio.sleep(_IDLE_S)),
                await _compare(sides, "A day's audit", _on_each(sides, Side.audit)),
            ]
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="of history in the older market")
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory(prefix="seem-bench-") as name:
        return uvloop.run(_measure(Path(name), days))


if __name__ == "__main__":
    sys.exit(main())
