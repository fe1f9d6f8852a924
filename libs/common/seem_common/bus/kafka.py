"""The bus of a deployed market: outboxes are relayed to Kafka, and each service is a consumer group."""

import asyncio
from collections.abc import Collection, Sequence
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.errors import CommitFailedError, IllegalStateError
from sqlalchemy import select

from seem_common.bus.kafka_admin import KafkaAdmin, Offsets
from seem_common.bus.kafka_clients import LazyClient, connection_options
from seem_common.bus.outbox import LAST_POSITION, UNSENT, mark_sent
from seem_common.bus.tables import outbox
from seem_common.bus.transport import RELAY_ROWS, Message
from seem_common.db.database import Database
from seem_common.settings import Settings

_HEADERS = [("content-type", b"application/cloudevents+json")]
_NEXT_UNSENT = select(outbox).where(UNSENT).order_by(outbox.c.id).limit(RELAY_ROWS)
_ANY_UNSENT = select(outbox.c.id).where(UNSENT).limit(1)
_RECEIVE_MESSAGES = 200
_RECEIVE_WAIT_MS = 500


class KafkaTransport:
    def __init__(self, settings: Settings) -> None:
        options = connection_options(settings)
        self._settings = settings
        self._prefix = settings.kafka_prefix
        self._admin = KafkaAdmin(settings)
        # Idempotence is off. With it, aiokafka retries without end while the broker is down, and consumers
        # drop repeats by the event's id in any case.
        self._producer = LazyClient(lambda: AIOKafkaProducer(**options, acks="all", enable_idempotence=False))
        self._subscriptions: list[_GroupMember] = []
        self._marks: dict[str, tuple[int, Offsets]] = {}

    async def relay(self, producer: Database) -> int:
        async with producer.read() as session:
            if await session.value(_ANY_UNSENT) is None:
                return 0
        async with producer.turn("relay"):
            async with producer.read() as session:
                rows = await session.rows(_NEXT_UNSENT)
            if not rows:
                return 0
            await self._admin.create_topics({self._prefix + row["topic"] for row in rows})
            async with self._producer.use() as kafka:
                receipts = [
                    await kafka.send(
                        self._prefix + row["topic"], row["envelope"].encode(), row["key"].encode(), headers=_HEADERS
                    )
                    for row in rows
                ]
                await asyncio.gather(*receipts)
            async with producer.write() as session:
                await mark_sent(session, rows[0]["id"], outbox.c.id.in_([row["id"] for row in rows]))
        return len(rows)

    def subscribe(self, consumer: Database, topics: Collection[str]) -> "_GroupMember":
        self._subscriptions.append(_GroupMember(consumer.name, topics, self._admin, self._settings))
        return self._subscriptions[-1]

    async def consumed_through(self, producer: Database) -> int:
        """Each call notes how far the outbox and its topics reach, and a later one finds every group past that."""
        async with producer.read() as session:
            position = await session.value(LAST_POSITION)
        own = [
            topic for topic in await self._admin.topics() if topic.startswith(f"{self._prefix}seem.{producer.name}.")
        ]
        starts, ends = await self._admin.extent(own)
        marked_position, marked_ends = self._marks.setdefault(producer.name, (position, ends))
        for group in await self._admin.groups():
            if group.startswith(f"{self._prefix}seem."):
                committed = await self._admin.committed(group)
                followed = {place.topic for place in committed}
                reached = starts | committed
                if any(reached.get(place, 0) < end for place, end in marked_ends.items() if place.topic in followed):
                    return 0
        self._marks[producer.name] = (position, ends)
        return int(marked_position)

    async def ping(self) -> None:
        await self._admin.topics()

    async def aclose(self) -> None:
        await asyncio.gather(
            self._producer.aclose(), self._admin.aclose(), *(each.aclose() for each in self._subscriptions)
        )


class _GroupMember:
    def __init__(self, service: str, topics: Collection[str], admin: KafkaAdmin, settings: Settings) -> None:
        self.news = asyncio.Event()
        self._prefix = settings.kafka_prefix
        self._group = f"{self._prefix}seem.{service}"
        self._topics = sorted(self._prefix + topic for topic in topics)
        self._admin = admin
        options = connection_options(settings)
        session_ms = int(settings.kafka_session_timeout_s * 1000)
        self._consumer = LazyClient(
            lambda: AIOKafkaConsumer(
                *self._topics,
                **options,
                group_id=self._group,
                enable_auto_commit=False,
                auto_offset_reset="earliest",
                session_timeout_ms=session_ms,
                heartbeat_interval_ms=min(session_ms // 3, 1000),
                fetch_max_bytes=4 * 2**20,
            )
        )
        self._received: list[Message] = []
        self._reached: Offsets = {}  # past the messages received, until it is committed

    async def receive(self) -> Sequence[Message]:
        if self._received:
            return self._received
        await self._admin.create_topics(self._topics)
        await self._commit()
        async with self._consumer.use() as consumer:
            fetched = await consumer.getmany(timeout_ms=_RECEIVE_WAIT_MS, max_records=_RECEIVE_MESSAGES)
        for place, records in fetched.items():
            topic = place.topic.removeprefix(self._prefix)
            self._received += [Message(topic, (r.key or b"").decode(errors="replace"), r.value or b"") for r in records]
            self._reached[place] = records[-1].offset + 1
        self.news.set()  # the waiting is done here, at the broker
        return self._received

    async def acknowledge(self) -> None:
        self._received = []
        await self._commit()

    async def _commit(self) -> None:
        if self._reached:
            async with self._consumer.use() as consumer:
                # After a rebalance the partition's new owner gets these messages again, and commits them.
                still_ours = {place: n for place, n in self._reached.items() if place in consumer.assignment()}
                if still_ours:  # aiokafka refuses an empty commit
                    with suppress(CommitFailedError, IllegalStateError):
                        await consumer.commit(still_ours)
            self._reached = {}

    async def leave(self) -> None:
        self._received, self._reached = [], {}
        await self._consumer.aclose()

    async def lag(self) -> int:
        committed = await self._admin.committed(self._group)
        starts, ends = await self._admin.extent(self._topics)
        return sum(max(end - max(starts[place], committed.get(place, 0)), 0) for place, end in ends.items())

    async def aclose(self) -> None:
        await self._consumer.aclose()
