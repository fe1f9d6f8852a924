"""The stored records of each interval. Each kind is stored apart and joined when read, so order cannot matter."""

import asyncio
import zlib
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from datetime import datetime
from operator import attrgetter
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, TypeAdapter
from pydantic_core import from_json, to_json
from sqlalchemy import ColumnElement, Select, Table, delete, func, select

from seem_common.db.database import Session
from seem_common.events.base import IntervalEvent, in_parts
from seem_common.events.engine import AtcValued, FinalStatus, IntervalDecided
from seem_common.events.intake import IntakeSealed, OrderVersion
from seem_common.events.tagging import Execution
from seem_common.events.transmission import LimitsFrozen
from seem_common.http.scope import ParticipantScope
from seem_common.market_state.exchanges import FullExchange
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import INTERVAL
from seem_market.postings import Period, hour_of
from seem_reporting.read_models.late_changes import note_change
from seem_reporting.tables import exchanges, facts, parts

_Record = TypeVar("_Record", bound=BaseModel)
_Event = TypeVar("_Event", bound=IntervalEvent)

_COMPACT_EVERY_S = 5.0
_RECORDS_IN_A_PART = 5000  # reading one holds up everything else in the process
_BYTES_READ_AT_ONCE = 2**20  # as stored, deflated
_FAST_LEVEL, _SMALL_LEVEL = 1, 6  # zlib's, for a new part and for a compacted one
_PARTIES = ("participant", "seller", "buyer")


class StoredOrder(OrderVersion):
    """An order as it last stood. These fields are None until it is final."""

    status: Literal[FinalStatus, "unsubmitted"] | None = None
    matched_mw: int | None = None
    error: str | None = None
    reason: str | None = None
    explanation: str | None = None


def _within(table: Table, period: Period) -> tuple[ColumnElement[bool], ...]:
    return table.c.interval_start >= period.start, table.c.interval_start < period.end


class Stored:
    """Some rows of a table that has an `interval_start`."""

    def __init__(self, table: Table, *conditions: ColumnElement[bool]) -> None:
        self._table = table
        self._conditions = conditions

    def select(self, period: Period, *columns: ColumnElement[Any]) -> Select[*tuple[Any, ...]]:
        return select(*columns).where(*self._conditions, *_within(self._table, period))

    async def hours(self, runtime: Runtime, period: Period) -> AsyncIterator[Period]:
        """The part of the period in each clock hour that has any of these rows."""
        while period.start < period.end:
            async with runtime.read() as session:
                first = await session.value(self.select(period, func.min(self._table.c.interval_start)))
            if first is None:
                return
            hour = hour_of(first)
            yield Period(max(hour.start, period.start), min(hour.end, period.end))
            period = Period(hour.end, period.end)


class Parts(Stored, Generic[_Record]):
    """Records that come in many events. Of those with one id, the one with the highest rank counts."""

    def __init__(self, kind: str, record: type[_Record], id_field: str, rank: Callable[[_Record], Any]) -> None:
        super().__init__(parts, parts.c.kind == kind)
        self.kind = kind
        self._adapter: TypeAdapter[list[_Record]] = TypeAdapter(list[record])  # type: ignore[valid-type]
        self._id_of = attrgetter(id_field)
        self._rank = rank

    def row(self, start: datetime, records: Iterable[BaseModel], *, is_folded: bool = False) -> dict[str, Any]:
        deflated = zlib.compress(to_json(list(records)), _SMALL_LEVEL if is_folded else _FAST_LEVEL)
        return {"kind": self.kind, "interval_start": start, "is_folded": is_folded, "deflated": deflated}

    def store(self, tx: Transaction, start: datetime, records: Iterable[BaseModel]) -> None:
        tx.append(parts, self.row(start, records))
        note_change(tx, start)

    def _parsed(self, body: bytes, owners: ParticipantScope) -> list[_Record]:
        if owners is None:
            return self._adapter.validate_json(zlib.decompress(body))
        plain = from_json(zlib.decompress(body))  # far cheaper than checking records only to drop them
        return self._adapter.validate_python([each for each in plain if not owners.isdisjoint(map(each.get, _PARTIES))])

    async def merged(self, bodies: Iterable[bytes], owners: ParticipantScope = None) -> dict[str, _Record]:
        latest: dict[str, _Record] = {}
        for body in bodies:
            for record in self._parsed(body, owners):
                known = latest.setdefault(self._id_of(record), record)
                if known is not record and self._rank(record) >= self._rank(known):
                    latest[self._id_of(record)] = record
            await asyncio.sleep(0)  # a large book must not hold up a gate
        return latest

    async def spans(self, runtime: Runtime, period: Period) -> AsyncIterator[Period]:
        """Like `hours`, but a crowded hour comes an interval at a time, so that it is never in memory whole."""
        async for hour in self.hours(runtime, period):
            sizes = self.select(hour, parts.c.interval_start, func.sum(func.length(parts.c.deflated)))
            async with runtime.read() as session:
                rows = (await session.execute(sizes.group_by(parts.c.interval_start))).all()
            if sum(size for _, size in rows) <= _BYTES_READ_AT_ONCE:
                yield hour
            else:
                for start, _ in sorted(rows):
                    yield Period(start, start + INTERVAL)

    async def read(
        self, session: Session, period: Period, owners: ParticipantScope = None
    ) -> dict[datetime, dict[str, _Record]]:
        """By interval, in order, and then by id. Ask for one of `spans` at a time."""
        bodies = defaultdict(list)
        query = self.select(period, parts.c.interval_start, parts.c.deflated)
        for start, body in await session.execute(query.order_by(parts.c.interval_start, parts.c.number)):
            bodies[start].append(body)
        return {start: await self.merged(each, owners) for start, each in bodies.items()}


class Facts(Stored, Generic[_Event]):
    """An event that each interval has once."""

    def __init__(self, kind: str, event: type[_Event]) -> None:
        super().__init__(facts, facts.c.kind == kind)
        self.kind = kind
        self._event = event

    def row(self, event: _Event) -> dict[str, Any]:
        deflated = zlib.compress(event.model_dump_json().encode())
        return {"kind": self.kind, "interval_start": event.interval_start, "deflated": deflated}

    async def store(self, tx: Transaction, event: _Event) -> None:
        if await tx.insert_new(facts, self.row(event)):
            note_change(tx, event.interval_start)

    async def read(self, session: Session, period: Period) -> dict[datetime, _Event]:
        query = self.select(period, facts.c.interval_start, facts.c.deflated).order_by(facts.c.interval_start)
        rows = await session.execute(query)
        return {start: self._event.model_validate_json(zlib.decompress(body)) for start, body in rows}


class Exchanges(Stored):
    def __init__(self, participants: ParticipantScope = None) -> None:
        conditions = []
        if participants is not None:
            codes = sorted(participants)
            conditions.append(exchanges.c.seller.in_(codes) | exchanges.c.buyer.in_(codes))
        super().__init__(exchanges, *conditions)

    async def read(self, session: Session, period: Period) -> list[FullExchange]:
        query = self.select(period, exchanges.c.document).order_by(exchanges.c.interval_start, exchanges.c.id)
        return [FullExchange.model_validate_json(each) for each in await session.values(query)]


ORDERS = Parts("orders", StoredOrder, "id", lambda order: (order.version, order.status is not None))
EXECUTIONS = Parts("executions", Execution, "exchange", attrgetter("version"))
ATC_VALUES = Facts("atc_values", AtcValued)
LIMITS = Facts("limits", LimitsFrozen)
LOSSES = Facts("losses", LimitsFrozen)  # the same without its ATC, which is most of it
SEALS = Facts("seals", IntakeSealed)
OUTCOMES = Facts("outcomes", IntervalDecided)
EXCHANGES = Exchanges()

_IN_PARTS: Sequence[Parts[Any]] = (ORDERS, EXECUTIONS)


async def compact_one(runtime: Runtime) -> bool:
    """Merge the parts of an interval that has flowed, usually into one. False if there was none to compact."""
    flowed = parts.c.interval_start <= await runtime.clock.now() - INTERVAL
    oldest = select(parts.c.kind, parts.c.interval_start).filter_by(is_folded=False).where(flowed)
    async with runtime.read() as session:
        found = await session.rows(oldest.distinct().order_by(parts.c.interval_start).limit(50))
    waiting = {f"{row['kind']} of {row['interval_start']}": row for row in found}
    due = runtime.job.due(waiting)
    if due:
        await runtime.job.attempt(due[0], _compact_parts(runtime, **waiting[due[0]]))
    return bool(due)


async def _compact_parts(runtime: Runtime, kind: str, interval_start: datetime) -> None:
    [stored] = (each for each in _IN_PARTS if each.kind == kind)
    own = parts.c.kind == kind, parts.c.interval_start == interval_start
    # No transaction is open during the merge, which takes seconds for a flooded interval.
    async with runtime.read() as session:
        rows = await session.rows(select(parts.c.number, parts.c.deflated).where(*own).order_by(parts.c.number))
    records = list((await stored.merged(row["deflated"] for row in rows)).values())
    compacted = [
        await asyncio.to_thread(stored.row, interval_start, some, is_folded=True)
        for some in in_parts(records, _RECORDS_IN_A_PART)
    ]
    async with runtime.write() as tx:
        await tx.lock("fold")  # replicas of earlier releases take the lock by this name
        deleted = 0
        for numbers in in_parts([row["number"] for row in rows], _RECORDS_IN_A_PART):
            deleted += (await tx.execute(delete(parts).where(*own, parts.c.number.in_(numbers)))).rowcount
        if deleted:  # or else another replica has compacted them
            for part in compacted:
                tx.append(parts, part)


async def compact(runtime: Runtime) -> None:
    await runtime.repeat(lambda: compact_one(runtime), idle_s=_COMPACT_EVERY_S)
