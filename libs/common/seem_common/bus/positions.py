"""How far a service has sent or received on each of Kafka's partitions, as a position in the producer's outbox."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from sqlalchemy import select

from seem_common.bus.tables import offsets
from seem_common.db.database import Session

Direction = Literal["sent", "received"]
_ALL = select(offsets)


class Stream(NamedTuple):
    """One producer's messages on one partition, which Kafka keeps in order."""

    producer: str
    topic: str
    partition: int


async def read_positions(session: Session, direction: Direction) -> dict[Stream, int]:
    positions = {}
    for row in await session.rows(_ALL):
        if row["producer"].startswith(f"{direction} "):  # the embedded bus keeps its own rows here
            _, producer, topic, partition = row["producer"].split()
            positions[Stream(producer, topic, int(partition))] = row["position"]
    return positions


async def store_positions(session: Session, direction: Direction, positions: Mapping[Stream, int]) -> None:
    rows = [
        {"producer": f"{direction} {stream.producer} {stream.topic} {stream.partition}", "position": position}
        for stream, position in sorted(positions.items())
    ]
    await session.upsert(offsets, rows)
