"""The routes under `/services/{name}`. They show no orders and no prices."""

from datetime import datetime
from functools import cache
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel
from sqlalchemy import delete, select

from seem_common.auth.audit_log import AUDIT_LOG_TABLES, AuditLogEntry, audit_log
from seem_common.auth.tokens import OVERSEERS, Caller, Role
from seem_common.background.consumer import Consumer
from seem_common.background.monitoring import ServiceStatus, read_status
from seem_common.bus.tables import dead_letters
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.http.scope import visible_entities
from seem_common.observability.telemetry import log
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_market.values import Code, shown

Staff = Annotated[Caller, allow(Role.ADMIN, Role.OPERATOR)]
AuditLogReader = Annotated[Caller, allow(Role.SECURITY_ADMIN, *OVERSEERS)]


class AuditLogQuery(PageQuery):
    entity: Code | None = None
    target: Code | None = None


class DeadLetter(BaseModel):
    id: str
    topic: str
    key: str
    cause: str
    failed_at: datetime


class Republished(BaseModel):
    events: int


@cache
def operations_router(service: Service) -> APIRouter:
    router = api_router(service.name, "operations")
    base, here = f"/services/{service.name}", runtime_of(service.name)

    @router.get(f"{base}/status")
    async def get_status(runtime: Annotated[Runtime, here], _caller: Staff) -> ServiceStatus:
        """How far the service is behind, in sending and in handling events, and which of its jobs are failing."""
        return await read_status(runtime)

    @router.get(f"{base}/dead-letters")
    async def list_dead_letters(
        runtime: Annotated[Runtime, here], _caller: Staff, page: Annotated[PageQuery, Query()]
    ) -> Page[DeadLetter]:
        """Messages that the service could not handle, without their contents."""
        query = select(*(dead_letters.c[name] for name in DeadLetter.model_fields))
        key = [dead_letters.c.failed_at, dead_letters.c.id]
        return await read_page(runtime, query, key, page, DeadLetter.model_validate)

    @router.post(f"{base}/dead-letters/{{letter_id}}/redrive")
    async def redrive_dead_letter(runtime: Annotated[Runtime, here], caller: Staff, letter_id: Code) -> DeadLetter:
        """Handle the message now. If that works, it leaves the list."""
        async with runtime.read() as session:
            row = await session.row(select(dead_letters).where(dead_letters.c.id == letter_id))
        letter = _found(row, letter_id)
        if cause := await Consumer(service, runtime).redrive(letter_id):
            raise Problem("still_failing", f"The message failed again, and stays set aside: {cause}")
        log.warning("dead_letter_redriven", service=service.name, id=letter_id, by=caller.subject)
        return letter

    @router.delete(f"{base}/dead-letters/{{letter_id}}")
    async def discard_dead_letter(runtime: Annotated[Runtime, here], caller: Staff, letter_id: Code) -> DeadLetter:
        """Give up on a message that can never be handled."""
        async with runtime.write() as tx:
            row = await tx.row(delete(dead_letters).where(dead_letters.c.id == letter_id).returning(dead_letters))
        letter = _found(row, letter_id)
        log.warning("dead_letter_discarded", service=service.name, id=letter_id, by=caller.subject)
        return letter

    if AUDIT_LOG_TABLES in service.tables:

        @router.get(f"{base}/audit-trail")
        async def list_changes(
            runtime: Annotated[Runtime, here], caller: AuditLogReader, query: Annotated[AuditLogQuery, Query()]
        ) -> Page[AuditLogEntry]:
            """Who changed what, oldest first. A security administrator sees its own entity's changes."""
            matching = where_given(audit_log, entity=visible_entities(caller, query.entity), target=query.target)
            return await read_page(runtime, matching, [audit_log.c.number], query, AuditLogEntry.from_row)

    if stored_events := service.stored_events:

        @router.post(f"{base}/republish")
        async def republish(runtime: Annotated[Runtime, here], _caller: Staff) -> Republished:
            """Publish the service's stored records again. A consumer that already has them changes nothing."""
            count = 0
            async for event in stored_events(runtime):
                async with runtime.write() as tx:
                    tx.publish(event, again=True)
                count += 1
            return Republished(events=count)

    return router


def _found(row: object, letter_id: str) -> DeadLetter:
    if row is None:
        raise Problem("not_found", f"There is no dead letter {shown(letter_id)}.")
    return DeadLetter.model_validate(row)
