"""The bus of a market in one process: consumers read the producers' outbox tables."""

import asyncio
from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, func, select, update

from seem_common.bus.tables import offsets, outbox
from seem_common.bus.transport import Message
from seem_common.database import Database

_RELAY_ROWS = 5000
_RECEIVE_ROWS = 200
_UNSENT = outbox.c.position.is_(None)


class EmbeddedTransport:
    def __init__(self, producers: Collection[Database]) -> None:
        self._producers = producers
        self._subscriptions: list[_OutboxReader] = []

    async def relay(self, producer: Database) -> int:
        """Number the committed rows. Readers cannot follow `id`, which PostgreSQL commits out of order."""
        first_unsent = select(func.min(outbox.c.id)).where(_UNSENT)
        async with producer.read() as session:
            if await session.value(first_unsent) is None:
                return 0
        async with producer.write() as session:
            await session.lock("relay")
            first = await session.value(first_unsent)
            if first is None:
                return 0
            last_position = await session.value(select(func.max(outbox.c.position))) or 0
            topics = await session.values(
                update(outbox)
                .where(_UNSENT, outbox.c.id.between(first, first + _RELAY_ROWS))
                .values(position=outbox.c.id + (last_position + 1 - first))
                .returning(outbox.c.topic)
            )
        for subscription in self._subscriptions:
            if not subscription.topics.isdisjoint(topics):
                subscription.news.set()
        return len(topics)

    def subscribe(self, consumer: Database, topics: Collection[str]) -> "_OutboxReader":
        # A topic is named `seem.<producer>.<subject>`.
        names = {topic.split(".")[1] for topic in topics}
        reader = _OutboxReader(consumer, [each for each in self._producers if each.name in names], frozenset(topics))
        self._subscriptions.append(reader)
        return reader


class _OutboxReader:
    def __init__(self, consumer: Database, producers: Sequence[Database], topics: frozenset[str]) -> None:
        self.topics = topics
        self.news = asyncio.Event()
        self._consumer = consumer
        self._producers = producers
        self._received: dict[str, int] = {}

    async def receive(self) -> list[Message]:
        self._received = {}
        messages: list[Message] = []
        for producer, is_new in await self._unread():
            async with producer.read() as session:
                rows = await session.rows(select(outbox).where(is_new).order_by(outbox.c.position).limit(_RECEIVE_ROWS))
            if rows:
                self._received[producer.name] = rows[-1]["position"]
                messages += [Message(row["topic"], row["key"], row["envelope"].encode()) for row in rows]
        return messages

    async def acknowledge(self) -> None:
        rows = [{"producer": name, "position": position} for name, position in self._received.items()]
        async with self._consumer.write() as session:
            await session.upsert(offsets, rows, if_greater="position")

    async def lag(self) -> int:
        total = 0
        for producer, is_new in await self._unread():
            async with producer.read() as session:
                total += await session.value(select(func.count()).where(is_new))
        return total

    async def _unread(self) -> list[tuple[Database, ColumnElement[bool]]]:
        async with self._consumer.read() as session:
            positions = {row["producer"]: row["position"] for row in await session.rows(select(offsets))}
        wanted = outbox.c.topic.in_(sorted(self.topics))
        return [(each, wanted & (outbox.c.position > positions.get(each.name, 0))) for each in self._producers]
