"""The paths between a source and a sink. They are listed here because their cost is the providers' losses."""

import asyncio
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field

from seem_common.auth.tokens import SEEM_ROLES
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_market.intervals import IntervalStart, first_open_interval
from seem_market.losses import Losses, path_losses
from seem_market.money import Dollars
from seem_market.network import Network, Segment, require_known
from seem_market.paths import find_paths
from seem_market.values import Code
from seem_transmission import store

router = api_router("transmission")


class PathQuery(PageQuery):
    source: Code
    sink: Code
    interval_start: IntervalStart | None = Field(default=None, description="By default, the first open interval.")


class ContractPath(BaseModel):
    rank: int
    interval_start: datetime
    segments: list[str]
    zones: list[str]
    losses: Dollars | None = Field(description="$/MWh. Null if a provider has posted none, which closes the path.")
    seller_losses: Dollars | None
    buyer_losses: Dollars | None


@router.get("/paths", dependencies=[allow(*SEEM_ROLES)])
async def list_paths(
    runtime: Annotated[Runtime, runtime_of("transmission")], query: Annotated[PathQuery, Query()]
) -> Page[ContractPath]:
    """Every path from a source to a sink, whatever its ATC: the cheapest first, and then the shortest."""
    start = query.interval_start or first_open_interval(await runtime.clock.now())
    async with runtime.read() as session:
        network = await store.map_for(runtime, session, start)
        limits = await store.read_limits(session, start)
    for field in ("source", "sink"):
        require_known(field, "location", [getattr(query, field)], network.zone_of_location)
    posted = {each.provider: Losses(rate=each.rate, factor_pct=each.factor_pct) for each in limits.losses}
    ranked = await asyncio.to_thread(_ranked, network, query, posted, start)
    return page_of(ranked, lambda path: f"{path.rank:07}", query)


def _ranked(network: Network, query: PathQuery, posted: Mapping[str, Losses], start: datetime) -> list[ContractPath]:
    def priced(path: tuple[Segment, ...]) -> ContractPath:
        is_open = all(network.zone_by_code[each.zone].provider in posted for each in path)
        losses = path_losses(network, path, posted) if is_open else None
        return ContractPath(
            rank=0,
            interval_start=start,
            segments=[each.id for each in path],
            zones=[each.zone for each in path],
            losses=losses.seller + losses.buyer if losses else None,
            seller_losses=losses.seller if losses else None,
            buyer_losses=losses.buyer if losses else None,
        )

    ends = (network.zone_of_location[each].code for each in (query.source, query.sink))
    paths = sorted(
        map(priced, find_paths(network).between(*ends)),
        key=lambda path: (Decimal("Infinity") if path.losses is None else path.losses, len(path.zones), path.segments),
    )
    for rank, path in enumerate(paths, 1):
        path.rank = rank
    return paths
