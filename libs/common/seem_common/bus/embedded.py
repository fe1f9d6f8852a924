"""The bus of a market in one process: consumers read the producers' outbox tables."""

import asyncio
import time
from collections import Counter, deque
from collections.abc import Collection, Sequence

from sqlalchemy import bindparam, func, select

from seem_common.bus.outbox import FIRST_UNSENT, LAST_POSITION, mark_sent
from seem_common.bus.tables import offsets, outbox
from seem_common.bus.transport import Message
from seem_common.db.database import Database

_RELAY_ROWS = 5000
_RECEIVE_ROWS = 200
_QUIET_S = 0.9
_MOST_REPORTS = 100


class EmbeddedTransport:
    def __init__(self, producers: Collection[Database]) -> None:
        self._producers = producers
        self._subscriptions: list[_OutboxReader] = []
        self._health: deque[bytes] = deque(maxlen=_MOST_REPORTS)

    async def relay(self, producer: Database) -> int:
        """Numbering a row is all that it takes to put it on this bus."""
        async with producer.read() as session:
            if await session.value(FIRST_UNSENT) is None:
                return 0
        async with producer.write() as session:
            await session.lock("relay")
            first = await session.value(FIRST_UNSENT)
            if first is None:
                return 0
            topics = await mark_sent(session, first, outbox.c.id.between(first, first + _RELAY_ROWS))
        for subscription in self._subscriptions:
            if not subscription.topics.isdisjoint(topics):
                subscription.notify_new_events(producer.name)
        return len(topics)

    def subscribe(self, consumer: Database, topics: Collection[str]) -> "_OutboxReader":
        # A topic is named `seem.<producer>.<subject>`.
        names = {topic.split(".")[1] for topic in topics}
        reader = _OutboxReader(consumer, [each for each in self._producers if each.name in names], frozenset(topics))
        self._subscriptions.append(reader)
        return reader

    async def consumed_through(self, producer: Database) -> int:
        async with producer.read() as session:
            through: int = await session.value(LAST_POSITION)
        unread = [await subscription.first_unread(producer) for subscription in self._subscriptions]
        return min([through, *(position - 1 for position in unread if position is not None)])

    async def send_heartbeats(self, producer: Database) -> None:
        """This bus cannot lose an event."""

    async def send_health(self, report: bytes) -> None:
        self._health.append(report)

    async def receive_health(self) -> list[bytes]:
        return [self._health.popleft() for _ in range(len(self._health))]

    async def ping(self) -> None:
        """This bus is the stores themselves."""

    async def aclose(self) -> None:
        """It holds no connection of its own."""


class _OutboxReader:
    def __init__(self, consumer: Database, producers: Sequence[Database], topics: frozenset[str]) -> None:
        self.topics = topics
        self.news = asyncio.Event()
        self._consumer = consumer
        self._producers = producers
        self._is_unread = outbox.c.topic.in_(sorted(topics)) & (outbox.c.position > bindparam("offset"))
        self._next_rows = select(outbox).where(self._is_unread).order_by(outbox.c.position).limit(_RECEIVE_ROWS)
        self._offsets: dict[str, int] | None = None
        self._received: dict[str, int] = {}
        self._quiet_until_s: dict[str, float] = {}  # for each producer that had nothing new

    def notify_new_events(self, producer: str) -> None:
        self._quiet_until_s.pop(producer, None)
        self.news.set()

    async def receive(self) -> list[Message]:
        if self._offsets is None:
            self._offsets = await self._stored_offsets()
        self._received = {}
        messages: list[Message] = []
        for producer in self._producers:
            if time.monotonic() < self._quiet_until_s.get(producer.name, 0):
                continue
            self._quiet_until_s[producer.name] = time.monotonic() + _QUIET_S
            async with producer.read() as session:
                rows = await session.rows(self._next_rows, {"offset": self._offsets.get(producer.name, 0)})
            if rows:
                self._quiet_until_s.pop(producer.name, None)
                self._received[producer.name] = rows[-1]["position"]
                messages += [Message(row["topic"], row["key"], row["envelope"].encode()) for row in rows]
        return messages

    async def acknowledge(self) -> None:
        rows = [{"producer": name, "position": position} for name, position in self._received.items()]
        async with self._consumer.write() as session:
            await session.upsert(offsets, rows, if_greater="position")
        self._offsets = (self._offsets or {}) | self._received

    async def leave(self) -> None:
        self._offsets, self._received, self._quiet_until_s = None, {}, {}

    async def lag(self) -> int:
        return (await self.lag_by_topic()).total()

    async def lag_by_topic(self) -> Counter[str]:
        stored, lags = await self._stored_offsets(), Counter[str]()
        unread = select(outbox.c.topic, func.count().label("events")).where(self._is_unread).group_by(outbox.c.topic)
        for producer in self._producers:
            async with producer.read() as session:
                for row in await session.rows(unread, {"offset": stored.get(producer.name, 0)}):
                    lags[row["topic"]] += row["events"]
        return lags

    async def first_unread(self, producer: Database) -> int | None:
        offset = (await self._stored_offsets()).get(producer.name, 0)
        async with producer.read() as session:
            first: int | None = await session.value(
                select(func.min(outbox.c.position)).where(self._is_unread), {"offset": offset}
            )
        return first

    async def _stored_offsets(self) -> dict[str, int]:
        async with self._consumer.read() as session:
            return {row["producer"]: row["position"] for row in await session.rows(select(offsets))}
