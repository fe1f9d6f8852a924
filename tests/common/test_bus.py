import json
from contextlib import aclosing

import pytest
from sqlalchemy import exc

from seem_common.background.consumer import Consumer
from seem_common.bus.embedded import EmbeddedTransport
from seem_common.bus.envelope import MAX_MESSAGE_BYTES
from seem_common.bus.tables import BUS_TABLES, dead_letters, fragments, outbox
from seem_common.bus.transport import Message
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_sandbox.manual_clock import ManualClock
from tests.common.toy_service import Noted, messages_of, notes, read, store_note
from tests.harness import BEGINNING
from tests.parts import on_both_databases


@pytest.fixture
async def runtime(settings):
    async with aclosing(Database("toy", settings)) as database:
        await migrate(database, [BUS_TABLES])
        async with database.write() as session:
            await session.connection.run_sync(notes.create)
        yield Runtime(database, ManualClock(BEGINNING), settings, EmbeddedTransport([]))


@pytest.fixture
def consumer(runtime):
    return Consumer(Service("toy", [], None, handlers={Noted: store_note}), runtime)


def test_an_event_travels_in_a_cloudevents_envelope():
    [message] = messages_of("hello")
    envelope = json.loads(message.body)
    assert envelope.pop("id")
    assert envelope == {
        "specversion": "1.0",
        "republished": False,
        "source": "/seem/toy",
        "type": "seem.noted.v1",
        "subject": "toy",
        "time": "2026-07-15T13:50:00-05:00",
        "datacontenttype": "application/json",
        "data": {"text": "hello"},
    }


@on_both_databases
async def test_a_change_and_its_event_roll_back_together(runtime):
    async def change_and_fail():
        async with runtime.write() as tx:
            tx.publish(Noted(text="fail"))
            await store_note(tx, Noted(text="fail"))

    with pytest.raises(ValueError, match="fail"):
        await change_and_fail()
    assert await read(runtime, notes.c.text) == await read(runtime, outbox.c.id) == []


@on_both_databases
async def test_an_event_that_comes_again_is_applied_once(runtime, consumer):
    messages = messages_of("a", "b")
    await consumer.apply(messages + messages)
    await consumer.apply(messages)
    assert await read(runtime, notes.c.text) == ["a", "b"]


@on_both_databases
async def test_a_message_that_cannot_be_handled_is_set_aside_without_its_contents(runtime, consumer):
    garbage = Message(Noted.topic, "toy", b"\xff\x00 not JSON")
    await consumer.apply([*messages_of("before", "fail at $31.41"), garbage, garbage, *messages_of("after")])
    assert await read(runtime, notes.c.text) == ["after", "before"]
    causes = await read(runtime, dead_letters.c.cause)
    assert [cause.split()[0] for cause in causes] == ["ValueError", "not"]
    assert "31.41" not in "".join(causes)


@on_both_databases
async def test_an_outage_is_never_a_dead_letter(runtime, consumer):
    with pytest.raises(exc.OperationalError):
        await consumer.apply(messages_of("a", "outage"))
    assert await read(runtime, notes.c.text) == await read(runtime, dead_letters.c.id) == []


@pytest.mark.parametrize("character", ['"', "\N{HIGH VOLTAGE SIGN}", "\N{ELECTRIC PLUG}"])
@on_both_databases
async def test_a_large_event_goes_in_small_messages_that_join_in_any_order(runtime, consumer, character):
    text = character * 500_000
    messages = messages_of(text)
    assert max(len(message.body) for message in messages) <= MAX_MESSAGE_BYTES
    for message in [*reversed(messages), *messages]:
        await consumer.apply([message])
    assert await read(runtime, notes.c.text) == [text]
    assert await read(runtime, fragments.c.number) == []
