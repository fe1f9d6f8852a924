"""The loop that moves every exchange on: it stores the answers that have come, and starts the calls now due."""

import asyncio
import time
from contextlib import aclosing
from datetime import datetime
from functools import partial

from sqlalchemy import ColumnElement, or_, select

from seem_common.integrations.connections import connections_of
from seem_common.market_state.replicas import cached_map
from seem_common.runtime import Runtime, Transaction
from seem_tagging.calls import Call, Calls, Done
from seem_tagging.delivery import Delivery
from seem_tagging.logins import Logins
from seem_tagging.planning import plan
from seem_tagging.store import UnitOfWork, hold
from seem_tagging.tables import deliveries

_POLL_S = 0.2
_BATCH_WINDOW_S = 0.05  # answers that come close together are stored together
_AT_ONCE = 1000
_CALL_LIMIT_S = 300.0
_STOP_GRACE_S = 0.7


async def drive(runtime: Runtime) -> None:
    async with aclosing(Calls(connections_of(runtime), runtime.clock)) as calls:
        driver = _Driver(runtime, calls)
        try:
            await runtime.repeat(driver.step, idle_s=_POLL_S, wake=runtime.handled)
            await driver.wind_down()
        finally:
            for task in driver.tasks:
                task.cancel()
            await asyncio.gather(*driver.tasks, return_exceptions=True)


class _Driver:
    def __init__(self, runtime: Runtime, calls: Calls) -> None:
        self._runtime, self._calls = runtime, calls
        self._done: dict[datetime, list[Done]] = {}  # by interval
        self.tasks: set[asyncio.Task[None]] = set()

    async def step(self) -> bool:
        """Each interval has its own transaction, so one that cannot be moved on holds up no other."""
        runtime, job = self._runtime, self._runtime.job
        due = or_(deliveries.c.due_s <= time.time(), deliveries.c.due_at <= await runtime.clock.now())
        async with runtime.read() as session:
            with_work_due = await session.values(select(deliveries.c.interval_start).where(due).distinct())
        starts = job.due(sorted({*with_work_due, *self._done}))
        if not starts:
            return False
        for start in starts:
            for call in await job.attempt(start, self._advance(start, due)) or ():
                task = job.start_task("a call", partial(self._make, start, call), _CALL_LIMIT_S)
                self.tasks.add(task)
                task.add_done_callback(self.tasks.discard)
        await asyncio.sleep(_BATCH_WINDOW_S)
        return True

    async def wind_down(self) -> None:
        """Store the answers that are about to come, so that the next process need not wait for their claims."""
        if self.tasks:
            await asyncio.wait(self.tasks, timeout=_STOP_GRACE_S)
        for start in list(self._done):
            await self._advance(start, None)

    async def _advance(self, start: datetime, due: ColumnElement[bool] | None) -> list[Call]:
        done = self._done.get(start, [])[:_AT_ONCE]
        async with self._runtime.write() as tx:
            await hold(tx)
            tx.now, now_s = await self._runtime.clock.now(), time.time()  # the lock may have kept us waiting
            changes, logins = UnitOfWork(tx), await Logins.read(tx)
            if done:
                await changes.read(deliveries.c.exchange.in_({each.exchange for each in done}))
            if due is not None:
                await changes.read(due & (deliveries.c.interval_start == start), _AT_ONCE)
            for each in done:
                _finish(changes.by_exchange.get(each.exchange), each, now_s)
            moving = list(changes.by_exchange.values())
            await _plan_new(tx, moving, logins)
            for delivery in moving:
                delivery.judge(tx.now)
            calls = [] if due is None else list(self._calls.claim_due(moving, logins, tx.now, now_s))
            await changes.save(now_s)
        if left := self._done.pop(start, [])[len(done) :]:
            self._done[start] = left
        return calls

    async def _make(self, start: datetime, call: Call) -> None:
        """If it fails, its claim lapses, and it is then looked up."""
        done = await call()
        self._done.setdefault(start, []).extend(done)
        self._runtime.handled.set()


def _finish(delivery: Delivery | None, done: Done, now_s: float) -> None:
    if delivery is None:
        return
    outbound = next((leg for leg in delivery.legs if leg.request_ref == done.request_ref), delivery.tag)
    if outbound:
        outbound.finish(done.claim, done.answer, now_s)


async def _plan_new(tx: Transaction, moving: list[Delivery], logins: Logins) -> None:
    new = [each for each in moving if each.status == "pending" and not each.legs]
    networks = {version: await cached_map(tx.runtime, tx, version) for version in {e.network_version for e in new}}
    for delivery in new:
        if network := networks[delivery.network_version]:
            plan(delivery, network, connections_of(tx.runtime), logins)
