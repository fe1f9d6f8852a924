"""Makes the queued exports. A replica holds each under a lease, so another starts it again if that replica dies."""

import asyncio
import uuid
from contextlib import aclosing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256

from sqlalchemy import RowMapping, and_, func, insert, or_, select, update

from seem_common.db.database import is_outage
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_market.postings import Period, period_of_days
from seem_market.values import FieldError
from seem_reporting.framework.definition import Reading
from seem_reporting.framework.export_store import KEPT_FOR, UNFINISHED
from seem_reporting.framework.exports import WRITERS
from seem_reporting.framework.ordering import Batches
from seem_reporting.framework.query import shape
from seem_reporting.framework.selection import Selection
from seem_reporting.tables import export_parts, exports

AT_ONCE = 2  # in a replica
LEASE = timedelta(seconds=30)
MOST_ATTEMPTS = 3
TIME_LIMIT_S = 3600
COMPANY_BYTES = 2**30
MARKET_BYTES = 10 * 2**30
PART_BYTES = 2**20

_POLL_S = 1.0
_NO_FILE = {"file": None, "size_bytes": 0}  # its parts are then pruned


class _TakenAwayError(Exception):
    """The export has been deleted, or another replica has taken it over."""


@per_runtime
def export_queued(_runtime: Runtime) -> asyncio.Event:
    """Cuts the worker's wait short."""
    return asyncio.Event()


class _Attempt:
    """Each has its own `file`, and can change the export only while that is still the export's file."""

    def __init__(self, runtime: Runtime, export: RowMapping) -> None:
        self._runtime, self._export = runtime, export
        self._rows_read = self._percent = self._size_bytes = self._parts = 0

    async def run(self) -> None:
        try:
            async with asyncio.timeout(TIME_LIMIT_S) as limit:
                await self._make()
        except _TakenAwayError:
            pass
        except (Problem, FieldError) as refusal:
            await self._fail(str(refusal))
        except Exception as error:
            if limit.expired():
                await self._fail(f"It took over {TIME_LIMIT_S // 60} minutes. Ask for a shorter range.")
                return
            if not is_outage(error):  # after an outage the lease runs out, and it is tried again
                await self._fail("The export failed. The cause is in the server's log.")
            raise
        finally:
            export_queued(self._runtime).set()

    async def renew(self) -> bool:
        return await self._save(percent=self._percent, rows_read=self._rows_read, lease_until=datetime.now(UTC) + LEASE)

    async def hand_back(self) -> None:
        """A planned stop does not count against the export."""
        await self._save(status="queued", attempts=exports.c.attempts - 1, percent=0, rows_read=0, **_NO_FILE)

    async def _make(self) -> None:
        selection = Selection.model_validate_json(self._export["selection"])
        report, digest, waiting = selection.report, sha256(), bytearray()

        async def watched(reading: Reading) -> Batches:
            async for batch in report.rows(reading):
                self._rows_read += len(batch)
                if batch:
                    self._percent = max(self._percent, _percent_of(reading.period, batch[-1][report.key[0]]))
                yield batch

        table = await shape(replace(report, rows=watched), selection.reading(self._runtime), selection.plan())
        async with aclosing(WRITERS[self._export["format"]](table.columns, table.all_rows(), report.name)) as chunks:
            async for chunk in chunks:
                digest.update(chunk)
                waiting += chunk
                if len(waiting) >= PART_BYTES:
                    await self._store_part(bytes(waiting))
                    waiting.clear()
        if waiting:
            await self._store_part(bytes(waiting))
        await self._finish(status="done", percent=100, rows_read=self._rows_read, sha256=digest.hexdigest())

    async def _store_part(self, body: bytes) -> None:
        self._size_bytes, self._parts = self._size_bytes + len(body), self._parts + 1
        async with self._runtime.write() as tx:
            if not await self._update(tx, size_bytes=self._size_bytes):
                raise _TakenAwayError
            stored = select(func.coalesce(func.sum(exports.c.size_bytes), 0)).where(exports.c.expires_at > tx.now)
            if await tx.value(stored.where(exports.c.company == self._export["company"])) > COMPANY_BYTES:
                detail = f"Your company's exports would pass the limit of {COMPANY_BYTES:,} bytes."
                raise Problem("limit_reached", f"{detail} Delete some, or ask for a shorter range.")
            if await tx.value(stored) > MARKET_BYTES:
                raise Problem("limit_reached", "The market has no room for more exports. Try again later.")
            await tx.execute(insert(export_parts).values(file=self._export["file"], number=self._parts, body=body))

    async def _fail(self, cause: str) -> None:
        await self._finish(status="failed", error=cause, **_NO_FILE)

    async def _finish(self, **values: object) -> None:
        await self._save(**values, expires_at=await self._runtime.clock.now() + KEPT_FOR)

    async def _save(self, **values: object) -> bool:
        async with self._runtime.write() as tx:
            return await self._update(tx, **values)

    async def _update(self, tx: Transaction, **values: object) -> bool:
        held = update(exports).filter_by(id=self._export["id"], file=self._export["file"], status="running")
        return bool((await tx.execute(held.values(values))).rowcount)


def _percent_of(period: Period, reached: object) -> int:
    """Most reports are in order of time. The others show no progress but their count of rows."""
    if type(reached) is date:
        reached = period_of_days(reached, reached).start
    if not isinstance(reached, datetime):
        return 0
    return min(int(100 * (reached - period.start) / (period.end - period.start)), 99)


async def _claim(runtime: Runtime) -> RowMapping | None:
    """The oldest export that waits. A company has one made at a time, so that it cannot hold up the others."""
    now = datetime.now(UTC)  # a lease is a time-out, and so is in wall time
    busy = select(exports.c.company).where(exports.c.status == "running", exports.c.lease_until > now)
    is_free = or_(exports.c.status == "queued", and_(UNFINISHED, exports.c.lease_until <= now))
    oldest = select(exports).where(is_free, exports.c.company.not_in(busy)).order_by(exports.c.number).limit(1)
    async with runtime.read() as session:
        if await session.row(oldest) is None:
            return None
    async with runtime.write() as tx:
        await tx.lock("claim-export")
        while export := await tx.row(oldest):
            change = update(exports).where(exports.c.id == export["id"], is_free)
            if export["attempts"] < MOST_ATTEMPTS:
                afresh = {"file": uuid.uuid4().hex, "size_bytes": 0, "percent": 0, "rows_read": 0}
                held = {"status": "running", "attempts": export["attempts"] + 1, "lease_until": now + LEASE}
                return await tx.row(change.values(**afresh, **held).returning(exports))
            cause = f"It was interrupted {MOST_ATTEMPTS} times. Ask for it again, or for a shorter range."
            await tx.execute(change.values(status="failed", error=cause, **_NO_FILE))
    return None


async def make_exports(runtime: Runtime) -> None:
    running: dict[_Attempt, asyncio.Task[None]] = {}

    async def step() -> bool:
        for attempt, task in list(running.items()):
            if task.done() or not await attempt.renew():
                running.pop(attempt).cancel()
        if len(running) >= AT_ONCE or (export := await _claim(runtime)) is None:
            return False
        attempt = _Attempt(runtime, export)
        # The attempt's own time limit comes first, and tells the user.
        running[attempt] = runtime.job.start_task(f"export {export['id']}", attempt.run, 2 * TIME_LIMIT_S)
        return True

    try:
        await runtime.repeat(step, idle_s=_POLL_S, wake=export_queued(runtime))
    finally:
        for task in running.values():
            task.cancel()
        await asyncio.gather(*running.values(), return_exceptions=True)
    for attempt in running:
        await attempt.hand_back()
