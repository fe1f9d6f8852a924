"""Applies messages exactly once: an event's effect and its id commit together."""

import asyncio
from base64 import b64decode, b64encode
from collections.abc import Sequence
from datetime import UTC, datetime
from hashlib import sha256

from opentelemetry.trace import SpanKind
from sqlalchemy import delete, func, select

from seem_common.background.store_checks import try_a_write
from seem_common.bus.envelope import Envelope, Fragment, Heartbeat
from seem_common.bus.tables import dead_letters, fragments, inbox
from seem_common.bus.timeouts import Timeouts
from seem_common.bus.transport import Message, Subscription
from seem_common.db.database import WAIT_S, is_outage, is_timeout
from seem_common.events.base import IntervalEvent
from seem_common.observability.telemetry import EVENTS_HANDLED, alert, cause_of, log
from seem_common.observability.tracing import following
from seem_common.resending import ask_for_missed
from seem_common.runtime import Runtime, Transaction
from seem_common.service import Service

HANDLING_LIMIT_S = 1.5 * WAIT_S
"""For one transaction. It bounds a handler that hangs, or whose statements are slow only together."""

_POLL_S = 1.0
_STEP_LIMIT_S = 300.0
_STORE_ANSWERS_WITHIN_S = 3.0
_TIMED_OUT = "It kept timing out, while the store took other work."


class Consumer:
    def __init__(self, service: Service, runtime: Runtime) -> None:
        self._runtime = runtime
        self._handlers = {event.type: (event, handler) for event, handler in service.all_handlers.items()}
        self._only_when_new = {event.type for event in service.only_when_new}
        self._timeouts = Timeouts()

    async def run(self, subscription: Subscription) -> None:
        async def step() -> bool:
            if messages := await subscription.receive():
                await self.apply(messages)
                await ask_for_missed(self._runtime, messages)
                await subscription.acknowledge()
            return bool(messages)

        try:
            await self._runtime.repeat(step, idle_s=_POLL_S, wake=subscription.news, limit_s=_STEP_LIMIT_S)
        finally:
            if not self._runtime.stopping:  # it is failing, and another replica may do better
                await subscription.leave()

    async def apply(self, messages: Sequence[Message], *, last_try: bool = False) -> None:
        """Apply the messages or set them aside. An outage or an early time-out is raised, so that they come again."""
        if last_try or not await self._apply_together(messages):
            for message in messages:
                await self._apply_alone(message)

    async def _apply_together(self, messages: Sequence[Message]) -> bool:
        """False if one of them may be at fault."""
        try:
            envelopes = [Envelope.model_validate_json(message.body) for message in messages]
            if any(self._timeouts.has_timed_out(each) for each in envelopes):
                return False
            await self._commit(envelopes)
        except Exception as error:
            if is_timeout(error):
                await self._check_store()
            elif is_outage(error):
                raise
            return False
        return True

    async def _apply_alone(self, message: Message) -> None:
        try:
            envelope = Envelope.model_validate_json(message.body)
        except ValueError as error:
            await self._set_aside(message, cause_of(error))
            return
        if self._timeouts.has_used_its_tries(envelope):
            await self._set_aside(message, _TIMED_OUT)
            return
        try:
            await self._commit([envelope])
        except Exception as error:
            if not is_outage(error):
                await self._set_aside(message, cause_of(error))
            elif is_timeout(error) and await self._was_last_try(envelope, error):
                await self._set_aside(message, _TIMED_OUT)
            else:
                raise

    async def _was_last_try(self, envelope: Envelope, error: Exception) -> bool:
        """A time-out counts against the message only if the store is healthy."""
        await self._check_store()
        self._timeouts.add(envelope, error)
        alert(self._runtime.name, "message_timed_out", type=envelope.type, key=envelope.subject)
        return self._timeouts.has_used_its_tries(envelope)

    async def _commit(self, envelopes: Sequence[Envelope]) -> None:
        if not (envelopes := [each for each in envelopes if each.type != Heartbeat.type]):
            return
        async with asyncio.timeout(HANDLING_LIMIT_S), self._runtime.write() as tx:
            await self._handle(tx, envelopes)
        EVENTS_HANDLED.labels(self._runtime.name).inc(len(envelopes))
        self._runtime.handled.set()

    async def _check_store(self) -> None:
        """Raise an outage unless the store promptly commits a write that every message needs."""
        try:
            await try_a_write(self._runtime, _STORE_ANSWERS_WITHIN_S)
        except TimeoutError as error:
            raise ConnectionError("The store takes no writes.") from error

    async def redrive(self, letter_id: str) -> str | None:
        """Handle a dead letter and remove it, or else say why it still fails."""
        taken = delete(dead_letters).where(dead_letters.c.id == letter_id).returning(dead_letters.c.body_base64)
        try:
            async with asyncio.timeout(HANDLING_LIMIT_S), self._runtime.write() as tx:
                await self._handle(
                    tx, [Envelope.model_validate_json(b64decode(body)) for body in await tx.values(taken)]
                )
        except Exception as error:
            if is_timeout(error):
                await self._check_store()
                return _TIMED_OUT
            if is_outage(error):
                raise
            return cause_of(error)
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

    async def _set_aside(self, message: Message, cause: str) -> None:
        letter = {
            "id": sha256(message.topic.encode() + message.body).hexdigest()[:32],
            "topic": message.topic,
            "key": message.key.replace("\0", "")[:200],
            "cause": cause,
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
