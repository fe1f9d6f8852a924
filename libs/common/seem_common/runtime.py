"""What a running service has to work with."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from datetime import UTC, datetime
from functools import cache, wraps
from typing import Any, TypeVar

from sqlalchemy import Table, insert

from seem_common.bus.envelope import Event, encode
from seem_common.bus.tables import outbox
from seem_common.bus.transport import Subscription, Transport
from seem_common.clock import Clock
from seem_common.db.database import Database, Session, Values
from seem_common.db.inserts import require_columns
from seem_common.jobs import CURRENT_JOB, STEP_LIMIT_S, FailingJob, Job
from seem_common.observability.tracing import current_cause
from seem_common.settings import Settings

_Item = TypeVar("_Item")
_State = TypeVar("_State")

_insert_into = cache(insert)


class Transaction(Session):
    """Changes and their events, which commit together."""

    def __init__(self, session: Session, runtime: "Runtime", now: datetime) -> None:
        super().__init__(session.connection, session.store)
        self.runtime = runtime
        self.now = now
        self.events: list[Event] = []
        self.appended: defaultdict[Table, list[Values]] = defaultdict(list)
        self.deferred: defaultdict[Callable[[Transaction, Any], Awaitable[None]], list[Any]] = defaultdict(list)
        self.after_commit: list[Callable[[], object]] = []

    def publish(self, *events: Event, again: bool = False) -> None:
        """`again` marks stored records that were published before, so that nobody is notified of them twice."""
        self.events += events
        cause, written_at = current_cause(), datetime.now(UTC)
        for event in events:
            for envelope in encode(event, self.store, self.now, cause, again=again):
                self.append(
                    outbox, {"topic": event.topic, "key": event.key, "envelope": envelope, "written_at": written_at}
                )

    def append(self, table: Table, row: Values) -> None:
        """Insert a row just before the commit, in one statement with the table's others."""
        require_columns(table, [row])
        self.appended[table].append(row)

    def defer(self, store: Callable[["Transaction", list[_Item]], Awaitable[None]], items: Iterable[_Item]) -> None:
        """Call `store` once, just before the commit, with all the items that this transaction has given it."""
        self.deferred[store] += items


class Runtime:
    def __init__(self, database: Database, clock: Clock, settings: Settings, transport: Transport) -> None:
        self.name = database.name
        self.database = database
        self.clock = clock
        self.settings = settings
        self.transport = transport
        self.subscription: Subscription | None = None
        self.stopping = False
        self.jobs: list[Job] = []
        self._unsupervised = Job(self.name, "unsupervised")
        self._state: dict[object, Any] = {}  # only `per_runtime` uses it
        # Hints that cut a wait short. Nothing depends on them: every loop also polls.
        self.published = asyncio.Event()
        self.handled = asyncio.Event()
        self._waits: set[asyncio.Event] = set()

    @property
    def job(self) -> Job:
        """The job that the caller is part of. Code that the host did not start has one that nobody watches."""
        return CURRENT_JOB.get(self._unsupervised)

    def failing_jobs(self) -> list[FailingJob]:
        return [failing for job in self.jobs for failing in job.failing()]

    def stop(self) -> None:
        """Ask every loop to end after its present step."""
        self.stopping = True
        for wake in self._waits:
            wake.set()

    def read(self) -> AbstractAsyncContextManager[Session]:
        return self.database.read()

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Transaction]:
        async with self.database.write() as session:
            tx = Transaction(session, self, await self.clock.now())
            yield tx
            for store, items in tx.deferred.items():
                await store(tx, items)
            for table, rows in tx.appended.items():
                await tx.execute(_insert_into(table), rows)
        if tx.events:
            self.published.set()
        for call in tx.after_commit:
            call()

    @asynccontextmanager
    async def dry_run(self) -> AsyncIterator[Transaction]:
        """A transaction that is always rolled back, for a dry run."""
        async with self.database.write() as session:
            yield Transaction(session, self, await self.clock.now())
            await session.connection.rollback()

    async def repeat(
        self,
        step: Callable[[], Awaitable[object]],
        *,
        idle_s: float,
        wake: asyncio.Event | None = None,
        limit_s: float = STEP_LIMIT_S,
    ) -> None:
        """Run `step` until the service stops: again at once if it returns something true, else after `idle_s`.

        If the steps keep failing, or one takes over `limit_s`, the host restarts the whole job.
        """
        job, wake = self.job, wake or asyncio.Event()
        self._waits.add(wake)
        try:
            while not self.stopping:
                wake.clear()
                job.expect_progress(limit_s)
                try:
                    worked = await step()
                except Exception as error:
                    await job.step_failed(error)
                    continue
                job.step_succeeded()
                if not worked:
                    job.expect_progress(idle_s + STEP_LIMIT_S)
                    with suppress(TimeoutError):
                        async with asyncio.timeout(idle_s):
                            await wake.wait()
        finally:
            self._waits.discard(wake)


def per_runtime(make: Callable[[Runtime], _State]) -> Callable[[Runtime], _State]:
    """For state that lasts between requests, such as a lock or a cache. Each running service makes its own, once."""

    @wraps(make)
    def get(runtime: Runtime) -> _State:
        if make not in runtime._state:
            runtime._state[make] = make(runtime)
        state: _State = runtime._state[make]
        return state

    return get
