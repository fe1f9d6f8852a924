"""Applies messages exactly once: an event's effect and its id commit together."""

from base64 import b64decode, b64encode
from collections.abc import Sequence
from datetime import UTC, datetime
from hashlib import sha256

from opentelemetry.trace import SpanKind
from pydantic import ValidationError
from sqlalchemy import delete, func, select

from seem_common.bus.envelope import Envelope, Fragment
from seem_common.bus.tables import dead_letters, fragments, inbox
from seem_common.bus.transport import Message, Subscription
from seem_common.database import is_outage
from seem_common.events.base import IntervalEvent
from seem_common.runtime import Runtime, Transaction
from seem_common.service import Service
from seem_common.telemetry import EVENTS_HANDLED, alert, log
from seem_common.tracing import following

_POLL_S = 1.0


class Consumer:
    def __init__(self, service: Service, runtime: Runtime) -> None:
        self._runtime = runtime
        self._handlers = {event.type: (event, handler) for event, handler in service.all_handlers.items()}
        self._only_when_new = {event.type for event in service.only_when_new}

    async def run(self, subscription: Subscription) -> None:
        async def step() -> bool:
            if messages := await subscription.receive():
                await self.apply(messages)
                await subscription.acknowledge()
            return bool(messages)

        await self._runtime.repeat(step, idle_s=_POLL_S, wake=subscription.news)

    async def apply(self, messages: Sequence[Message], *, last_try: bool = False) -> None:
        """Apply the messages or set them aside. An outage is raised instead, so that they come again."""
        try:
            async with self._runtime.write() as tx:
                await self._handle(tx, [Envelope.model_validate_json(message.body) for message in messages])
        except Exception as error:
            if is_outage(error):
                raise
            if last_try:
                await self._set_aside(messages[0], error)
            else:
                for message in messages:
                    await self.apply([message], last_try=True)
        else:
            EVENTS_HANDLED.labels(self._runtime.name).inc(len(messages))
            self._runtime.handled.set()

    async def redrive(self, letter_id: str) -> str | None:
        """Handle a dead letter and remove it, or else say why it still fails."""
        taken = delete(dead_letters).where(dead_letters.c.id == letter_id).returning(dead_letters.c.body_base64)
        try:
            async with self._runtime.write() as tx:
                await self._handle(
                    tx, [Envelope.model_validate_json(b64decode(body)) for body in await tx.values(taken)]
                )
        except Exception as error:
            if is_outage(error):
                raise
            return _cause(error)
        self._runtime.handled.set()
        return None

    def _wants(self, envelope: Envelope) -> bool:
        if envelope.republished and envelope.type in self._only_when_new:
            return False
        return envelope.type == Fragment.type or envelope.type in self._handlers

    async def _handle(self, tx: Transaction, envelopes: Sequence[Envelope]) -> None:
        wanted = {str(each.id): each for each in envelopes if self._wants(each)}
        if not wanted:
            return
        rows = [{"event_id": event_id, "handled_at": datetime.now(UTC)} for event_id in sorted(wanted)]
        unseen = set(await tx.insert_new(inbox, *rows))
        for envelope in (each for event_id, each in wanted.items() if event_id in unseen):
            if envelope.type != Fragment.type:
                event, handler = self._handlers[envelope.type]
                parsed = event.model_validate(envelope.data)
                facts = {"interval_start": parsed.key} if isinstance(parsed, IntervalEvent) else {}
                with following(envelope, f"handle {event.type}", SpanKind.CONSUMER, **facts):
                    await handler(tx, parsed)
                    log.info("event_handled", service=self._runtime.name, type=event.type, id=str(envelope.id))
            elif whole := await _join(tx, Fragment.model_validate(envelope.data)):
                await self._handle(tx, [Envelope.model_validate_json(whole)])

    async def _set_aside(self, message: Message, error: Exception) -> None:
        letter = {
            "id": sha256(message.topic.encode() + message.body).hexdigest()[:32],
            "topic": message.topic,
            "key": message.key.replace("\0", "")[:200],
            "cause": _cause(error),
        }
        async with self._runtime.write() as tx:
            body = b64encode(message.body).decode()
            is_new = await tx.insert_new(dead_letters, {**letter, "body_base64": body, "failed_at": datetime.now(UTC)})
        if is_new:
            alert(self._runtime.name, "dead_letter", **letter)


async def _join(tx: Transaction, fragment: Fragment) -> str | None:
    """Keep a fragment. With the last one in, return the whole envelope."""
    await tx.lock(f"fragments/{fragment.event_id}")
    await tx.insert_new(fragments, fragment.model_dump(exclude={"count"}))
    of_event = fragments.c.event_id == fragment.event_id
    if await tx.value(select(func.count()).where(of_event)) < fragment.count:
        return None
    pieces = await tx.values(select(fragments.c.text).where(of_event).order_by(fragments.c.number))
    await tx.execute(delete(fragments).where(of_event))
    return "".join(pieces)


def _cause(error: Exception) -> str:
    """Say what failed without quoting the message: operators read this, and may not see orders or prices."""
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"not a valid {error.title}: {first['type']} at {list(first['loc'])!a}"
    place = error.__traceback__
    while place and place.tb_next:
        place = place.tb_next
    where = f" in {place.tb_frame.f_code.co_qualname}, line {place.tb_lineno}" if place else ""
    return type(error).__name__ + where
