"""New versions of the map and of the registry. Each applies from the first interval whose gate is still open."""

from collections.abc import AsyncIterator

from sqlalchemy import select

from seem_common.bus.envelope import Event
from seem_common.database import Session
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.http.problems import Problem, refused_as
from seem_common.keyset import scan_events
from seem_common.runtime import Runtime, Transaction
from seem_common.versions import cached_map, keep_map, keep_participant, maps, registry, version_in_force
from seem_market.intervals import first_open_interval
from seem_market.network import Network, require_known
from seem_market.values import shown
from seem_network.models import ParticipantDetails


async def load_map(tx: Transaction, network: Network, path_count: int, by: str) -> MapLoaded:
    await tx.lock("maps")
    event = MapLoaded(
        version=await version_in_force(tx, maps) + 1,
        effective_from=first_open_interval(tx.now),
        changed_at=tx.now,
        changed_by=by,
        path_count=path_count,
        network=network,
    )
    await keep_map(tx, event)
    tx.publish(event)
    return event


async def find_participant(session: Session, code: str) -> ParticipantRegistered | None:
    latest = select(registry.c.document).where(registry.c.code == code).order_by(registry.c.version.desc()).limit(1)
    document = await session.value(latest)
    return ParticipantRegistered.model_validate_json(document) if document else None


async def get_participant(session: Session, code: str) -> ParticipantRegistered:
    if participant := await find_participant(session, code):
        return participant
    raise Problem("not_found", f"There is no participant {shown(code)}.")


async def register(tx: Transaction, code: str, details: ParticipantDetails, by: str) -> ParticipantRegistered:
    await tx.lock("registry")
    if await find_participant(tx, code):
        raise Problem.about("duplicate", "code", f"participant {shown(code)} is already registered")
    return await _add_version(tx, code, details, by)


async def amend(tx: Transaction, code: str, details: ParticipantDetails, by: str) -> ParticipantRegistered:
    await tx.lock("registry")
    await get_participant(tx, code)
    return await _add_version(tx, code, details, by)


async def _add_version(tx: Transaction, code: str, details: ParticipantDetails, by: str) -> ParticipantRegistered:
    network = await cached_map(tx.runtime, tx, await version_in_force(tx, maps))
    if network is None:
        raise Problem("no_network", "No map is loaded yet, so there are no sources or sinks.")
    with refused_as("invalid_location"):
        require_known("sources", "location", details.sources, network.zone_of_location)
        require_known("sinks", "location", details.sinks, network.zone_of_location)
    event = ParticipantRegistered(
        version=await version_in_force(tx, registry) + 1,
        effective_from=first_open_interval(tx.now),
        changed_at=tx.now,
        changed_by=by,
        code=code,
        name=details.name,
        sources=details.sources,
        sinks=details.sinks,
    )
    await keep_participant(tx, event)
    tx.publish(event)
    return event


def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    return scan_events(runtime, {maps: MapLoaded, registry: ParticipantRegistered})
