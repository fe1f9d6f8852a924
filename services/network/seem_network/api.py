import asyncio
from typing import Annotated

from fastapi import Query, Response
from sqlalchemy import select

from seem_common.auth.tokens import SEEM_ROLES, Caller, Role
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.http.scope import visible_providers
from seem_common.market_state.replicas import maps, read_map, version_in_force
from seem_common.runtime import Runtime
from seem_market.atc_options import atc_option, own_interfaces
from seem_market.network import Network
from seem_market.paths import find_paths
from seem_market.values import Code
from seem_network import store
from seem_network.map_models import (
    ChangeQuery,
    MapChange,
    MapChanges,
    MapQuery,
    MapSummary,
    MapVersion,
    OptionChoice,
    Provider,
)

router = api_router("network")
RuntimeDep = Annotated[Runtime, runtime_of("network")]
Admin = Annotated[Caller, allow(Role.ADMIN)]
Chooser = Annotated[Caller, allow(Role.ADMIN, Role.TRANSMISSION)]
When = Annotated[ChangeQuery, Query()]
_ANY_ROLE = [allow(*SEEM_ROLES)]


@router.post("/network", status_code=201)
async def load_map(runtime: RuntimeDep, caller: Admin, network: Network, query: When, reply: Response) -> MapChange:
    """Load a new version of the map. A dry run answers 200 with the same difference, checks and path count."""
    paths = await asyncio.to_thread(find_paths, network)
    reply.status_code = 200 if query.dry_run else 201
    async with runtime.dry_run() if query.dry_run else runtime.write() as tx:
        return await store.load_map(tx, paths, query, caller)


@router.get("/network", dependencies=_ANY_ROLE)
async def get_map(runtime: RuntimeDep, query: Annotated[MapQuery, Query()]) -> MapVersion:
    """The newest version of the map, or the one named, or the one that an interval clears on."""
    async with runtime.read() as session:
        loaded = await read_map(session, query.version or await version_in_force(session, maps, query.interval_start))
    if loaded is None:
        raise Problem("not_found", "There is no such map." if any(vars(query).values()) else "No map is loaded yet.")
    return MapVersion.model_validate(loaded)


@router.get("/network/versions", dependencies=_ANY_ROLE)
async def list_maps(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[MapSummary]:
    read = MapSummary.model_validate_json
    return await read_page(runtime, select(maps), [maps.c.version], page, lambda row: read(row["document"]))


@router.get("/network/providers", dependencies=_ANY_ROLE)
async def list_providers(runtime: RuntimeDep, query: Annotated[MapQuery, Query()]) -> Page[Provider]:
    """The providers on a map, each with its ATC option."""
    network = (await get_map(runtime, query)).network
    return Page(
        items=[
            Provider(
                code=code,
                zones=[zone.code for zone in network.zones if zone.provider == code],
                atc_option=atc_option(network, code),
                interfaces=[each.id for each in own_interfaces(network, code)],
            )
            for code in sorted(network.providers)
        ]
    )


@router.put("/network/providers/{provider:path}")
async def choose_atc_option(
    runtime: RuntimeDep, caller: Chooser, provider: Code, choice: OptionChoice, query: When
) -> MapChanges:
    """Option 2 groups the provider's segments into interfaces, and option 1 removes them. Each makes a new version."""
    visible_providers(caller, provider)
    async with runtime.dry_run() if query.dry_run else runtime.write() as tx:
        return MapChanges(items=await store.choose_option(tx, provider, choice.atc_option, query, caller))
