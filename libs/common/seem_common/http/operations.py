"""The routes under `/services/{name}`. They show no orders and no prices."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel
from sqlalchemy import func, select

from seem_common.bus.tables import dead_letters, outbox
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.routes import allow, api_router
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_common.tokens import Role

_STAFF = [allow(Role.ADMIN, Role.OPERATOR)]


class ServiceStatus(BaseModel):
    name: str
    unsent_events: int
    oldest_unsent_age_s: float | None
    unhandled_events: int
    dead_letters: int


class DeadLetter(BaseModel):
    id: str
    topic: str
    key: str
    cause: str
    failed_at: datetime


class Republished(BaseModel):
    events: int


async def read_status(runtime: Runtime) -> ServiceStatus:
    async with runtime.read() as session:
        query = select(func.count(), func.min(outbox.c.written_at)).where(outbox.c.position.is_(None))
        unsent, oldest = (await session.execute(query)).one()
        set_aside = await session.value(select(func.count()).select_from(dead_letters))
    return ServiceStatus(
        name=runtime.name,
        unsent_events=unsent,
        oldest_unsent_age_s=(datetime.now(UTC) - oldest).total_seconds() if oldest else None,
        unhandled_events=await runtime.subscription.lag() if runtime.subscription else 0,
        dead_letters=set_aside,
    )


def operations_router(service: Service, runtime: Runtime) -> APIRouter:
    router = api_router("operations")
    base = f"/services/{service.name}"

    @router.get(f"{base}/status", dependencies=_STAFF)
    async def get_status() -> ServiceStatus:
        """How far the service is behind, in sending and in handling events."""
        return await read_status(runtime)

    @router.get(f"{base}/dead-letters", dependencies=_STAFF)
    async def list_dead_letters(page: Annotated[PageQuery, Query()]) -> Page[DeadLetter]:
        """Messages that the service could not handle, without their contents."""
        query = select(*(dead_letters.c[name] for name in DeadLetter.model_fields))
        key = [dead_letters.c.failed_at, dead_letters.c.id]
        return await read_page(runtime, query, key, page, DeadLetter.model_validate)

    if stored_events := service.stored_events:

        @router.post(f"{base}/republish", dependencies=_STAFF)
        async def republish() -> Republished:
            """Publish the service's stored records again. A consumer that already has them changes nothing."""
            count = 0
            async for event in stored_events(runtime):
                async with runtime.write() as tx:
                    tx.publish(event)
                count += 1
            return Republished(events=count)

    return router
