"""What several producers' events share."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import Self, TypeVar

from pydantic import BaseModel, ConfigDict

from seem_common.bus.envelope import Event
from seem_market.intervals import IntervalStart

_Item = TypeVar("_Item")


class Record(BaseModel):
    """A part of an event. Like an event, it may gain fields."""

    model_config = ConfigDict(frozen=True, extra="ignore")


class Contact(Record):
    name: str
    title: str | None = None
    email: str
    phone: str
    cell_phone: str | None = None


class IntervalEvent(Event):
    interval_start: IntervalStart

    @property
    def key(self) -> str:
        return self.interval_start.isoformat()


class Tally(Record):
    """A count and a digest, by which a consumer proves that its copy of some records is complete."""

    count: int
    digest: str

    @classmethod
    def of(cls, records: Iterable[Iterable[object]]) -> Self:
        """Each record is given as the fields that tell it apart. Their order does not matter."""
        lines = sorted("\t".join(map(str, fields)) for fields in records)
        return cls(count=len(lines), digest=sha256("\n".join(lines).encode()).hexdigest())


def in_parts(items: Sequence[_Item], size: int) -> Iterator[tuple[_Item, ...]]:
    return (tuple(items[start : start + size]) for start in range(0, len(items), size))
