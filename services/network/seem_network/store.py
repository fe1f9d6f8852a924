"""New versions of the map. Each applies from the first interval whose gate is still open."""

from collections.abc import AsyncIterator

from seem_common.bus.envelope import Event
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.keyset import scan_events
from seem_common.runtime import Runtime, Transaction
from seem_common.versions import keep_map, maps, registry, version_in_force
from seem_market.intervals import first_open_interval
from seem_market.network import Network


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


def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    return scan_events(runtime, {maps: MapLoaded, registry: ParticipantRegistered})
