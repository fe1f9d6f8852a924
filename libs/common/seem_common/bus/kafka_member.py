"""One replica's place in its service's consumer group."""

import asyncio
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, ConsumerRecord
from aiokafka.errors import CommitFailedError, IllegalStateError

from seem_common.bus.kafka_admin import KafkaAdmin, Offsets
from seem_common.bus.kafka_clients import WAIT_S, LazyClient, connection_options
from seem_common.bus.transport import Message, Origin
from seem_common.settings import Settings

ORIGIN_HEADER = "seem-origin"
"""The producer's name, the position and the previous position, with spaces between."""
_RECEIVE_MESSAGES = 200
_RECEIVE_WAIT_MS = 500


class GroupMember:
    def __init__(self, service: str, topics: Collection[str], admin: KafkaAdmin, settings: Settings) -> None:
        self.news = asyncio.Event()
        self._prefix = settings.kafka_prefix
        self._group = f"{self._prefix}seem.{service}"
        self._topics = sorted(self._prefix + topic for topic in topics)
        self._admin = admin
        options = connection_options(settings)
        session_ms = int(settings.kafka_session_timeout_s * 1000)
        # A join is answered only when a dead member's session ends. To give up sooner would leave another dead member.
        options["request_timeout_ms"] += session_ms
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
            ),
            WAIT_S + settings.kafka_session_timeout_s,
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
            self._received += map(self._message, records)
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
        return (await self.lag_by_topic()).total()

    async def lag_by_topic(self) -> Counter[str]:
        committed, lags = await self._admin.committed(self._group), Counter[str]()
        starts, ends = await self._admin.extent(self._topics)
        for place, end in ends.items():
            if (unread := end - max(starts[place], committed.get(place, 0))) > 0:
                lags[place.topic.removeprefix(self._prefix)] += unread
        return lags

    async def aclose(self) -> None:
        await self._consumer.aclose()

    def _message(self, record: ConsumerRecord) -> Message:
        origin = None
        with suppress(KeyError, ValueError):  # from an earlier release, or not from a service
            producer, position, previous = (dict(record.headers)[ORIGIN_HEADER] or b"").decode().split()
            origin = Origin(producer, record.partition, int(position), int(previous))
        key = (record.key or b"").decode(errors="replace")
        return Message(record.topic.removeprefix(self._prefix), key, record.value or b"", origin)
