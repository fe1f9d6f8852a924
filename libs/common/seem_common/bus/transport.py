"""What the services need from a bus."""

import asyncio
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from seem_common.db.database import Database

RELAY_ROWS = 100
"""The relay pauses to gather more events unless it has just sent this many."""


@dataclass(frozen=True)
class Origin:
    """Where a message stands in its producer's outbox. From this a consumer can tell that it has missed one."""

    producer: str
    partition: int
    position: int
    previous: int
    """The position of the producer's last event on this partition, or 0."""


@dataclass(frozen=True)
class Message:
    topic: str
    key: str
    body: bytes
    origin: Origin | None = None


class Subscription(Protocol):
    news: asyncio.Event
    """Set when messages may have come. It only saves waiting for the next poll."""

    async def receive(self) -> Sequence[Message]:
        """The next few messages, if any. They come again until they are acknowledged."""

    async def acknowledge(self) -> None:
        """Move past the messages that were last received."""

    async def leave(self) -> None:
        """Give this replica's share to the others. The next `receive` starts from what was last acknowledged."""

    async def lag(self) -> int:
        """How many messages on the bus are not yet acknowledged."""

    async def lag_by_topic(self) -> Counter[str]: ...


class Transport(Protocol):
    async def relay(self, producer: Database) -> int:
        """Put some of the producer's unsent outbox rows on the bus, set their `position`, and say how many."""

    def subscribe(self, consumer: Database, topics: Collection[str]) -> Subscription:
        """Replicas of one consumer share their place in the topics."""

    async def consumed_through(self, producer: Database) -> int:
        """A position in the producer's outbox that every consumer is known to be past."""

    async def send_heartbeats(self, producer: Database) -> None:
        """Let consumers notice the loss of the producer's latest events, and remake what the bus has lost."""

    async def send_health(self, report: bytes) -> None:
        """It goes round the outbox, so that a service can say that its store has failed. It may be lost."""

    async def receive_health(self) -> Sequence[bytes]:
        """Every service's reports since the last call, oldest first."""

    async def ping(self) -> None:
        """Raises an outage if the bus cannot be reached."""

    async def aclose(self) -> None: ...
