from seem_common.bus.envelope import Event


class MessagesMissed(Event):
    """A consumer asks a producer for the events of one topic in a range of its outbox's positions."""

    type = "seem.messages.missed.v1"
    topic = "seem.bus.gaps"

    producer: str
    on_topic: str
    after: int
    through: int

    @property
    def key(self) -> str:
        return self.producer
