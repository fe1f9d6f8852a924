"""A message that keeps timing out is set aside. One that meets an outage or a passing lock is not."""

import asyncio
from contextlib import suppress

import pytest
from sqlalchemy import exc, text

from seem_common.background.consumer import Consumer
from seem_common.bus.tables import dead_letters
from seem_common.bus.timeouts import LOCK_TRIES, SLOW_TRIES
from seem_common.db.database import WAIT_S, is_outage
from seem_common.service import Service
from tests.common.toy_service import Noted, messages_of, notes, read, started, store_note
from tests.parts import on_both_databases

on_postgresql = pytest.mark.parametrize("backend", ["embedded+postgresql"])
ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2e8) SELECT count(*) FROM n"


class Reader:
    """Its handler takes the lock `notes`. The note `slow` runs a long statement, and `hangs` never ends."""

    def __init__(self, bus):
        self.runtime = bus.reader
        self.slow_tries, self.is_impatient = 0, False
        self.consumer = Consumer(Service("reader", [], None, handlers={Noted: self.handle}), self.runtime)

    async def handle(self, tx, event):
        if self.is_impatient:
            await tx.execute(text("SET LOCAL lock_timeout = 10"))
        await tx.lock("notes")
        await store_note(tx, event)
        if event.text == "hangs":
            await asyncio.Event().wait()
        if event.text == "slow":
            self.slow_tries += 1
            if self.is_impatient:
                await tx.execute(text("SET LOCAL statement_timeout = 50"))
            await tx.execute(text("SELECT pg_sleep(600)" if tx.on_postgresql else ENDLESS))

    async def deliver(self, messages, times):
        """As the bus does: again after each outage."""
        for _ in range(times):
            with suppress(OSError, exc.DBAPIError):
                return await self.consumer.apply(messages)
        return None

    async def state(self):
        return await read(self.runtime, notes.c.text), len(await read(self.runtime, dead_letters.c.id))


@pytest.fixture
async def reader(settings):
    async with started(settings) as bus:
        yield Reader(bus)


@pytest.fixture
def impatient(reader):
    """PostgreSQL itself ends the slow statement and each wait for a lock, and at once."""
    reader.is_impatient = True
    return reader


@on_both_databases
async def test_a_message_that_keeps_timing_out_is_set_aside_and_those_behind_it_are_handled(settings, monkeypatch):
    async with started(settings):  # migrated at leisure
        monkeypatch.setattr("seem_common.db.database.WAIT_S", 0.5)
    async with started(settings) as bus:
        reader = Reader(bus)
        await reader.deliver(messages_of("before", "slow", "then"), SLOW_TRIES + 2)
        assert await reader.state() == (["before", "then"], 1)


async def test_a_message_whose_handler_hangs_is_set_aside(reader, monkeypatch):
    monkeypatch.setattr("seem_common.background.consumer.HANDLING_LIMIT_S", 0.1)
    await reader.deliver(messages_of("hangs"), SLOW_TRIES)
    assert await reader.state() == ([], 1)


@on_postgresql
async def test_a_repeat_of_what_was_set_aside_is_not_waited_for_again(impatient):
    await impatient.deliver(messages_of("slow"), SLOW_TRIES)
    await impatient.deliver(messages_of("slow", "slow", "then"), 1)
    assert (impatient.slow_tries, await impatient.state()) == (1 + SLOW_TRIES, (["then"], 3))


@on_postgresql
async def test_a_redrive_that_times_out_says_so_and_keeps_the_letter(impatient):
    await impatient.deliver(messages_of("slow"), SLOW_TRIES)
    [letter_id] = await read(impatient.runtime, dead_letters.c.id)
    assert "timing out" in await impatient.consumer.redrive(letter_id)
    assert await impatient.state() == ([], 1)


@on_postgresql
@pytest.mark.parametrize(("waits", "state"), [(LOCK_TRIES - 1, (["good"], 0)), (LOCK_TRIES, ([], 1))])
async def test_a_lock_is_waited_for_many_times_but_not_for_ever(impatient, waits, state):
    messages = messages_of("good")
    async with impatient.runtime.write() as holder:
        await holder.lock("notes")
        await impatient.deliver(messages, waits)
    await impatient.deliver(messages, 1)
    assert await impatient.state() == state


@on_both_databases
async def test_time_outs_while_the_store_takes_no_writes_set_nothing_aside(reader, monkeypatch):
    messages = messages_of("good")
    async with reader.runtime.write() as holder:  # which on SQLite holds the whole file
        if holder.on_postgresql:
            await holder.execute(text("LOCK TABLE inbox"))
        with monkeypatch.context() as brief:
            brief.setattr("seem_common.background.consumer.HANDLING_LIMIT_S", 0.02)
            brief.setattr("seem_common.background.consumer._STORE_ANSWERS_WITHIN_S", 0.02)
            await reader.deliver(messages, LOCK_TRIES + 1)
    await reader.deliver(messages, 1)
    assert await reader.state() == (["good"], 0)


@on_postgresql
async def test_a_wait_for_a_lock_ends_before_its_statement_does(reader):
    async with reader.runtime.read() as session:
        limit_ms = await session.value(text("SELECT setting::int FROM pg_settings WHERE name = 'lock_timeout'"))
    assert 0 < limit_ms < WAIT_S * 1000


@on_both_databases
async def test_a_statement_too_large_ever_to_run_is_no_outage(reader):
    async with reader.runtime.read() as session:
        with pytest.raises(exc.OperationalError) as refusal:
            await session.execute(text("SELECT " + ", ".join(["1"] * 40_000)))
    assert not is_outage(refusal.value)
