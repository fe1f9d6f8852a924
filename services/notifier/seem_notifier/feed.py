"""Notifications: numbering them in each audience's feed, queueing them for its webhooks, and reading them back."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from hashlib import blake2b
from typing import NamedTuple

from pydantic_core import to_json
from sqlalchemy import RowMapping, bindparam, func, select, update

from seem_common.auth.access import read_access
from seem_common.auth.limits import ORDER_DELIVERIES
from seem_common.db.database import Session, Values
from seem_common.events.base import in_parts
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_market.postings import day_of
from seem_notifier.audiences import ROLES_WITH_FEEDS, closed_types, may_hear, of_role
from seem_notifier.payloads import LimitReachedPayload, Payload
from seem_notifier.tables import deliveries, feeds, restores, runs, webhooks

_RUN_LENGTH = 250
_RUNS_AT_ONCE = 20
_ABOUT_ORDERS = ("order.", "auction_order.")
_HOOKS_OF = (
    select(webhooks).filter_by(disabled_at=None).where(webhooks.c.audience.in_(bindparam("audiences", expanding=True)))
)
_LAST_RESTORE = select(func.max(restores.c.first_sequence))
_ALWAYS_SENT = ("feed.restored",)


class Notification(NamedTuple):
    audience: str
    type: str
    key: str
    """Tells it from others of its type. The same fact always gets the same id."""
    data: Payload
    is_urgent: bool = False

    @property
    def id(self) -> str:
        return self._id_for(to_json(self.data).decode())

    def _id_for(self, data: str) -> str:
        """After a restore, a key such as an order's version can come round again for another fact."""
        return f"evt_{blake2b(f'{self.audience} {self.type} {self.key} {data}'.encode(), digest_size=16).hexdigest()}"

    def body(self, stamp: str, sequence: int | None) -> str:
        data = to_json(self.data).decode()
        head = f'"id":"{self._id_for(data)}","type":"{self.type}","timestamp":{stamp},"sequence":{sequence or "null"}'
        return f'{{{head},"data":{data}}}'


def notify(tx: Transaction, notifications: Iterable[Notification]) -> None:
    tx.defer(_store, notifications)


@per_runtime
def deliveries_queued(runtime: Runtime) -> asyncio.Event:
    """A hint that saves the dispatcher waiting for its next poll."""
    return asyncio.Event()


def stamp_of(now: datetime) -> str:
    return to_json(now).decode()


def new_delivery(webhook: str, notification: Notification, body: str) -> Values:
    waiting = {"status": "pending", "queued_s": time.time(), "due_s": time.time(), "failures": 0, "attempts": "[]"}
    what = {
        "event_id": notification.id,
        "type": notification.type,
        "body": body,
        "can_wait": not notification.is_urgent,
    }
    return {"webhook": webhook, **what, **waiting}


async def _store(tx: Transaction, notifications: list[Notification]) -> None:
    by_audience: defaultdict[str, list[Notification]] = defaultdict(list)
    for notification in notifications:
        by_audience[notification.audience].append(notification)
    if not by_audience:
        return
    counts = [{"audience": audience, "last_sequence": len(by_audience[audience])} for audience in sorted(by_audience)]
    stamp, bodies = stamp_of(tx.now), {}
    for feed in await tx.add_to(feeds, "last_sequence", counts):
        audience = feed["audience"]
        own = by_audience[audience]
        sequence = feed["last_sequence"] - len(own) or await _begin(tx, audience, len(own))
        bodies[audience] = [notification.body(stamp, n) for n, notification in enumerate(own, sequence + 1)]
        for run in in_parts(bodies[audience], _RUN_LENGTH):
            sequence += len(run)
            tx.append(
                runs,
                {"audience": audience, "last_sequence": sequence, "lines": "\n".join(run), "written_s": time.time()},
            )

    if hooks := await tx.rows(_HOOKS_OF, {"audiences": list(by_audience)}):
        access = await read_access(tx)
        for audience in sorted(by_audience):
            own_hooks = [h for h in hooks if h["audience"] == audience and may_hear(access, h["entity"], audience)]
            written, closed = zip(by_audience[audience], bodies[audience], strict=True), closed_types(access, audience)
            await _queue(tx, audience, own_hooks, [each for each in written if not each[0].type.startswith(closed)])
    if deliveries in tx.appended:
        tx.after_commit.append(deliveries_queued(tx.runtime).set)


async def _begin(tx: Transaction, audience: str, count: int) -> int:
    """The number before a feed's first. A restore may have taken away an earlier feed of the same audience."""
    before: int = (await tx.value(_LAST_RESTORE) or 1) - 1
    if before:
        await tx.execute(update(feeds).filter_by(audience=audience).values(last_sequence=before + count))
    return before


async def _queue(
    tx: Transaction, audience: str, hooks: list[RowMapping], notifications: list[tuple[Notification, str]]
) -> None:
    """Past the day's limit, events about orders are only in the feed. Each webhook is told so, once."""
    of_orders = []
    for hook in hooks:
        wanted = hook["types"].split()
        for notification, body in notifications:
            if wanted and notification.type not in wanted and notification.type not in _ALWAYS_SENT:
                continue
            if notification.type.startswith(_ABOUT_ORDERS):
                of_orders.append((hook["id"], notification, body))
            else:
                tx.append(deliveries, new_delivery(hook["id"], notification, body))
    if not of_orders:
        return
    settings, today = tx.runtime.settings, day_of(tx.now)
    [total] = (await ORDER_DELIVERIES.add(tx, {(audience, today.start): len(of_orders)})).values()
    room = settings.max_order_deliveries_per_day - (total - len(of_orders))
    for each in of_orders[: max(room, 0)]:
        tx.append(deliveries, new_delivery(*each))
    if 0 <= room < len(of_orders):
        data = LimitReachedPayload(detail=str(ORDER_DELIVERIES.refusal(settings)), until=today.end)
        warning = Notification(audience, "limit_reached", today.start.isoformat(), data, is_urgent=True)
        for hook in hooks:
            tx.append(deliveries, new_delivery(hook["id"], warning, warning.body(stamp_of(tx.now), None)))


async def open_feeds(session: Session, audiences: Iterable[str]) -> None:
    """So that they get what is sent to everyone."""
    if rows := [{"audience": audience, "last_sequence": 0} for audience in sorted(audiences)]:
        await session.insert_new(feeds, *rows)


async def every_audience(session: Session) -> set[str]:
    return {*await session.values(select(feeds.c.audience)), *map(of_role, ROLES_WITH_FEEDS)}


async def last_sequence(session: Session, audience: str) -> int:
    return await session.value(select(feeds.c.last_sequence).where(feeds.c.audience == audience)) or 0


async def last_sequences(session: Session) -> dict[str, int]:
    return {row["audience"]: row["last_sequence"] for row in await session.rows(select(feeds))}


async def read_feed(session: Session, audience: str, after: int, limit: int) -> list[tuple[int, str]]:
    """The next notifications, each with its sequence number."""
    found: list[tuple[int, str]] = []
    while len(found) < limit:
        later = select(runs).where(runs.c.audience == audience, runs.c.last_sequence > after)
        rows = await session.rows(later.order_by(runs.c.last_sequence).limit(_RUNS_AT_ONCE))
        for row in rows:
            lines = row["lines"].split("\n")
            found += [each for each in enumerate(lines, row["last_sequence"] - len(lines) + 1) if each[0] > after]
        if len(rows) < _RUNS_AT_ONCE:
            break
        after = found[-1][0]
    return found[:limit]
