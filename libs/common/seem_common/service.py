"""The shape that every service shares."""

from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastapi import APIRouter

from seem_common.bus.envelope import Event
from seem_common.bus.tables import BUS_TABLES
from seem_common.runtime import Runtime, Transaction
from seem_common.schema import TableSet

Handler = Callable[[Transaction, Any], Awaitable[None]]


@dataclass(frozen=True)
class Service:
    name: str
    tables: Sequence[TableSet]
    router: APIRouter
    handlers: Mapping[type[Event], Handler] = field(default_factory=dict)
    """Each must cope with a fact that comes twice, late, or before the facts that led to it."""
    jobs: Sequence[Callable[[Runtime], Coroutine[Any, Any, None]]] = ()
    """Loops that run for as long as the service does, in every replica."""
    stored_events: Callable[[Runtime], AsyncIterator[Event]] | None = None
    """The service's records, as the events that would tell a new consumer of them."""

    @property
    def all_tables(self) -> list[TableSet]:
        return [BUS_TABLES, *self.tables]
