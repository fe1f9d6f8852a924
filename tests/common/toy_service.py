"""A toy service, for testing the bus by itself."""

import asyncio
from contextlib import AsyncExitStack, aclosing, asynccontextmanager

from sqlalchemy import Column, MetaData, Table, Text, exc, insert, select

from seem_common.background.consumer import Consumer
from seem_common.bus.envelope import Event, encode
from seem_common.bus.tables import BUS_TABLES
from seem_common.bus.transport import Message
from seem_common.db.database import Database
from seem_common.db.schema import migrate
from seem_common.host import transport_for
from seem_common.jobs import Job
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_sandbox.client import until
from seem_sandbox.manual_clock import ManualClock
from tests.harness import BEGINNING

notes = Table("notes", MetaData(), Column("text", Text))


class Noted(Event):
    type = "seem.noted.v1"
    topic = "seem.toy.notes"

    text: str

    @property
    def key(self):
        return "toy"


def messages_of(*texts):
    bodies = [body for text in texts for body in encode(Noted(text=text), "toy", BEGINNING)]
    return [Message(Noted.topic, "toy", body.encode()) for body in bodies]


async def store_note(tx, event):
    """It is not idempotent, so a second application would show."""
    await tx.execute(insert(notes).values(text=event.text))
    if event.text.startswith("fail"):
        raise ValueError(event.text)
    if event.text == "outage":
        raise exc.OperationalError("", None, Exception("disk is full"))


async def read(runtime, column):
    async with runtime.read() as session:
        return sorted(await session.values(select(column)))


class Bus:
    """One process's view, driven a step at a time."""

    def __init__(self, databases, transport, settings):
        self.transport = transport
        self.writer, self.reader = (Runtime(each, ManualClock(BEGINNING), settings, transport) for each in databases)
        self.subscription = self.reader.subscription = transport.subscribe(self.reader.database, [Noted.topic])

    async def send(self, *texts):
        async with self.writer.write() as tx:
            tx.publish(*(Noted(text=text) for text in texts))
        await self.relay()

    async def relay(self):
        while await self.transport.relay(self.writer.database):
            pass

    async def receive(self):
        return await until(self.subscription.receive, "a message", within_s=60)

    async def drain(self, handler=store_note):
        consumer = Consumer(Service("reader", [], None, handlers={Noted: handler}), self.reader)
        while await self.subscription.lag():
            await consumer.apply(await self.receive())
            await self.subscription.acknowledge()
        return await read(self.reader, notes.c.text)


@asynccontextmanager
async def supervised(loop, runtime):
    job = Job(runtime.name, "toy")
    task = asyncio.create_task(job.supervise(loop, lambda: runtime.stopping))
    try:
        yield job
    finally:
        task.cancel()
        await asyncio.wait([task])


@asynccontextmanager
async def started(settings):
    async with AsyncExitStack() as stack:
        databases = [await stack.enter_async_context(aclosing(Database(name, settings))) for name in ("toy", "reader")]
        for database in databases:
            await migrate(database, [BUS_TABLES])
        async with databases[1].write() as session:
            await session.connection.run_sync(notes.create, checkfirst=True)
        yield Bus(databases, await stack.enter_async_context(aclosing(transport_for(databases, settings))), settings)
