"""Heals what Kafka has lost: a consumer notices the gap, and the producer sends those events again from its outbox.

The request and the copies travel like any other event, so their own loss is healed in the same way.
"""

from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from sqlalchemy import func, select

from seem_common.bus.positions import Stream, read_positions, store_positions
from seem_common.bus.tables import outbox
from seem_common.bus.transport import Message
from seem_common.events.bus import MessagesMissed
from seem_common.observability.telemetry import alert
from seem_common.runtime import Runtime, Transaction

RESENT_AT_ONCE = 200


async def ask_for_missed(runtime: Runtime, messages: Sequence[Message]) -> None:
    """Note how far these messages reach, and ask for any that should have come before them."""
    origins = [(each.topic, each.origin) for each in messages if each.origin]
    if not origins:
        return
    gaps: dict[tuple[str, str], tuple[int, int]] = {}
    async with runtime.write() as tx:
        received, moved = await read_positions(tx, "received"), {}
        for topic, origin in origins:
            stream = Stream(origin.producer, topic, origin.partition)
            if origin.previous > (last := received.get(stream, 0)):
                after, through = gaps.get((origin.producer, topic), (last, 0))
                gaps[origin.producer, topic] = min(after, last), max(through, origin.previous)
            if origin.position != last:
                received[stream] = moved[stream] = origin.position
        await store_positions(tx, "received", moved)
        for (producer, topic), (after, through) in gaps.items():
            tx.publish(MessagesMissed(producer=producer, on_topic=topic, after=after, through=through))
    if gaps:
        alert(runtime.name, "events_resent", topics=sorted({topic for _, topic in gaps}))


async def resend(tx: Transaction, missed: MessagesMissed) -> None:
    """The copies keep their events' ids, so a consumer skips those that it has."""
    if missed.producer != tx.store:
        return
    first_kept = await tx.value(select(func.min(outbox.c.position)))
    if first_kept and first_kept > missed.after + 1:
        tx.after_commit.append(partial(alert, tx.store, "events_lost", topic=missed.on_topic))
    in_gap = select(outbox).where(outbox.c.position > missed.after, outbox.c.position <= missed.through)
    rows = await tx.rows(in_gap.filter_by(topic=missed.on_topic).order_by(outbox.c.position).limit(RESENT_AT_ONCE))
    for row in rows:
        copy = {name: row[name] for name in ("topic", "key", "envelope")}
        tx.append(outbox, {**copy, "written_at": datetime.now(UTC)})
    if len(rows) == RESENT_AT_ONCE:
        tx.publish(missed.model_copy(update={"after": rows[-1]["position"]}))
    tx.after_commit.append(tx.runtime.published.set)
