"""The CloudEvents envelope, and the cutting of an event that is too large for one message."""

import uuid
from abc import abstractmethod
from datetime import datetime
from typing import Any, ClassVar, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, SerializeAsAny

from seem_common.observability.tracing import Cause

MAX_MESSAGE_BYTES = 400_000
# Inside a fragment one character takes at most four bytes, and the envelope around it under a thousand.
_FRAGMENT_CHARACTERS = 96_000


class Event(BaseModel):
    """A fact that one service tells the others.

    A field may be added to a type, so readers skip those they do not know. Any other change makes a new version.
    """

    model_config = ConfigDict(frozen=True, extra="ignore")

    type: ClassVar[str]
    topic: ClassVar[str]

    @property
    @abstractmethod
    def key(self) -> str:
        """What the event changes."""


class Fragment(Event):
    """A piece of the envelope of a large event. It travels on that event's topic."""

    type = "seem.bus.fragment.v1"

    event_id: str
    number: int
    count: int
    text: str

    @property
    def key(self) -> str:
        return self.event_id


class Heartbeat(Event):
    """Sent on each partition of Kafka that a service has used. Only its header matters."""

    type = "seem.bus.heartbeat.v1"

    @property
    def key(self) -> str:
        return "heartbeat"


class _Attributes(Cause):
    specversion: Literal["1.0"] = "1.0"
    id: uuid.UUID
    source: str
    type: str
    subject: str
    time: AwareDatetime
    datacontenttype: Literal["application/json"] = "application/json"
    republished: bool = False


class Envelope(_Attributes):
    data: dict[str, Any]


class _Outgoing(_Attributes):
    data: SerializeAsAny[Event]


def encode(event: Event, service: str, now: datetime, cause: Cause | None = None, *, again: bool = False) -> list[str]:
    """The event as one message, or as several fragments."""

    def wrap(data: Event, event_id: uuid.UUID) -> str:
        envelope = _Outgoing(
            id=event_id,
            source=f"/seem/{service}",
            type=data.type,
            subject=event.key,
            time=now,
            republished=again,
            data=data,
            **vars(cause or Cause()),
        )
        return envelope.model_dump_json(
            by_alias=True, exclude={name for name in Cause.model_fields if getattr(envelope, name) is None}
        )

    event_id = uuid.uuid4()
    whole = wrap(event, event_id)
    if len(whole.encode()) <= MAX_MESSAGE_BYTES:
        return [whole]
    pieces = [whole[start : start + _FRAGMENT_CHARACTERS] for start in range(0, len(whole), _FRAGMENT_CHARACTERS)]
    return [
        wrap(Fragment(event_id=str(event_id), number=number, count=len(pieces), text=piece), uuid.uuid4())
        for number, piece in enumerate(pieces)
    ]
