"""Turns to write, so that one entity's requests cannot take all of a process's connections, or all its time."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from typing import TypeVar

from fastapi import Depends, Request

from seem_common.db.database import WAIT_S
from seem_common.events.base import in_parts
from seem_common.events.intake import ORDERS_PER_EVENT
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, per_runtime

_Item = TypeVar("_Item")

LARGE_WRITE_ORDERS = 1000


def entity_turn(request: Request) -> AbstractAsyncContextManager[None]:
    """An entity's writes would wait for each other's locks in any case. Here they hold no connection meanwhile."""
    return _turn(request.app.state.runtimes["intake"], request.state.caller.own_entity)


async def _hold_entity_turn(request: Request) -> AsyncIterator[None]:
    async with entity_turn(request):
        yield


IN_TURN = [Depends(_hold_entity_turn, scope="function")]
"""The `dependencies` of a route that writes."""


def large_write_turn(runtime: Runtime, order_count: int) -> AbstractAsyncContextManager[None]:
    """Large writes go one at a time. Several at once would take no less time in all, and leave little for others."""
    return _turn(runtime, None) if order_count > LARGE_WRITE_ORDERS else nullcontext()


@per_runtime
def _locks(_runtime: Runtime) -> defaultdict[str | None, asyncio.Lock]:
    """One for each entity, and under None the one for large writes."""
    return defaultdict(asyncio.Lock)


@asynccontextmanager
async def _turn(runtime: Runtime, entity: str | None) -> AsyncIterator[None]:
    lock = _locks(runtime)[entity]
    try:
        async with asyncio.timeout(WAIT_S):
            await lock.acquire()
    except TimeoutError:
        raise Problem("unavailable", "Too many writes are waiting. Try again.", headers={"Retry-After": "2"}) from None
    try:
        yield
    finally:
        lock.release()


async def in_slices(items: Sequence[_Item]) -> AsyncIterator[tuple[_Item, ...]]:
    """A few hundred at a time, letting other requests run in between."""
    for n, part in enumerate(in_parts(items, ORDERS_PER_EVENT)):
        if n:
            await asyncio.sleep(0)
        yield part
