"""The bus of a deployed market: outboxes are relayed to Kafka, and each service is a consumer group."""

import asyncio
from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.partitioner import DefaultPartitioner
from sqlalchemy import select

from seem_common.bus.envelope import Heartbeat, encode
from seem_common.bus.kafka_admin import HEALTH_TOPIC, KafkaAdmin, Offsets
from seem_common.bus.kafka_clients import LazyClient, connection_options
from seem_common.bus.kafka_member import ORIGIN_HEADER, GroupMember
from seem_common.bus.outbox import LAST_POSITION, UNSENT, mark_sent
from seem_common.bus.positions import Stream, read_positions, store_positions
from seem_common.bus.tables import outbox
from seem_common.bus.transport import RELAY_ROWS
from seem_common.db.database import Database
from seem_common.observability.telemetry import alert
from seem_common.settings import Settings

_NEXT_UNSENT = select(outbox).where(UNSENT).order_by(outbox.c.id).limit(RELAY_ROWS)
_ANY_UNSENT = select(outbox.c.id).where(UNSENT).limit(1)
_partition_of = DefaultPartitioner()


class KafkaTransport:
    def __init__(self, settings: Settings) -> None:
        options = connection_options(settings)
        self._settings = settings
        self._prefix = settings.kafka_prefix
        self._health_topic = self._prefix + HEALTH_TOPIC
        self._admin = KafkaAdmin(settings)
        # Idempotence is off. With it, aiokafka retries without end while the broker is down, and consumers
        # drop repeats by the event's id in any case.
        self._producer = LazyClient(lambda: AIOKafkaProducer(**options, acks="all", enable_idempotence=False))
        self._health_reader = LazyClient(
            lambda: AIOKafkaConsumer(self._health_topic, **options, enable_auto_commit=False)
        )
        self._subscriptions: list[GroupMember] = []
        self._marks: dict[str, tuple[int, Offsets]] = {}

    async def relay(self, producer: Database) -> int:
        async with producer.read() as session:
            if await session.value(_ANY_UNSENT) is None:
                return 0
        async with producer.turn("relay"):
            async with producer.read() as session:
                rows = await session.rows(_NEXT_UNSENT)
                last, sent = await session.value(LAST_POSITION), await read_positions(session, "sent")
            if not rows:
                return 0
            await self._admin.create_topics({self._prefix + row["topic"] for row in rows})
            receipts, moved = [], {}
            async with self._producer.use() as kafka:
                for row in rows:
                    key, partitions = (
                        row["key"].encode(),
                        sorted(await kafka.partitions_for(self._prefix + row["topic"])),
                    )
                    stream = Stream(producer.name, row["topic"], _partition_of(key, partitions, partitions))
                    position = last + 1 + row["id"] - rows[0]["id"]  # which `mark_sent` will give it
                    receipts.append(
                        await self._send(kafka, stream, key, row["envelope"], position, sent.get(stream, 0))
                    )
                    sent[stream] = moved[stream] = position
                await asyncio.gather(*receipts)
            async with producer.write() as session:
                await mark_sent(session, rows[0]["id"], outbox.c.id.in_([row["id"] for row in rows]))
                await store_positions(session, "sent", moved)
        return len(rows)

    async def _send(
        self, kafka: AIOKafkaProducer, stream: Stream, key: bytes, envelope: str, position: int, previous: int
    ) -> asyncio.Future[object]:
        origin = f"{stream.producer} {position} {previous}"
        headers = [("content-type", b"application/cloudevents+json"), (ORIGIN_HEADER, origin.encode())]
        topic = self._prefix + stream.topic
        receipt: asyncio.Future[object] = await kafka.send(
            topic, envelope.encode(), key, stream.partition, None, headers
        )
        return receipt

    async def send_heartbeats(self, producer: Database) -> None:
        if lost := await self._admin.remake_lost_topics():
            alert(producer.name, "topics_lost", count=len(lost))
        [heartbeat] = encode(Heartbeat(), producer.name, datetime.now(UTC))
        async with producer.turn("relay"):
            async with producer.read() as session:
                last, sent = await session.value(LAST_POSITION), await read_positions(session, "sent")
            await self._admin.create_topics({self._prefix + stream.topic for stream in sent})
            async with self._producer.use() as kafka:
                receipts = []
                for stream, previous in sent.items():
                    # A topic that was made again can have fewer partitions.
                    if stream.partition in await kafka.partitions_for(self._prefix + stream.topic):
                        receipts.append(await self._send(kafka, stream, b"heartbeat", heartbeat, last, previous))
                await asyncio.gather(*receipts)

    async def send_health(self, report: bytes) -> None:
        await self._admin.create_topics([self._health_topic])
        async with self._producer.use() as kafka:
            await kafka.send_and_wait(self._health_topic, report, partition=0)

    async def receive_health(self) -> Sequence[bytes]:
        await self._admin.create_topics([self._health_topic])
        async with self._health_reader.use() as reader:
            return [record.value for records in (await reader.getmany()).values() for record in records]

    def subscribe(self, consumer: Database, topics: Collection[str]) -> GroupMember:
        self._subscriptions.append(GroupMember(consumer.name, topics, self._admin, self._settings))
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
        clients: list[LazyClient | GroupMember] = [self._producer, self._health_reader, *self._subscriptions]
        await asyncio.gather(self._admin.aclose(), *(each.aclose() for each in clients))
