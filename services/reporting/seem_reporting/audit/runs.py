"""Runs of the screens: one for each market day, and those that are asked for. They go one at a time."""

import asyncio
import time
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Literal, Self

from pydantic import BaseModel, Field
from sqlalchemy import RowMapping, func, insert, select, update

from seem_common.events.audit import AuditFailed
from seem_common.observability.telemetry import alert
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_market.calendar import DAY
from seem_market.intervals import INTERVAL, first_open_interval, market_day
from seem_market.postings import Period, central
from seem_market.values import FieldError
from seem_reporting.audit.figures import Figures
from seem_reporting.audit.loader import CERTIFICATES
from seem_reporting.audit.screening import Screening, screen_days
from seem_reporting.audit.screens import SCREENS
from seem_reporting.audit.screens.ties import chance_if_fair
from seem_reporting.audit.tables import days, findings, runs
from seem_reporting.read_models.late_changes import note_change
from seem_reporting.read_models.records import OUTCOMES

MOST_DAYS = 31
_AFTER_MIDNIGHT = timedelta(hours=1)  # the day's last tags and curtailments are in by then
_POLL_S = 5.0
_DAY_LIMIT_S = 900.0
_WAIT_FOR_BACKLOG_S = 60.0
_WAIT_FOR_OUTCOMES_S = 600.0


class ScreenResult(BaseModel):
    screen: str
    rule: str
    status: Literal["passed", "failed", "review", "nothing_to_check"]
    unit: str
    checked: int
    failures: int
    for_review: int

    @classmethod
    def all_in(cls, figures: Figures) -> list[Self]:
        results = []
        for each in SCREENS:
            checked, failed, listed = (n[each.name] for n in (figures.checks, figures.failures, figures.for_review))
            if failed:
                status = "failed"
            elif listed:
                status = "review"
            elif checked:
                status = "passed"
            else:
                status = "nothing_to_check"
            counts = {"checked": checked, "failures": failed, "for_review": listed, "status": status}
            results.append(cls.model_validate({"screen": each.name, "rule": each.rule, "unit": each.unit, **counts}))
        return results


class TieRecord(BaseModel):
    participant: str
    won: int
    lost: int
    chance_if_fair: float = Field(description="Of a record at least this lopsided. Under 0.0001 fails the screen.")

    @classmethod
    def all_in(cls, figures: Figures) -> list[Self]:
        codes = sorted({*figures.ties_won, *figures.ties_lost, *figures.sold_mw, *figures.bought_mw})
        records = ((code, figures.ties_won[code], figures.ties_lost[code]) for code in codes)
        return [cls(participant=code, won=w, lost=n, chance_if_fair=chance_if_fair(w, n)) for code, w, n in records]


class _Results(BaseModel):
    intervals: int = 0
    screens: list[ScreenResult] = []
    ties: list[TieRecord] = Field(default=[], description="Over the 31 days that end with the run's last.")


class Run(_Results):
    id: int
    first_day: date
    last_day: date
    status: Literal["queued", "passed", "failed"]
    requested_by: str | None = Field(description="Null for a daily run.")
    requested_at: datetime
    finished_at: datetime | None

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        return cls.model_validate({**row, **vars(_Results.model_validate_json(row["results"] or "{}"))})


def checked_days(first: date | None, last: date | None, now: datetime) -> tuple[date, date]:
    """By default, the day of the last interval whose gate has closed."""
    latest = market_day(first_open_interval(now) - timedelta.resolution)
    first = first or last or latest
    last = last or first
    if first.year < 2000 or max(first, last) > latest:
        raise FieldError(
            "first_day" if first.year < 2000 or first > latest else "last_day", f"must be from 2000-01-01 to {latest}"
        )
    if not first <= last < first + DAY * MOST_DAYS:
        raise FieldError("last_day", f"must be on or after the first day, and a run covers at most {MOST_DAYS} days")
    return first, last


async def enqueue(tx: Transaction, first: date, last: date, by: str | None) -> int:
    asked = {"first_day": first, "last_day": last, "requested_by": by, "requested_at": tx.now, "status": "queued"}
    run_id: int = await tx.value(insert(runs).values(**asked, daily_for=None if by else first).returning(runs.c.id))
    tx.after_commit.append(_wake(tx.runtime).set)
    return run_id


async def finish(tx: Transaction, run_id: int, screening: Screening) -> None:
    """Unless another replica was quicker."""
    total = screening.total
    results = _Results(
        intervals=total.totals["intervals"], screens=ScreenResult.all_in(total), ties=TieRecord.all_in(total)
    )
    ended = {"status": "failed" if total.failures else "passed", "results": results.model_dump_json()}
    waiting = update(runs).filter_by(id=run_id, status="queued")
    if (run := await tx.row(waiting.values(**ended, finished_at=tx.now).returning(runs))) is None:
        return
    for number, each in enumerate(screening.findings, 1):
        tx.append(findings, {"run": run_id, "number": number, **vars(each)})
    began = market_day(first_open_interval(tx.runtime.clock.started_at))
    for day, figures in screening.days.items():
        if day >= began:
            await tx.upsert(days, [{"day": day, "document": figures.model_dump_json()}])
            note_change(tx, central(day))
    if total.failures:
        span = {"first_day": run["first_day"], "last_day": run["last_day"]}
        tx.publish(AuditFailed(run=run_id, **span, failures=dict(total.failures)))
        tx.after_commit.append(lambda: alert("reporting", "audit_failed", run=run_id, screens=sorted(total.failures)))


@per_runtime
def _wake(_runtime: Runtime) -> asyncio.Event:
    return asyncio.Event()


class Runner:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._waiting_since_s: float | None = None

    async def step(self) -> bool:
        """Do the oldest run that waits, or else queue the next daily one. After an outage it catches up."""
        async with self._runtime.read() as session:
            queued = await session.rows(select(runs).filter_by(status="queued").order_by(runs.c.id).limit(50))
            last = await session.value(select(func.max(runs.c.daily_for)))
        job, waiting = self._runtime.job, {f"run {row['id']}": row for row in queued}
        due = job.due(waiting)
        if not due:
            began = market_day(first_open_interval(self._runtime.clock.started_at))
            return await self._queue_daily(last + DAY if last else began)
        run = waiting[due[0]]
        await job.attempt(due[0], self._screen(run), _DAY_LIMIT_S * ((run["last_day"] - run["first_day"]).days + 1))
        return True

    async def _screen(self, run: RowMapping) -> None:
        screening = await screen_days(self._runtime, run["first_day"], run["last_day"])
        async with self._runtime.write() as tx:
            await finish(tx, run["id"], screening)

    async def _queue_daily(self, day: date) -> bool:
        if await self._runtime.clock.now() < central(day + DAY) + _AFTER_MIDNIGHT:
            self._waiting_since_s = None
            return False
        if await self._has_backlog() or await self._awaits_outcomes(day):
            return False
        self._waiting_since_s = None
        async with self._runtime.write() as tx:
            await tx.lock("audit/runs")
            if not await tx.row(select(runs.c.id).filter_by(daily_for=day)):
                await enqueue(tx, day, day, None)
        return True

    async def _has_backlog(self) -> bool:
        """Records that are on their way would look lost. A busy bus cannot hold the run for long."""
        self._waiting_since_s = self._waiting_since_s or time.monotonic()
        if self._runtime.subscription and time.monotonic() < self._waiting_since_s + _WAIT_FOR_BACKLOG_S:
            with suppress(OSError):
                return await self._runtime.subscription.lag() > 0
        return False

    async def _awaits_outcomes(self, day: date) -> bool:
        """After an outage the missed intervals come a few a second, oldest first. Certificates follow their results."""
        if self._waiting_since_s and time.monotonic() >= self._waiting_since_s + _WAIT_FOR_OUTCOMES_S:
            return False
        last = Period(central(day + DAY) - INTERVAL, central(day + DAY))
        async with self._runtime.read() as session:
            outcomes, certified = await OUTCOMES.read(session, last), await CERTIFICATES.read(session, last)
        awaits_certificate = any(each.outcome == "cleared" and each.inputs_root for each in outcomes.values())
        return not outcomes or (awaits_certificate and not certified)


async def run_screens(runtime: Runtime) -> None:
    await runtime.repeat(Runner(runtime).step, idle_s=_POLL_S, wake=_wake(runtime))
