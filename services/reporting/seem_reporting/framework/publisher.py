"""Makes each posting that the scheduler has called for, oldest first, and corrects those whose records changed."""

import time
from contextlib import suppress
from datetime import datetime

from sqlalchemy import func, select

from seem_common.events.postings import PostingsDue
from seem_common.observability.telemetry import log
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import first_open_interval
from seem_market.postings import Period
from seem_reporting.framework.corrections import OLDEST_UNCHECKED, stale_postings
from seem_reporting.framework.definition import CATALOGUE, Report
from seem_reporting.framework.postings import post
from seem_reporting.tables import posting_calls, postings

LATE_RECORDS = "Records came or changed after the last revision."
_POLL_S = 0.25
_WAIT_FOR_BACKLOG_S = 30.0
_POSTING_LIMIT_S = 3600.0
_NEWS = select(select(posting_calls.c.through).scalar_subquery(), OLDEST_UNCHECKED.scalar_subquery())

_Work = tuple[Report, Period, str | None]


async def store_due_postings(tx: Transaction, due: PostingsDue) -> None:
    await tx.upsert(posting_calls, [{"id": 1, "through": due.through}], if_greater="through")


class Publisher:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._done_through: datetime | None = None
        self._waiting_since_s: float | None = None

    async def step(self) -> bool:
        """One posting of each report that is behind, and some corrections. True if more may remain."""
        async with self._runtime.read() as session:
            through, unchecked = (await session.execute(_NEWS)).one()
        if through is None or (through == self._done_through and not unchecked):
            return False
        job, posted = self._runtime.job, [name for name, each in CATALOGUE.items() if each.posting]
        reports = {name: CATALOGUE[name] for name in job.due(posted)}
        some_must_wait = len(reports) < len(posted)
        stale = await self._stale(reports, are_all=not some_must_wait) if unchecked else []
        work = [*await self._due(reports, through), *stale]
        if not work:
            self._done_through, self._waiting_since_s = None if some_must_wait else through, None
            return False
        if await self._should_wait():
            return False
        for report, period, reason in work:
            if not self._runtime.stopping and report.name in job.due(posted):
                await job.attempt(report.name, self._post(report, period, reason), _POSTING_LIMIT_S)
        return True

    async def _should_wait(self) -> bool:
        """Events that are already on their way would only force a correction. A busy bus cannot hold it for long."""
        self._waiting_since_s = self._waiting_since_s or time.monotonic()
        if self._runtime.subscription and time.monotonic() < self._waiting_since_s + _WAIT_FOR_BACKLOG_S:
            with suppress(OSError):
                return await self._runtime.subscription.lag() > 0
        return False

    async def _due(self, reports: dict[str, Report], through: datetime) -> list[_Work]:
        work: list[_Work] = []
        first = first_open_interval(self._runtime.clock.started_at)
        async with self._runtime.read() as session:
            for report in reports.values():
                last = await session.value(select(func.max(postings.c.period_start)).filter_by(report=report.name))
                period = report.schedule.period_of(report.schedule.period_of(last).end if last else first)
                if report.schedule.due_at(period) <= through:
                    work.append((report, period, None))
        return work

    async def _stale(self, reports: dict[str, Report], *, are_all: bool) -> list[_Work]:
        rows = await stale_postings(self._runtime, reports, are_all=are_all)
        return [(reports[row["report"]], Period(row["period_start"], row["period_end"]), LATE_RECORDS) for row in rows]

    async def _post(self, report: Report, period: Period, reason: str | None) -> None:
        posting = await post(self._runtime, report, period, reason)
        facts = {"report": report.name, "period_start": period.start.isoformat()}
        log.info("report_posted", service=self._runtime.name, revision=posting.revision, **facts)


async def post_reports(runtime: Runtime) -> None:
    await runtime.repeat(Publisher(runtime).step, idle_s=_POLL_S)
