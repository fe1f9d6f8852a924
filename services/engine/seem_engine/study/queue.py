"""Hands studies to workers of their own, at a low priority. The gate's worker is never asked."""

import asyncio
from contextlib import aclosing
from datetime import datetime
from functools import partial

from sqlalchemy import delete, select, update

from seem_common.events.engine import IntervalCertified, SlowSolveStudied
from seem_common.http.problems import Problem
from seem_common.observability.telemetry import alert
from seem_common.runtime import Runtime, per_runtime
from seem_engine.analyses import announce_analysis
from seem_engine.history import read_record
from seem_engine.study.models import Analysis, Study, StudyKind
from seem_engine.tables import A_GATE_WAITS, analyses, certificates, slow_solves, unanalysed, uncertified
from seem_engine.worker.client import Worker, WorkerFailedError, WorkerOverranError
from seem_engine.worker.protocol import Reply

REQUEST_LIMIT_S = 40.0
"""For a replay or a what-if, with its wait in the queue. With the worker's grace it stays under a gateway's minute."""
CERTIFICATE_LIMIT_S = 120.0
ANALYSIS_LIMIT_S = 300.0
SLOW_SOLVE_LIMIT_S = 300.0
NICENESS = 10

_MOST_REQUESTS = 4
_ANALYSIS_POLL_S = 0.5
_STUDY_LIMIT_S = 1200.0  # for three workers in turn, each with its start and its whole time
_HEAD_START_S = 3.0  # for the result's notices, reservations and tags


class StudyQueue:
    """Takes requests one at a time, and lets a few wait."""

    def __init__(self) -> None:
        self._worker = Worker(NICENESS)
        self._turn = asyncio.Lock()
        self._requests = 0

    @staticmethod
    @per_runtime
    def of(runtime: Runtime) -> "StudyQueue":
        return StudyQueue()

    async def answer(self, study: Study) -> str:
        """The answer as JSON."""
        if self._requests >= _MOST_REQUESTS:
            detail = f"{_MOST_REQUESTS} replays are already running or waiting. Try again."
            raise Problem("too_many_requests", detail, headers={"Retry-After": "5"})
        self._requests += 1
        try:
            reply = await self._in_turn(study)
        except (TimeoutError, WorkerOverranError):
            reply = Reply(is_late=True)
        except WorkerFailedError as error:
            reply = Reply(refusal=str(error))
        finally:
            self._requests -= 1
        if reply.bad_input:
            raise Problem.about("invalid_input", *reply.bad_input)
        if reply.is_late:
            raise Problem("unavailable", f"It took over {study.time_limit_s:g} s. `seem replay` can be given longer.")
        if reply.answer is None:
            raise Problem("wrong_state", f"The interval could not be cleared again. {reply.refusal}")
        return reply.answer

    async def _in_turn(self, study: Study) -> Reply:
        async with asyncio.timeout(study.time_limit_s) as waiting, self._turn:
            left_s = (waiting.when() or 0) - asyncio.get_running_loop().time()
            waiting.reschedule(None)
            return await self._worker.study(study.model_copy(update={"time_limit_s": left_s}))

    async def aclose(self) -> None:
        await self._worker.aclose()


async def run_study_queue(runtime: Runtime) -> None:
    """Ends the queue's worker with the service."""
    async with aclosing(StudyQueue.of(runtime)):
        await runtime.repeat(lambda: asyncio.sleep(0), idle_s=3600)


async def analyse_intervals(runtime: Runtime) -> None:
    """Each certificate, slow solve and analysis, in that order. None is begun while a gate waits for its outcome."""
    unstudied = select(slow_solves.c.interval_start).where(slow_solves.c.document.is_(None))
    queues = [
        ("certificate", select(uncertified.c.interval_start), _certify),
        ("slow solve", unstudied, _study_slow_solve),
        ("analysis", select(unanalysed.c.interval_start), _analyse),
    ]
    loop, seen_s = asyncio.get_running_loop(), None

    async def step() -> bool:
        nonlocal seen_s
        async with runtime.read() as session:
            waiting = {
                f"{name} of {start}": partial(study, runtime, worker, start)
                for name, starts, study in queues
                for start in await session.values(starts.order_by("interval_start").limit(50))
            }
            due = runtime.job.due(waiting)
            seen_s = (seen_s or loop.time()) if due else None
            if seen_s is None or loop.time() < seen_s + _HEAD_START_S or await session.value(A_GATE_WAITS):
                return False
        await runtime.job.attempt(due[0], waiting[due[0]](), _STUDY_LIMIT_S)
        return True

    async with aclosing(Worker(NICENESS)) as worker:
        await runtime.repeat(step, idle_s=_ANALYSIS_POLL_S)


async def _ask(runtime: Runtime, worker: Worker, kind: StudyKind, start: datetime, limit_s: float) -> Reply:
    try:
        reply = await worker.study(Study(kind=kind, record=await read_record(runtime, start), time_limit_s=limit_s))
    except (WorkerOverranError, WorkerFailedError, Problem) as error:
        reply = Reply(refusal=str(error))
    if not reply.answer:
        alert("engine", "job_failed", job=kind, interval_start=start.isoformat())
    return reply


async def _certify(runtime: Runtime, worker: Worker, start: datetime) -> None:
    reply = await _ask(runtime, worker, "certificate", start, CERTIFICATE_LIMIT_S)
    certified = IntervalCertified(interval_start=start, certificate=reply.answer, cause=reply.refusal)
    async with runtime.write() as tx:
        if await tx.insert_new(certificates, dict(certified)):
            tx.publish(certified)
        await tx.execute(delete(uncertified).filter_by(interval_start=start))


async def _study_slow_solve(runtime: Runtime, worker: Worker, start: datetime) -> None:
    reply = await _ask(runtime, worker, "slow_solve", start, SLOW_SOLVE_LIMIT_S)
    if reply.answer:
        studied = SlowSolveStudied.model_validate_json(reply.answer)
    else:
        summary = f"The solve could not be studied. {reply.refusal or 'Time ran out.'}"
        studied = SlowSolveStudied(interval_start=start, finding="failed", summary=summary)
    async with runtime.write() as tx:
        waiting = update(slow_solves).filter_by(interval_start=start, document=None)
        if (await tx.execute(waiting.values(document=studied.model_dump_json()))).rowcount:
            tx.publish(studied)


async def _analyse(runtime: Runtime, worker: Worker, start: datetime) -> None:
    await _store(runtime, await _analysis(runtime, worker, start))


async def _analysis(runtime: Runtime, worker: Worker, start: datetime) -> Analysis:
    reply = await _ask(runtime, worker, "analysis", start, ANALYSIS_LIMIT_S)
    if reply.answer:
        return Analysis.model_validate_json(reply.answer)
    return Analysis(interval_start=start, status="failed", cause=reply.refusal)


async def _store(runtime: Runtime, analysis: Analysis) -> None:
    start = analysis.interval_start
    async with runtime.write() as tx:
        if await tx.insert_new(analyses, {"interval_start": start, "document": analysis.model_dump_json()}):
            tx.publish(*announce_analysis(analysis))
        await tx.execute(delete(unanalysed).where(unanalysed.c.interval_start == start))
