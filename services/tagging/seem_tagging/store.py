"""Reading and saving deliveries, and publishing what changed."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import groupby

from sqlalchemy import ColumnElement, select

from seem_common.bus.envelope import Event
from seem_common.db.database import Values
from seem_common.db.keyset import scan
from seem_common.events.base import in_parts
from seem_common.events.engine import EXCHANGES_PER_EVENT, ExchangesMatched
from seem_common.events.tagging import Execution, ExecutionsChanged
from seem_common.observability.telemetry import alert, log
from seem_common.runtime import Runtime, Transaction
from seem_tagging.delivery import Delivery
from seem_tagging.tables import deliveries, reservations

_MAP_POLL_S = 0.5


async def hold(tx: Transaction) -> None:
    """One writer at a time, across replicas. Each takes many exchanges in one transaction, so it costs little."""
    await tx.lock("deliveries")


async def take_matches(tx: Transaction, matched: ExchangesMatched) -> None:
    await hold(tx)
    of_interval = select(deliveries.c.exchange, deliveries.c.seller).filter_by(interval_start=matched.interval_start)
    known = {row["exchange"]: row["seller"] for row in await tx.rows(of_interval)}
    counts, rows = Counter(known.values()), []
    common = {**vars(matched), "deadline": matched.tag_deadline, "changed_at": tx.now}
    for each in (each for each in matched.exchanges if each.id not in known):
        delivery = Delivery(**common, **vars(each), exchange=each.id, number=counts[each.seller])
        counts[each.seller] += 1
        rows.append(_row(delivery, delivery.as_execution(), tx.now, now_s=0))
    if rows:
        await tx.insert_new(deliveries, *rows)


class UnitOfWork:
    """Deliveries that are read in one transaction, to be changed and saved in it."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self.by_exchange: dict[str, Delivery] = {}
        self._before: dict[str, tuple[Execution, list[Values]]] = {}

    async def read(self, which: ColumnElement[bool], most: int | None = None) -> None:
        query = select(deliveries.c.exchange, deliveries.c.document).where(which).limit(most)
        for row in await self._tx.rows(query):
            if row["exchange"] not in self.by_exchange:
                delivery = self.by_exchange[row["exchange"]] = Delivery.model_validate_json(row["document"])
                self._before[delivery.exchange] = delivery.as_execution(), _leg_rows(delivery)

    async def save(self, now_s: float) -> None:
        tx, rows, leg_rows = self._tx, [], []
        to_publish: defaultdict[datetime, list[tuple[Execution, Execution]]] = defaultdict(list)
        for exchange, delivery in self.by_exchange.items():
            (before, legs_before), after = self._before[exchange], delivery.as_execution()
            if _is_worth_publishing(before, after):
                delivery.version, delivery.changed_at = delivery.version + 1, tx.now
                stamp = {"version": delivery.version, "changed_at": tx.now, "is_news": _is_news(before, after)}
                to_publish[delivery.interval_start].append((before, after.model_copy(update=stamp)))
            rows.append(_row(delivery, after, tx.now, now_s))
            leg_rows += [each for each in _leg_rows(delivery) if each not in legs_before]
        await tx.upsert(deliveries, rows)
        await tx.upsert(reservations, leg_rows)
        for start, pairs in to_publish.items():
            tx.publish(*_events(start, [after for _, after in pairs]))
            tx.after_commit.append(partial(_raise_alerts, start, pairs))


def _is_news(before: Execution, after: Execution) -> bool:
    has_moved = (before.status, before.flowed_mwh) != (after.status, after.flowed_mwh)
    return has_moved or _stranded(after) > _stranded(before) or _has_just_lost_a_leg(before, after)


def _has_just_lost_a_leg(before: Execution, after: Execution) -> bool:
    """Nothing else gives an executed exchange a cause."""
    return after.status == "executed" and after.cause is not None and after.cause != before.cause


def _stranded(execution: Execution) -> int:
    return sum(1 for leg in execution.legs if leg.stranded)


def _is_worth_publishing(before: Execution, after: Execution) -> bool:
    """The steps of a pending exchange show at `/tags`, and are not worth an event each."""
    return before != after and (after.status != "pending" or not before.legs)


def _raise_alerts(start: datetime, pairs: Sequence[tuple[Execution, Execution]]) -> None:
    facts = {"interval_start": start.isoformat()}
    ended = Counter(after.status for before, after in pairs if before.status != after.status)
    if ended:
        log.info("exchanges_ended", service="tagging", counts=dict(ended), **facts)
    if lost := sum(_has_just_lost_a_leg(before, after) for before, after in pairs):
        log.warning("reservation_lost", service="tagging", count=lost, **facts)
    if ended["not_executed"]:
        alert("tagging", "exchange_not_executed", count=ended["not_executed"], **facts)
    if stranded := sum(max(_stranded(after) - _stranded(before), 0) for before, after in pairs):
        alert("tagging", "reservation_stranded", count=stranded, **facts)


def _row(delivery: Delivery, execution: Execution, now: datetime, now_s: float) -> Values:
    dues_s = [outbound.due_s for outbound, _ in delivery.next_actions(now)]
    if delivery.status == "pending" and not delivery.legs:
        dues_s.append(now_s + _MAP_POLL_S)
    return {
        **{name: getattr(delivery, name) for name in ("exchange", "interval_start", "seller", "buyer", "status")},
        "tag_id": delivery.tag and delivery.tag.id,
        "tag_status": execution.tag_status,
        "is_reserved": delivery.is_reserved,
        "due_s": min(dues_s, default=None),
        "due_at": delivery.next_moment(now),
        "document": delivery.model_dump_json(exclude_defaults=True),
    }


def _leg_rows(delivery: Delivery) -> list[Values]:
    own = ("request_ref", "segment", "provider", "customer", "status", "assignment_ref", "comment")
    common = {"exchange": delivery.exchange, "interval_start": delivery.interval_start, "mw": delivery.mw}
    return [
        {**common, **{name: getattr(leg, name) for name in own}, "stranded": delivery.is_stranded(leg)}
        for leg in delivery.legs
    ]


def _events(start: datetime, executions: Sequence[Execution]) -> Iterator[ExecutionsChanged]:
    for part in in_parts(executions, EXCHANGES_PER_EVENT):
        yield ExecutionsChanged(interval_start=start, executions=part)


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    key = [deliveries.c.interval_start, deliveries.c.exchange]
    async for rows in scan(runtime, select(deliveries), key, size=EXCHANGES_PER_EVENT):
        stored = (Delivery.model_validate_json(row["document"]) for row in rows)
        for start, alike in groupby((each for each in stored if each.version), lambda each: each.interval_start):
            yield ExecutionsChanged(interval_start=start, executions=tuple(each.as_execution() for each in alike))
