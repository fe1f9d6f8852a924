"""Delivers what is due, in a task for each webhook. A claim on a delivery lapses, so a crash only repeats it."""

import asyncio
import json
import random
import time
from collections.abc import Collection, Sequence
from contextlib import aclosing
from datetime import UTC, datetime
from functools import partial

from prometheus_client import Counter, Gauge
from sqlalchemy import RowMapping, bindparam, delete, exists, func, select, update

from seem_common.auth.access import current_access
from seem_common.auth.encryption import WrongKeyError, cipher_of
from seem_common.db.database import Values
from seem_common.runtime import Runtime, Transaction
from seem_notifier.audiences import may_hear
from seem_notifier.feed import Notification, deliveries_queued, notify
from seem_notifier.payloads import WebhookDisabledPayload
from seem_notifier.sender import ANSWER_WITHIN_S, AT_ONCE, Attempt, Sender
from seem_notifier.tables import deliveries, runs, webhooks

_DAY_S = 86_400
RETRY_AFTER_S = (1, 2, 5, 10, 30, 60, 300, 900, 3600, 7200, 14_400, 28_800)
GIVE_UP_S = _DAY_S
KEEP_DELIVERIES_S = 7 * _DAY_S
KEEP_FEED_S = 30 * _DAY_S
_CLAIMED_AT_ONCE = 100
_ROUND_S = 1.0  # no request starts later than this, so that an urgent notification is soon first in line
_RECORDING_S = 4  # the time allowed for storing the attempts of a round
_CLAIM_S = _ROUND_S + ANSWER_WITHIN_S + _RECORDING_S
_LANE_S = 60.0  # a lane then ends and another starts, so one that runs much longer has hung
_ATTEMPTS_KEPT = 20
_POLL_S = 0.5
_PRUNE_EVERY_S = 30
_SHORTEST_WAIT_SHARE = 0.8  # each wait is cut by a random part, so that retries do not all come at once

_ATTEMPTS = Counter("seem_webhook_attempts", "Requests to listeners", ["result"])
_WAITING = Gauge("seem_webhooks_waiting", "Deliveries that are not yet done", ["service"])

_IS_DUE = deliveries.c.due_s <= bindparam("now_s")
_IS_AWAKE = func.coalesce(webhooks.c.paused_until_s, 0) <= bindparam("now_s")
_HOOKS_DUE = select(webhooks).where(_IS_AWAKE, exists().where(deliveries.c.webhook == webhooks.c.id, _IS_DUE))
_NEXT = (
    select(deliveries.c.number)
    .where(deliveries.c.webhook == bindparam("hook"), _IS_DUE)
    .order_by(deliveries.c.can_wait, deliveries.c.due_s)
    .limit(_CLAIMED_AT_ONCE)
    .with_for_update(skip_locked=True)
)
_CLAIM = (
    update(deliveries).where(deliveries.c.number.in_(_NEXT)).values(due_s=bindparam("until_s")).returning(deliveries)
)
_RECORD = update(deliveries).where(deliveries.c.number == bindparam("of"))
_HOOK = select(webhooks).where(webhooks.c.id == bindparam("hook"), _IS_AWAKE)


async def dispatch(runtime: Runtime) -> None:
    lanes: dict[str, asyncio.Task[None]] = {}
    queued = deliveries_queued(runtime)

    async def start_lanes() -> None:
        for hook in [hook for hook, lane in lanes.items() if lane.done()]:
            del lanes[hook]
        async with runtime.read() as session:
            due = await session.rows(_HOOKS_DUE, {"now_s": time.time()})
        for row in due:
            if row["id"] not in lanes:
                lanes[row["id"]] = runtime.job.start_task(row["id"], partial(_run_lane, runtime, row["id"], row["url"]))

    try:
        await runtime.repeat(start_lanes, idle_s=_POLL_S, wake=queued)
        await asyncio.gather(*lanes.values())
    finally:
        for lane in lanes.values():
            lane.cancel()
        await asyncio.gather(*lanes.values(), return_exceptions=True)


async def _run_lane(runtime: Runtime, hook_id: str, url: str) -> None:
    end_s = time.monotonic() + _LANE_S
    async with aclosing(Sender(url, runtime.settings)) as sender:
        while not runtime.stopping and time.monotonic() < end_s and await _send_round(runtime, hook_id, sender):
            pass


async def _send_round(runtime: Runtime, hook_id: str, sender: Sender) -> bool:
    access, now_s = await current_access(runtime), time.time()
    async with runtime.write() as tx:
        hook = await tx.row(_HOOK, {"hook": hook_id, "now_s": now_s})
        if hook is None or hook["url"] != sender.url:
            return False
        claimed = await tx.rows(_CLAIM, {"hook": hook_id, "now_s": now_s, "until_s": now_s + _CLAIM_S})
    if not claimed:
        return False
    try:
        if may_hear(access, hook["entity"], hook["audience"]):
            attempts = await _send_some(sender, claimed, _secrets(runtime, hook))
        else:
            attempts = _unsent(claimed, "its owner no longer acts for this audience")
    except WrongKeyError:
        attempts = _unsent(claimed, "the market cannot read this webhook's secret; rotate it")
    async with runtime.write() as tx:
        has_stopped = await _heed(tx, hook, attempts.values())
        await tx.execute(_RECORD, [_after(row, attempts.get(row["number"])) for row in claimed])
        if has_stopped:
            waiting = update(deliveries).filter_by(webhook=hook_id).where(deliveries.c.due_s.is_not(None))
            await tx.execute(waiting.values(status="failed", due_s=None))
    return True


async def _heed(tx: Transaction, hook: RowMapping, attempts: Collection[Attempt]) -> bool:
    """Stop or rest if the listener has asked for that, as Standard Webhooks has it. True if it has stopped."""
    same = update(webhooks).filter_by(id=hook["id"], url=hook["url"], disabled_at=None)
    if any(each.is_gone for each in attempts):
        if not (await tx.execute(same.values(disabled_at=tx.now))).rowcount:
            return False
        data = WebhookDisabledPayload(webhook=hook["id"])
        notify(tx, [Notification(hook["audience"], "webhook.disabled", str(time.time()), data, is_urgent=True)])
        return True
    if pause_s := max((each.pause_s or 0 for each in attempts), default=0):
        await tx.execute(same.values(paused_until_s=time.time() + pause_s))
    return False


def _secrets(runtime: Runtime, hook: RowMapping) -> list[str]:
    encrypted = [hook["secret"]]
    if (hook["previous_until_s"] or 0) > time.time():
        encrypted.append(hook["previous_secret"])
    return [cipher_of(runtime).decrypt(each) for each in encrypted]


def _unsent(claimed: Sequence[RowMapping], why: str) -> dict[int, Attempt]:
    return dict.fromkeys((row["number"] for row in claimed), Attempt(at=datetime.now(UTC), seconds=0, error=why))


async def _send_some(sender: Sender, claimed: Sequence[RowMapping], secrets: Sequence[str]) -> dict[int, Attempt]:
    in_turn = iter(sorted(claimed, key=lambda row: (row["can_wait"], row["number"])))
    attempts, last_start_s = {}, time.monotonic() + _ROUND_S

    async def work() -> None:
        for row in in_turn:
            attempt = attempts[row["number"]] = await sender.send(row["event_id"], row["body"], secrets)
            _ATTEMPTS.labels("failed" if attempt.error else "delivered").inc()
            if time.monotonic() > last_start_s or any(each.is_gone or each.pause_s for each in attempts.values()):
                return

    await asyncio.gather(*(work() for _ in range(AT_ONCE)))
    return attempts


def _after(row: RowMapping, attempt: Attempt | None) -> Values:
    """The delivery's new state. One that was claimed but not tried goes back to the front."""
    state = {"of": row["number"], "status": "pending", "failures": row["failures"], "attempts": row["attempts"]}
    if attempt is None:
        return {**state, "due_s": row["queued_s"]}
    state["attempts"] = json.dumps([*json.loads(row["attempts"]), attempt.model_dump(mode="json")][-_ATTEMPTS_KEPT:])
    if attempt.error is None:
        return {**state, "status": "delivered", "due_s": None}
    state["failures"] += 1
    if row["failures"] >= len(RETRY_AFTER_S):
        return {**state, "status": "failed", "due_s": None}
    wait_s = RETRY_AFTER_S[row["failures"]] * random.uniform(_SHORTEST_WAIT_SHARE, 1)
    return {**state, "due_s": time.time() + wait_s}


async def prune(runtime: Runtime) -> None:
    """Give up on what has waited a day, which bounds a dead listener's queue, and delete what is old."""
    now_s, is_waiting = time.time(), deliveries.c.due_s.is_not(None)
    async with runtime.write() as tx:
        await tx.lock("tidy")  # replicas of earlier releases take the lock by this name
        expired = update(deliveries).where(is_waiting, deliveries.c.queued_s < now_s - GIVE_UP_S)
        await tx.execute(expired.values(status="failed", due_s=None))
        await tx.execute(delete(deliveries).where(deliveries.c.queued_s < now_s - KEEP_DELIVERIES_S))
        await tx.execute(delete(runs).where(runs.c.written_s < now_s - KEEP_FEED_S))
        _WAITING.labels(runtime.name).set(await tx.value(select(func.count()).where(is_waiting)))


async def prune_feeds(runtime: Runtime) -> None:
    await runtime.repeat(lambda: prune(runtime), idle_s=_PRUNE_EVERY_S)
