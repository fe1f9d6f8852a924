"""Which providers have posted what the next gate needs."""

from datetime import datetime
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import select

from seem_common.auth.tokens import OVERSEERS, Role
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.routes import allow, api_router
from seem_common.integrations.connections import connections_of
from seem_common.market_state.replicas import cached_map, maps, version_in_force
from seem_common.runtime import Runtime
from seem_market.capacity import ids_to_post
from seem_market.intervals import first_open_interval
from seem_transmission.api import RuntimeDep
from seem_transmission.pulls import NodeState
from seem_transmission.store import read_limits
from seem_transmission.tables import pulls

router = api_router("transmission")


class Readiness(BaseModel):
    provider: str
    interval_start: datetime
    without_atc: list[str] = Field(description="Its segments and interfaces that have no value, and so count as zero.")
    has_losses: bool
    node: NodeState | None = Field(description="Null if no OASIS node is configured for it.")


@router.get("/atc/readiness", dependencies=[allow(Role.OPERATOR, *OVERSEERS)])
async def list_readiness(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[Readiness]:
    """Each provider, and what it has not posted for the first open interval. With no map, the list is empty."""
    return page_of(await read_readiness(runtime) or [], lambda each: each.provider, page)


async def read_readiness(runtime: Runtime) -> list[Readiness] | None:
    """None if no map is in force."""
    start = first_open_interval(await runtime.clock.now())
    async with runtime.read() as session:
        network = await cached_map(runtime, session, await version_in_force(session, maps, start))
        limits = await read_limits(session, start)
        pulled = {row["provider"]: row for row in await session.rows(select(pulls))}
    if network is None:
        return None
    found = []
    for provider in sorted(network.providers):
        own = (each for each in limits.atc if each.provider == provider)
        given = {each.id for each in own if each.posted_mw is not None or each.override_mw is not None}
        node = NodeState.model_validate(pulled.get(provider, {"provider": provider}))
        found.append(
            Readiness(
                provider=provider,
                interval_start=start,
                without_atc=sorted(ids_to_post(network, provider, given)),
                has_losses=any(each.provider == provider for each in limits.losses),
                node=node if provider in connections_of(runtime).nodes else None,
            )
        )
    return found
