"""What every bus and database must do. A toy service publishes notes, and a reader stores them."""

from datetime import UTC, datetime

import pytest
from sqlalchemy import insert, update

from seem_common.background.consumer import Consumer
from seem_common.background.monitoring import read_status
from seem_common.background.retention import prune
from seem_common.bus.tables import dead_letters, inbox, outbox
from seem_common.observability.tracing import correlated, current_cause
from seem_common.service import Service
from tests.common.toy_service import Noted, notes, read, started, store_note
from tests.harness import BEGINNING
from tests.parts import on_every_backend

pytestmark = on_every_backend


@pytest.fixture
async def bus(settings):
    async with started(settings.model_copy(update={"keep_events_hours": 0})) as bus:
        yield bus


async def test_events_of_any_size_are_applied_once_and_the_backlog_is_counted(bus):
    async with bus.writer.write() as tx:
        tx.publish(*(Noted(text=f"{n:03}") for n in range(250)))
    assert (await read_status(bus.writer)).unsent_events == 250
    await bus.relay()
    assert ((await read_status(bus.writer)).unsent_events, (await read_status(bus.reader)).unhandled_events) == (0, 250)
    await bus.send("é" * 1_500_000)
    assert await bus.drain() == [*(f"{n:03}" for n in range(250)), "é" * 1_500_000]


async def test_a_message_comes_again_until_it_is_acknowledged_even_after_a_restart(settings):
    async with started(settings) as bus:
        await bus.send("first")
        await bus.drain()
        await bus.send("second")
        [unacknowledged] = await bus.receive()
        assert await bus.receive() == [unacknowledged]
    async with started(settings) as bus:
        assert await bus.receive() == [unacknowledged]
        assert await bus.drain() == ["first", "second"]


async def test_an_event_that_is_relayed_twice_is_applied_once(bus):
    await bus.send("once")
    await bus.drain()
    await bus.send("later")
    async with bus.writer.write() as tx:  # as if the relay had died before it could mark the row
        await tx.execute(update(outbox).where(outbox.c.id == 1).values(position=None))
    await bus.relay()
    assert await bus.subscription.lag() == 2
    assert await bus.drain() == ["later", "once"]


async def test_the_backlog_is_told_by_topic(bus):
    async with bus.writer.write() as tx:
        tx.publish(Noted(text="one"), Noted(text="two"))
    assert (await read_status(bus.writer)).unsent_by_topic == {Noted.topic: 2}
    await bus.relay()
    assert (await read_status(bus.reader)).unhandled_by_topic == {Noted.topic: 2}


async def test_a_row_that_commits_after_a_later_one_is_still_delivered(bus):
    for row_id in (7, 3):
        row = {"id": row_id, "topic": Noted.topic, "key": str(row_id), "envelope": "", "written_at": datetime.now(UTC)}
        async with bus.writer.write() as tx:
            await tx.execute(insert(outbox).values(row))
        await bus.relay()
        assert [message.key for message in await bus.receive()] == [str(row_id)]
        await bus.subscription.acknowledge()
    assert await bus.subscription.lag() == 0


async def test_a_dead_letter_blocks_nothing_and_is_applied_once_when_redriven(bus):
    await bus.send("before", "fail", "after")
    assert await bus.drain() == ["after", "before"]
    [letter_id] = await read(bus.reader, dead_letters.c.id)

    async def mended(tx, event):
        await store_note(tx, Noted(text="mended"))

    broken, fixed = (
        Consumer(Service("reader", [], None, handlers={Noted: h}), bus.reader) for h in (store_note, mended)
    )
    assert (await broken.redrive(letter_id)).startswith("ValueError")
    assert await read(bus.reader, dead_letters.c.id) == [letter_id]
    assert [await fixed.redrive(letter_id) for _ in range(2)] == [None, None]
    assert await read(bus.reader, notes.c.text) == ["after", "before", "mended"]
    assert await read(bus.reader, dead_letters.c.id) == []


async def test_the_outbox_is_pruned_only_behind_every_consumer(bus):
    async def left_after_pruning():
        for _ in range(2):  # on Kafka one pass notes how far the topics reach, and the next acts on it
            await prune(bus.writer)
        return await read(bus.writer, outbox.c.id)

    await bus.send("a", "b")
    await bus.drain()
    assert await left_after_pruning() == [2]
    await bus.send("c", "d", "e")
    assert (await left_after_pruning())[-3:] == [3, 4, 5]
    await bus.drain()
    assert await left_after_pruning() == [5]
    await bus.send("f")
    assert await bus.drain() == list("abcdef")


async def test_only_old_rows_are_pruned(settings):
    async with started(settings) as bus:
        await bus.send("a", "b", "c")
        await bus.drain()
        [first, *rest] = await read(bus.reader, inbox.c.event_id)
        async with bus.reader.write() as tx:
            await tx.execute(
                update(inbox).where(inbox.c.event_id == first).values(handled_at=BEGINNING.replace(year=2020))
            )
        for runtime in (bus.reader, bus.writer, bus.writer):
            await prune(runtime)
        assert (await read(bus.reader, inbox.c.event_id), await read(bus.writer, outbox.c.id)) == (rest, [1, 2, 3])


async def test_a_correlation_id_crosses_the_bus(bus):
    async def write_the_id(tx, event):
        await store_note(tx, Noted(text=f"{event.text} for {current_cause().correlationid}"))

    for text, id_ in (("a", "request-1"), ("b", "request-2")):
        with correlated(id_):
            await bus.send(text)
    assert await bus.drain(write_the_id) == ["a for request-1", "b for request-2"]
