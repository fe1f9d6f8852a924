import asyncio
from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, ConfigDict

from seem_common.http.paging import Serial
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_common.tokens import SEEM_ROLES, Caller, Role
from seem_common.versions import maps, read_map, version_in_force
from seem_market.network import Network
from seem_market.paths import find_paths
from seem_network import store

router = api_router("network")
Here = Annotated[Runtime, runtime_of("network")]
Admin = Annotated[Caller, allow(Role.ADMIN)]
_ANY_ROLE = [allow(*SEEM_ROLES)]


class _Version(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    version: int
    effective_from: datetime
    changed_at: datetime


class MapSummary(_Version):
    path_count: int


class MapVersion(MapSummary):
    network: Network


@router.post("/network", status_code=201)
async def load_map(runtime: Here, caller: Admin, network: Network) -> MapSummary:
    """Load a new version of the map. It applies from the first interval whose gate is still open."""
    path_count = len(await asyncio.to_thread(find_paths, network))
    async with runtime.write() as tx:
        return MapSummary.model_validate(await store.load_map(tx, network, path_count, caller.subject))


@router.get("/network", dependencies=_ANY_ROLE)
async def get_map(runtime: Here, version: Serial | None = None) -> MapVersion:
    """The newest version of the map, or the one named."""
    async with runtime.read() as session:
        loaded = await read_map(session, version or await version_in_force(session, maps))
    if loaded is None:
        raise Problem("not_found", f"There is no version {version} of the map." if version else "No map is loaded yet.")
    return MapVersion.model_validate(loaded)
