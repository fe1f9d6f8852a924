"""A stand-in for a bus at its worst, around a real one: it repeats, reorders and loses messages."""

from collections.abc import Callable, Collection, Sequence

from seem_common.bus.transport import Message, Subscription, Transport
from seem_common.db.database import Database

Reordering = Callable[[str, Sequence[Message]], Sequence[Message]]
"""From a consumer's name and the messages that are due to it, the messages that it gets."""


def twice_and_backwards(_consumer: str, messages: Sequence[Message]) -> Sequence[Message]:
    return [*reversed(messages), *messages]


class UnreliableTransport:
    def __init__(self, real: Transport, reordering: Reordering) -> None:
        self._real = real
        self._reordering = reordering
        self.relay, self.consumed_through = real.relay, real.consumed_through
        self.ping, self.aclose = real.ping, real.aclose
        self.send_heartbeats = real.send_heartbeats
        self.send_health, self.receive_health = real.send_health, real.receive_health

    def subscribe(self, consumer: Database, topics: Collection[str]) -> Subscription:
        return _Unreliable(self._real.subscribe(consumer, topics), consumer.name, self._reordering)


class _Unreliable:
    def __init__(self, real: Subscription, consumer: str, reordering: Reordering) -> None:
        self._real = real
        self._consumer = consumer
        self._reordering = reordering
        self.news, self.acknowledge, self.leave = real.news, real.acknowledge, real.leave
        self.lag, self.lag_by_topic = real.lag, real.lag_by_topic

    async def receive(self) -> Sequence[Message]:
        due = await self._real.receive()
        delivered = self._reordering(self._consumer, due)
        if due and not delivered:
            await self._real.acknowledge()
            self.news.set()
        return delivered
