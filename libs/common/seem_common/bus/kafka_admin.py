"""Kafka's topics and consumer groups: creating the first, and seeing how far the second have read."""

import asyncio
from collections.abc import Collection
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import GroupCoordinatorNotAvailableError, NoError, TopicAlreadyExistsError, for_code

from seem_common.bus.kafka_clients import LazyClient, connection_options
from seem_common.settings import Settings

Offsets = dict[TopicPartition, int]
HEALTH_TOPIC = "seem.bus.health"
SEGMENT_HOURS = 12
"""Kafka deletes only whole segments, so a message can outlast the retention by this much. Its default is a week."""


class KafkaAdmin:
    """Names here are the broker's own, with the prefix on."""

    def __init__(self, settings: Settings) -> None:
        options = connection_options(settings)
        self._settings = settings
        self._admin = LazyClient(lambda: AIOKafkaAdminClient(**options))
        self._reader = LazyClient(lambda: AIOKafkaConsumer(**options, enable_auto_commit=False))
        self._created: set[str] = set()

    async def create_topics(self, names: Collection[str]) -> list[str]:
        """Returns those that it made. A topic that exists is left as it is."""
        if not self._settings.kafka_create_topics or not (new := sorted(set(names) - self._created)):
            return []
        async with self._admin.use() as admin:
            answer = await admin.create_topics([self._new_topic(name) for name in new])
            for name, code, *message in answer.topic_errors:
                if for_code(code) not in (NoError, TopicAlreadyExistsError):
                    raise for_code(code)(f"creating {name}: {message}")
        self._created.update(new)
        return [name for name, code, *_ in answer.topic_errors if for_code(code) is NoError]

    def _new_topic(self, name: str) -> NewTopic:
        settings = self._settings
        hours = 1 if name.endswith(HEALTH_TOPIC) else settings.kafka_retention_hours
        configs = {
            "retention.ms": str(hours * 3_600_000),
            "segment.ms": str(min(hours, SEGMENT_HOURS) * 3_600_000),
            "min.insync.replicas": str(settings.kafka_replication_factor // 2 + 1),
        }
        return NewTopic(name, settings.kafka_partitions, settings.kafka_replication_factor, topic_configs=configs)

    async def remake_lost_topics(self) -> list[str]:
        """Those that this process has used, and that are gone."""
        lost = set(self._created).difference(await self.topics())
        self._created -= lost
        return await self.create_topics(lost)

    async def topics(self) -> list[str]:
        async with self._admin.use() as admin:
            return list(await admin.list_topics())

    async def groups(self) -> list[str]:
        async with self._admin.use() as admin:
            return [name for name, *_ in await admin.list_consumer_groups()]

    async def committed(self, group: str) -> Offsets:
        async with self._admin.use() as admin:
            while True:  # until the time limit of `use`: a new or restarted broker takes a moment to load its groups
                with suppress(GroupCoordinatorNotAvailableError):
                    return {
                        place: each.offset for place, each in (await admin.list_consumer_group_offsets(group)).items()
                    }
                await asyncio.sleep(0.1)

    async def extent(self, topics: Collection[str]) -> tuple[Offsets, Offsets]:
        """Where each partition begins, and where it ends."""
        async with self._admin.use() as admin:
            described = [each for each in await admin.describe_topics() if each["topic"] in topics]
        places = [TopicPartition(each["topic"], part["partition"]) for each in described for part in each["partitions"]]
        if not places:
            return {}, {}
        async with self._reader.use() as reader:
            return await reader.beginning_offsets(places), await reader.end_offsets(places)

    async def aclose(self) -> None:
        await asyncio.gather(self._admin.aclose(), self._reader.aclose())
