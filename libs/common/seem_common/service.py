"""The shape that every service shares."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from seem_common.auth.access import ACCESS_TABLES, store_entity, store_revocation, store_sign_out
from seem_common.auth.limits import USAGE_TABLES
from seem_common.bus.envelope import Event
from seem_common.bus.tables import BUS_TABLES
from seem_common.db.schema import TableSet
from seem_common.events.bus import MessagesMissed
from seem_common.events.identity import EntityChanged, SignedOut, TokensRevoked
from seem_common.observability.findings import Finding
from seem_common.resending import resend
from seem_common.runtime import Runtime, Transaction

Handler = Callable[[Transaction, Any], Awaitable[None]]
StoredEvents = Callable[[Runtime], AsyncIterator[Event]]
Check = Callable[[Runtime], AsyncIterator[Finding]]


@dataclass(frozen=True, eq=False)
class Service:
    name: str
    tables: Sequence[TableSet]
    router: APIRouter
    handlers: Mapping[type[Event], Handler] = field(default_factory=dict)
    """Each must cope with a fact that comes twice, late, or before the facts that led to it."""
    jobs: Sequence[Callable[[Runtime], Coroutine[Any, Any, None]]] = ()
    """Loops that run for as long as the service does, in every replica."""
    stored_events: StoredEvents | None = None
    """The service's records, as the events that would tell a new consumer of them."""
    only_when_new: Collection[type[Event]] = ()
    """Events that it skips when they are republished."""
    keeps_secrets: bool = False
    """Whether it needs the encryption key."""
    parts: Sequence["Service"] = ()
    """Those that `including` has already joined to it."""
    checks: Sequence[Check] = ()
    """Each yields what is wrong now, for the operator's alarms."""
    webhooks: Mapping[str, Sequence[type[BaseModel]]] = field(default_factory=dict)
    """The forms that `data` takes in each type of webhook, for the OpenAPI document."""

    def including(self, *parts: "Service") -> "Service":
        """This service with modules of it that are declared apart. All that handle an event share its transaction."""
        new_parts = [part for part in parts if part not in self.parts]
        every = (self, *new_parts)
        events = dict.fromkeys(event for each in every for event in each.handlers)
        return Service(
            self.name,
            list({table_set.name: table_set for each in every for table_set in each.tables}.values()),
            APIRouter(routes=[route for each in every for route in each.router.routes]),
            {event: _in_turn([each.handlers[event] for each in every if event in each.handlers]) for event in events},
            [job for each in every for job in each.jobs],
            _chained([each.stored_events for each in every if each.stored_events]),
            {event for each in every for event in each.only_when_new},
            any(each.keeps_secrets for each in every),
            (*self.parts, *new_parts),
            [check for each in every for check in each.checks],
            {type_: forms for each in every for type_, forms in each.webhooks.items()},
        )

    @property
    def all_handlers(self) -> dict[type[Event], Handler]:
        return {
            TokensRevoked: store_revocation,
            SignedOut: store_sign_out,
            EntityChanged: store_entity,
            MessagesMissed: resend,
            **self.handlers,
        }

    @property
    def all_tables(self) -> list[TableSet]:
        return [BUS_TABLES, ACCESS_TABLES, USAGE_TABLES, *self.tables]


def _in_turn(handlers: Sequence[Handler]) -> Handler:
    async def handle(tx: Transaction, event: Event) -> None:
        for handler in handlers:
            await handler(tx, event)

    return handle


def _chained(sources: Sequence[StoredEvents]) -> StoredEvents | None:
    async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
        for source in sources:
            async for event in source(runtime):
                yield event

    return stored_events if sources else None
