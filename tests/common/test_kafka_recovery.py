"""What Kafka loses is noticed, and is sent again from the outboxes."""

import asyncio
import sys
from asyncio.subprocess import PIPE
from contextlib import asynccontextmanager

import pytest
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete
from sqlalchemy import delete

from seem_common.background.consumer import Consumer
from seem_common.bus.tables import outbox
from seem_common.events.bus import MessagesMissed
from seem_common.observability.telemetry import LAST_ALERTS, count_from_zero
from seem_common.service import Service
from seem_sandbox.client import until
from tests.common.toy_service import Noted, notes, read, started, store_note, supervised

pytestmark = pytest.mark.parametrize("backend", ["kafka+sqlite"])

MEMBER = """
import asyncio, sys, aiokafka
async def main(servers, group, topic):
    await aiokafka.AIOKafkaConsumer(topic, bootstrap_servers=servers, group_id=group, session_timeout_ms=14000,
        enable_auto_commit=False).start()
    print("joined", flush=True)
    await asyncio.sleep(60)
asyncio.run(main(*sys.argv[1:]))
"""


@pytest.fixture
async def bus(settings):
    for service in ("toy", "reader"):
        count_from_zero(service)
    async with started(settings) as bus:
        yield bus


@pytest.fixture
async def admin(settings):
    admin = AIOKafkaAdminClient(bootstrap_servers=settings.kafka_bootstrap_servers)
    await admin.start()
    yield admin
    await admin.close()


@asynccontextmanager
async def running(bus):
    """Both sides, with the loops that the host would give them."""

    async def send():
        for runtime in (bus.writer, bus.reader):
            await bus.transport.send_heartbeats(runtime.database)
            await bus.transport.relay(runtime.database)

    reader = Consumer(Service("reader", [], None, handlers={Noted: store_note}), bus.reader)
    writer = Consumer(Service("toy", [], None), bus.writer)
    requests = bus.transport.subscribe(bus.writer.database, [MessagesMissed.topic])
    async with (
        supervised(lambda: reader.run(bus.subscription), bus.reader),
        supervised(lambda: writer.run(requests), bus.writer),
        supervised(lambda: bus.writer.repeat(send, idle_s=0.3), bus.writer),
    ):
        yield


async def stored(bus, *texts):
    async def has_all():
        return set(texts) <= set(await read(bus.reader, notes.c.text))

    await until(has_all, f"the notes {texts}", within_s=90)
    return await read(bus.reader, notes.c.text)


async def let_retention_pass(bus, admin):
    _, ends = await bus.transport._admin.extent([bus.writer.settings.kafka_prefix + Noted.topic])
    await admin.delete_records({place: RecordsToDelete(end) for place, end in ends.items()})


async def test_what_retention_took_from_a_stopped_consumer_comes_once(bus, admin, monkeypatch):
    monkeypatch.setattr("seem_common.resending.RESENT_AT_ONCE", 2)
    async with running(bus):
        await bus.send("a")
        await stored(bus, "a")
    await bus.send(*"bcdef")
    await let_retention_pass(bus, admin)
    async with running(bus):
        assert await stored(bus, *"bcdef") == [*"abcdef"]
    assert (list(LAST_ALERTS["reader"]), list(LAST_ALERTS["toy"])) == (["events_resent"], [])


async def test_a_lost_topic_is_made_again_and_its_events_come(bus, admin):
    await bus.send("a", "b")
    await admin.delete_topics([bus.writer.settings.kafka_prefix + Noted.topic])
    async with running(bus):
        assert await stored(bus, "a", "b") == ["a", "b"]
    assert "topics_lost" in [*LAST_ALERTS["toy"], *LAST_ALERTS["reader"]]


async def test_events_that_the_outbox_no_longer_has_are_said_to_be_lost(bus, admin):
    await bus.send("pruned", "kept")
    await let_retention_pass(bus, admin)
    async with bus.writer.write() as tx:
        await tx.execute(delete(outbox).filter_by(position=1))
    async with running(bus):
        assert await stored(bus, "kept") == ["kept"]
    assert list(LAST_ALERTS["toy"]) == ["events_lost"]


async def test_nothing_is_sent_again_while_nothing_is_lost(bus):
    async with running(bus):
        for text in "abc":
            await bus.send(text)
            await stored(bus, text)
    assert (len(await read(bus.writer, outbox.c.id)), LAST_ALERTS["reader"]) == (3, {})


async def test_a_consumer_waits_out_a_killed_members_session_in_one_join(settings):
    """The session is longer than the usual wait for Kafka. `receive` raises if it gives a join up."""
    prefix = settings.kafka_prefix
    async with started(settings.model_copy(update={"kafka_session_timeout_s": 14})) as bus:
        await bus.send("after the kill")
        arguments = settings.kafka_bootstrap_servers, f"{prefix}seem.reader", prefix + Noted.topic
        member = await asyncio.create_subprocess_exec(sys.executable, "-c", MEMBER, *arguments, stdout=PIPE)
        try:
            assert await member.stdout.readline() == b"joined\n"
        finally:
            member.kill()
            await member.wait()
        assert len(await bus.subscription.receive() or await bus.receive()) == 1
