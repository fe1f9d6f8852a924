"""Gives every closed interval its one outcome.

Replicas do not take turns. Each solves, and the first to store its outcome wins, so a crash costs no waiting.
"""

import asyncio
import time
from contextlib import aclosing
from datetime import datetime
from typing import Any, get_args

from prometheus_client import Counter, Gauge, Histogram
from sqlalchemy import Exists, RowMapping, Table, bindparam, delete, exists, func, select

from seem_client.signatures import hash_of, seed_from
from seem_common.events.engine import Outcome, ResendRequested
from seem_common.market_state.catching_up import live_interval, pause_after_missed
from seem_common.market_state.replicas import cached_map, maps, version_in_force
from seem_common.observability.telemetry import Alert, alert, log
from seem_common.observability.tracing import Cause, following
from seem_common.runtime import Runtime
from seem_engine.assembly import assemble
from seem_engine.chain import PublicLink, linked
from seem_engine.inputs import Inputs, read_inputs
from seem_engine.inputs_tree import InputsTree
from seem_engine.outcomes import StoredOutcome, announce
from seem_engine.parameters import Parameters, parameters_for
from seem_engine.signing import signer_of
from seem_engine.study.models import SLOW_SHARE
from seem_engine.tables import (
    MILESTONES,
    commitments,
    order_events,
    outcomes,
    pending,
    slow_solves,
    unanalysed,
    uncertified,
)
from seem_engine.worker.client import Worker, WorkerFailedError, WorkerOverranError
from seem_engine.worker.protocol import Reply
from seem_market.case import Case
from seem_market.intervals import CUTOFF_LEAD, cutoff_at

OUTCOMES = Counter("seem_outcomes", "Intervals decided", ["outcome"])
WITHIN_GAP = Counter("seem_outcomes_within_gap", "Intervals that cleared on a result that is not proven the best")
SOLVE_SECONDS = Histogram(
    "seem_solve_seconds", "Time in the worker", buckets=(0.03, 0.1, 0.3, 1, 3, 10, 30, 100, float("inf"))
)
SPARE_SECONDS = Gauge("seem_spare_seconds", "Market time that was left to the cutoff at the last outcome", ["service"])
SECONDS_TO_CUTOFF = Gauge("seem_seconds_to_cutoff", "Market time left for the oldest undecided interval", ["service"])

_ALERT_OF: dict[Outcome, Alert] = {
    "missed": "interval_missed",
    "time_limit": "interval_time_limit",
    "withheld": "interval_withheld",
}
_POLL_S = 0.5
_FIRST_RESEND_S = 2.0
_LAST_RESEND_S = 16.0
_STORING_S = 10.0  # kept back from a late solve, so that its result is checked and stored before the cutoff
_DECIDING_LIMIT_S = 300.0  # past any cutoff
_FORGOTTEN_AT_ONCE = 1000


def _is_decided(table: Table) -> Exists:
    return exists().where(outcomes.c.interval_start == table.c.interval_start)


_UNDECIDED = select(pending).where(~_is_decided(pending)).order_by(pending.c.interval_start).limit(50)
_IN_TIME = _UNDECIDED.where(pending.c.interval_start > bindparam("last_late"))
_OLDEST_STARTS = _UNDECIDED.with_only_columns(pending.c.interval_start)
_LAST_LINK = select(outcomes.c.sequence, outcomes.c.digest).order_by(outcomes.c.sequence.desc()).limit(1)
_ANNOUNCED_OF_LINK = ("sequence", "previous_digest", "digest")


async def decide_intervals(runtime: Runtime) -> None:
    for outcome in get_args(Outcome):
        OUTCOMES.labels(outcome)
    async with aclosing(Worker()) as worker:
        await runtime.repeat(
            _Decider(runtime, worker).step, idle_s=_POLL_S, wake=runtime.handled, limit_s=_DECIDING_LIMIT_S
        )


async def forget_decided(runtime: Runtime) -> None:
    """Delete the inputs of decided intervals. It is a job of its own, so that no gate waits for a large book to go."""

    async def step() -> bool:
        async with runtime.read() as session:
            if await session.row(select(pending.c.interval_start).where(_is_decided(pending)).limit(1)) is None:
                return False
        some = select(order_events.c.number).where(_is_decided(order_events)).limit(_FORGOTTEN_AT_ONCE)
        async with runtime.write() as tx:
            deleted = await tx.execute(delete(order_events).where(order_events.c.number.in_(some)))
            if deleted.rowcount < _FORGOTTEN_AT_ONCE:
                await tx.execute(delete(pending).where(_is_decided(pending)))
        return True

    await runtime.repeat(step, idle_s=2)


async def report_time_left(runtime: Runtime) -> None:
    """A job of its own, so that it goes on counting down through a long solve. With nothing to decide it is NaN."""

    async def look() -> None:
        async with runtime.read() as session:
            oldest = await session.value(select(func.min(pending.c.interval_start)).where(~_is_decided(pending)))
        left_s = (cutoff_at(oldest) - await runtime.clock.now()).total_seconds() if oldest else float("nan")
        SECONDS_TO_CUTOFF.labels(runtime.name).set(left_s)

    await runtime.repeat(look, idle_s=2)


class _Decider:
    def __init__(self, runtime: Runtime, worker: Worker) -> None:
        self._runtime = runtime
        self._worker = worker
        self._prepared_version = 0
        self._resends: dict[datetime, tuple[float, float]] = {}  # when to ask next, and the pause after that

    async def step(self) -> bool:
        now, job = await self._runtime.clock.now(), self._runtime.job
        async with self._runtime.read() as session:
            starts = await session.values(_OLDEST_STARTS)
            in_time = await session.rows(_IN_TIME, {"last_late": now + CUTOFF_LEAD}) if starts else []
        waiting = {row["interval_start"]: row for row in in_time}
        self._resends = {start: resend for start, resend in self._resends.items() if start in waiting}
        if not waiting:
            await self._prepare_newest_map()
        due = job.due(sorted({*starts, *waiting}))
        if any([await self._attempt(waiting[start]) for start in due if start in waiting]):
            return True
        late = [start for start in due if now >= cutoff_at(start)]
        return bool(late) and await self._catch_up(late[0], live_interval(now))

    async def _catch_up(self, start: datetime, live: datetime | None) -> bool:
        """Record one late interval, but not while one can still clear, even if no word of its gate has come yet."""
        async with self._runtime.read() as session:
            if live and await session.value(select(outcomes.c.sequence).filter_by(interval_start=live)) is None:
                return False
            waiting = await session.row(select(pending).filter_by(interval_start=start))
        if waiting:  # or else another replica has done it
            await self._attempt(waiting)
        await pause_after_missed()
        return True

    async def _attempt(self, waiting: RowMapping) -> bool | None:
        start = waiting["interval_start"]
        return await self._runtime.job.attempt(start, self._try_to_decide(waiting), _DECIDING_LIMIT_S)

    async def _try_to_decide(self, waiting: RowMapping) -> bool:
        start, now = waiting["interval_start"], await self._runtime.clock.now()
        cause = Cause.model_validate_json(waiting["cause"] or "{}")
        deciding = following(cause, "decide interval", interval_start=start.isoformat())
        if waiting["halted"] or now >= cutoff_at(start):
            with deciding:
                outcome: Outcome = "halted" if waiting["halted"] else "missed"
                await self._store(StoredOutcome(interval_start=start, outcome=outcome, decided_at=now), waiting)
            return True
        inputs = await read_inputs(self._runtime, waiting)
        if isinstance(inputs, ResendRequested):
            await self._ask_again(inputs)
            return False
        with deciding:
            await self._store(await self._clear(inputs), waiting)
        return True

    async def _clear(self, inputs: Inputs) -> StoredOutcome:
        assembled = await asyncio.to_thread(assemble, inputs, self._runtime.settings.min_counterparties)
        start, case = inputs.seal.interval_start, assembled.case
        facts: dict[str, Any] = {"outcome": "cleared"}
        if case is not None:
            if assembled.closed_providers:
                alert("engine", "provider_without_losses", providers=assembled.closed_providers)
            async with self._runtime.read() as session:
                parameters = await parameters_for(session, self._runtime.settings, start)
            salt_key = (await signer_of(self._runtime)).salt_key(start)
            root = (await asyncio.to_thread(InputsTree, case, salt_key)).root
            seed, began_s = seed_from(hash_of(salt_key), root), time.monotonic()
            facts = await self._solve(case, seed, parameters) | {
                "seed": seed,
                "inputs_root": root,
                "engine_version": self._worker.engine_version,
                "parameters_version": parameters.version,
                "time_limit_s": parameters.time_limit_s,
                "mip_gap": parameters.mip_gap,
                "at_time_limit": parameters.at_time_limit,
                "solve_s": round(time.monotonic() - began_s, 4),
            }
        return StoredOutcome(
            interval_start=start,
            decided_at=await self._runtime.clock.now(),
            network_version=inputs.seal.network_version,
            registry_version=inputs.seal.registry_version,
            left_out=assembled.left_out,
            client_order_ids={each.id: each.client_order_id for each in inputs.orders if each.client_order_id},
            case=case,
            **facts,
        )

    async def _solve(self, case: Case, seed: int, parameters: Parameters) -> dict[str, Any]:
        """Wait for the worker, but not past the cutoff."""
        log.info("solve_started", service="engine", orders=len(case.orders))
        limit_s = parameters.time_limit_s
        options = parameters.model_dump(include={"mip_gap", "at_time_limit"})
        if parameters.at_time_limit == "best_found":
            left_s = (cutoff_at(case.interval_start) - await self._runtime.clock.now()).total_seconds()
            options["stop_by_s"] = time.monotonic() + left_s - min(_STORING_S, left_s / 2)
        solving = asyncio.create_task(self._worker.clear(case, seed, limit_s, **options))
        slow_alert = asyncio.get_running_loop().call_later(
            SLOW_SHARE * limit_s, lambda: alert("engine", "slow_solve", time_limit_s=limit_s)
        )
        try:
            with SOLVE_SECONDS.time():
                while not (await asyncio.wait([solving], timeout=_POLL_S))[0]:
                    if await self._runtime.clock.now() >= cutoff_at(case.interval_start):
                        return {"outcome": "missed"}
            return _facts_of(solving.result())
        except WorkerOverranError as error:
            return {"outcome": "time_limit", "cause": str(error)}
        except WorkerFailedError as error:
            return {"outcome": "withheld", "cause": str(error)}
        finally:
            slow_alert.cancel()
            solving.cancel()
            await asyncio.gather(solving, return_exceptions=True)

    async def _store(self, stored: StoredOutcome, waiting: RowMapping) -> None:
        start, signer = stored.interval_start, await signer_of(self._runtime)
        async with self._runtime.read() as session:
            commitment = await session.value(select(commitments.c.commitment).filter_by(interval_start=start))
        salt_key = signer.salt_key(start)
        secrets = {"salt_key": salt_key, "seed_secret": hash_of(salt_key), "seed_commitment": commitment}
        stored = stored.model_copy(update={name: waiting[name] for name in MILESTONES} | secrets)
        row, events = await asyncio.to_thread(lambda: (stored.as_row(), list(announce(stored))))
        async with self._runtime.write() as tx:
            if tx.now >= cutoff_at(start) and stored.outcome != "halted":  # nothing stale is ever traded
                stored = stored.model_copy(update={"outcome": "missed", "decided_at": tx.now, "result": None})
                row, events = stored.as_row(), list(announce(stored))
            await tx.lock("chain")
            row = linked(row, await tx.row(_LAST_LINK)) | {"public_key": signer.public_key, "signature": None}
            row["signature"] = signer.signature("link", PublicLink.from_row(row).model_dump())
            if is_first := await tx.insert_new(outcomes, row):
                await signer.publish_key(tx)
                *parts, summary = events
                tx.publish(*parts, summary.model_copy(update={name: row[name] for name in _ANNOUNCED_OF_LINK}))
                if stored.outcome == "cleared" and stored.result:
                    for queue in (uncertified, unanalysed):
                        await tx.insert_new(queue, {"interval_start": start})
                if _was_slow(stored):
                    await tx.insert_new(slow_solves, {"interval_start": start})
        if is_first:
            OUTCOMES.labels(stored.outcome).inc()
            if stored.within_gap:
                WITHIN_GAP.inc()
            SPARE_SECONDS.labels("engine").set((cutoff_at(start) - tx.now).total_seconds())
            log.info("interval_decided", service="engine", outcome=stored.outcome, within_gap=stored.within_gap)
            if stored.outcome in _ALERT_OF:
                alert("engine", _ALERT_OF[stored.outcome])

    async def _ask_again(self, request: ResendRequested) -> None:
        """What is missing is usually on its way, so wait a little, and longer after each request."""
        start, now_s = request.interval_start, time.monotonic()
        due_s, pause_s = self._resends.setdefault(start, (now_s + _FIRST_RESEND_S, 2 * _FIRST_RESEND_S))
        if now_s >= due_s:
            self._resends[start] = (now_s + pause_s, min(2 * pause_s, _LAST_RESEND_S))
            log.info("resend_requested", interval_start=start.isoformat(), missing=request.missing)
            async with self._runtime.write() as tx:
                tx.publish(request)

    async def _prepare_newest_map(self) -> None:
        """Start the worker and list the map's paths now, so that no gate waits for either."""
        async with self._runtime.read() as session:
            version = await version_in_force(session, maps)
            if version == self._prepared_version:
                return
            network = await cached_map(self._runtime, session, version)
        self._prepared_version = version  # if this fails, the first solve does the work
        if network:
            await self._worker.prepare(network)


def _facts_of(reply: Reply) -> dict[str, Any]:
    if reply.result is None:
        return {"outcome": "withheld", "cause": reply.refusal}
    return {"outcome": "time_limit" if reply.result.status == "time_limit" else "cleared", "result": reply.result}


def _was_slow(stored: StoredOutcome) -> bool:
    if stored.solve_s is None or stored.time_limit_s is None:
        return False
    return stored.outcome in ("time_limit", "missed") or stored.solve_s > SLOW_SHARE * stored.time_limit_s
