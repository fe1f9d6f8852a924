"""Group commit: requests that arrive together share one transaction, and so one wait for the disk."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextvars import Context, copy_context
from typing import Generic, TypeVar

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

_LARGEST_GROUP = 500
_MOST_WAITING = 5000
_GATHER_S = 0.005


class QueueFullError(Exception):
    """Nothing was stored, so the request can be sent again."""


class GroupCommit(Generic[_Item, _Answer]):
    """A request that comes in a lull goes at once. Those that come while a group is being stored make the next one.

    A transaction costs much the same for one request as for many, so after a group of several there is a short pause,
    in which its callers get their answers and can join the next.
    """

    def __init__(self, work: Callable[[Sequence[_Item]], Awaitable[Sequence[_Answer]]]) -> None:
        self._work = work
        self._waiting: list[tuple[_Item, asyncio.Future[_Answer], Context]] = []
        self._running: asyncio.Task[None] | None = None

    async def submit(self, item: _Item) -> _Answer:
        if len(self._waiting) >= _MOST_WAITING:
            raise QueueFullError("Too many requests are waiting. Try again.")
        answer: asyncio.Future[_Answer] = asyncio.get_running_loop().create_future()
        self._waiting.append((item, answer, copy_context()))
        if self._running is None:
            self._start_group()
        return await answer

    def _start_group(self) -> None:
        # A group's events carry the trace and correlation id of its first request.
        self._running = asyncio.create_task(self._run_group(), context=self._waiting[0][2]) if self._waiting else None

    async def _run_group(self) -> None:
        group, self._waiting = self._waiting[:_LARGEST_GROUP], self._waiting[_LARGEST_GROUP:]
        try:
            results = await self._work([item for item, _, _ in group])
            for (_, answer, _), result in zip(group, results, strict=True):
                if not answer.done():
                    answer.set_result(result)
        except Exception as error:
            for _, answer, _ in group:
                if not answer.done():
                    answer.set_exception(error)
        if len(group) > 1 and 0 < len(self._waiting) < _LARGEST_GROUP:
            await asyncio.sleep(_GATHER_S)
        self._start_group()
