"""A service's background loops: bounding their work, keeping track of what fails, and restarting them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel, Field

from seem_common.db.database import is_outage, is_timeout
from seem_common.observability.telemetry import alert, cause_of, log

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

STEP_LIMIT_S = 120.0
"""Work that takes longer has hung, unless its job allows it more."""
RESTART_AFTER_S = 10.0
"""A job that has failed for this long, with no good step between, is restarted."""
RESTART_PAUSE_S = 5.0
"""Long enough for another replica to take over a consumer's partitions."""

_LONGEST_STEP_PAUSE_S = 2.0
_LONGEST_ITEM_PAUSE_S = 30.0
_ITEM_REMEMBERED_S = 120.0  # if it is not tried again by then, it is gone or another replica has done it
_WATCHDOG_MARGIN_S = 5.0

CURRENT_JOB: ContextVar["Job"] = ContextVar("job")


class FailingJob(BaseModel):
    job: str
    item: str | None = Field(description="What it is failing on, such as an interval. Null if the whole job fails.")
    cause: str
    failures: int = Field(description="In a row.")


class KeepsFailingError(Exception):
    """Ends a job, so that it is restarted."""


@dataclass
class _Failure:
    cause: str = ""
    count: int = 0
    first_s: float = 0.0
    retry_s: float = 0.0
    forget_s: float = 0.0


class Job:
    """One loop of a service. It outlives the loop's restarts, and so does its record of failures."""

    def __init__(self, service: str, name: str) -> None:
        self.service = service
        self.name = name
        self._watchdog: asyncio.Timeout | None = None
        self._failure: _Failure | None = None
        self._failed_items: dict[object, _Failure] = {}
        self._failed_tasks: dict[object, _Failure] = {}

    async def supervise(self, run: Callable[[], Awaitable[None]], is_stopping: Callable[[], bool]) -> None:
        """Run the loop until it returns. If it raises, hangs or keeps failing, run it again from its beginning."""
        CURRENT_JOB.set(self)
        while not is_stopping():
            try:
                async with asyncio.timeout(None) as self._watchdog:
                    await run()
                self._failure = None
                return
            except KeepsFailingError:
                pass
            except (Exception, asyncio.CancelledError) as error:
                if _is_being_cancelled():  # otherwise a library has let out a cancellation of its own
                    raise
                self._note_failure(error)
            finally:
                self._watchdog = None
            alert(self.service, "job_restarted", job=self.name)
            await asyncio.sleep(RESTART_PAUSE_S)

    def expect_progress(self, within_s: float) -> None:
        """The loop is cancelled and restarted unless it calls this again in time."""
        if self._watchdog:
            self._watchdog.reschedule(asyncio.get_running_loop().time() + within_s)

    def step_succeeded(self) -> None:
        self._failure = None

    async def step_failed(self, error: Exception) -> None:
        """Pause before the next step, or end the loop if it has been failing for too long."""
        failure = self._note_failure(error)
        if self._watchdog and failure.count > 1 and time.monotonic() - failure.first_s >= RESTART_AFTER_S:
            raise KeepsFailingError from error
        self.expect_progress(STEP_LIMIT_S)
        await asyncio.sleep(_pause_s(failure, 0.1, _LONGEST_STEP_PAUSE_S))

    def due(self, waiting: Iterable[_Item]) -> list[_Item]:
        """Of all the items that wait, those to try now. One that has failed sits out a growing pause."""
        items, now_s = list(waiting), time.monotonic()
        failed = self._failed_items = {item: self._failed_items[item] for item in items if item in self._failed_items}
        return [item for item in items if item not in failed or failed[item].retry_s <= now_s]

    async def attempt(self, item: object, work: Awaitable[_Result], limit_s: float = STEP_LIMIT_S) -> _Result | None:
        """Work on one item. If that fails or times out, return None, so that the items behind it have their turn.

        An outage is no fault of the item's, and is raised.
        """
        self.expect_progress(limit_s + _WATCHDOG_MARGIN_S)
        result = await self._attempt(self._failed_items, item, work, limit_s)
        self.expect_progress(STEP_LIMIT_S)
        return result

    def start_task(
        self, item: object, work: Callable[[], Awaitable[None]], limit_s: float = STEP_LIMIT_S
    ) -> asyncio.Task[None]:
        """Attempt an item beside the loop. Its caller decides when to try it again."""

        async def run() -> None:
            try:
                await self._attempt(self._failed_tasks, item, work(), limit_s)
            except Exception as outage:
                self._report(outage)

        return asyncio.create_task(run())

    def failing(self) -> Iterator[FailingJob]:
        if self._failure:
            yield FailingJob(job=self.name, item=None, cause=self._failure.cause, failures=self._failure.count)
        elif self._watchdog and self._watchdog.expired():
            yield FailingJob(job=self.name, item=None, cause="It hangs, and has not ended when told to.", failures=1)
        for failed in (self._failed_items, self._failed_tasks):
            for item, failure in list(failed.items()):
                if failure.forget_s <= time.monotonic():
                    del failed[item]
                else:
                    yield FailingJob(job=self.name, item=str(item), cause=failure.cause, failures=failure.count)

    async def _attempt(
        self, failed: dict[object, _Failure], item: object, work: Awaitable[_Result], limit_s: float
    ) -> _Result | None:
        if item in failed:
            failed[item].forget_s = time.monotonic() + limit_s + _ITEM_REMEMBERED_S
        try:
            async with asyncio.timeout(limit_s):
                result = await work
        except Exception as error:
            if is_outage(error) and not is_timeout(error):
                raise
            self._report(error, item=str(item))
            failure = failed[item] = _counted(failed.get(item), error)
            failure.retry_s = time.monotonic() + _pause_s(failure, 1, _LONGEST_ITEM_PAUSE_S)
            failure.forget_s = time.monotonic() + _ITEM_REMEMBERED_S
            return None
        failed.pop(item, None)
        return result

    def _note_failure(self, error: BaseException) -> _Failure:
        self._report(error)
        self._failure = _counted(self._failure, error)
        return self._failure

    def _report(self, error: BaseException, **facts: str) -> None:
        if is_outage(error) and not is_timeout(error):
            log.warning("outage", service=self.service, job=self.name, error=repr(getattr(error, "orig", error)))
        else:
            alert(self.service, "job_failed", job=self.name, exc_info=error, **facts)


def _counted(earlier: _Failure | None, error: BaseException) -> _Failure:
    failure = earlier or _Failure(first_s=time.monotonic())
    failure.count += 1
    failure.cause = "It ran out of time." if is_timeout(error) else cause_of(error)
    return failure


def _pause_s(failure: _Failure, first_s: float, longest_s: float) -> float:
    """It doubles with each failure."""
    return min(first_s * 2.0 ** min(failure.count - 1, 10), longest_s)


def _is_being_cancelled() -> bool:
    task = asyncio.current_task()
    return task is not None and task.cancelling() > 0
