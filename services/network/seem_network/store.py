"""New versions of the map. An interval clears on the newest version that has taken effect by its start."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from datetime import datetime, timedelta

from sqlalchemy import select

from seem_common.auth.audit_log import record
from seem_common.auth.limits import ATC_OPTION_CHANGES
from seem_common.auth.tokens import Caller
from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan_events
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.http.problems import Problem
from seem_common.market_state.gate import require_open
from seem_common.market_state.replicas import (
    maps,
    read_map,
    read_timeline,
    registrations,
    registry,
    store_map,
    version_in_force,
)
from seem_common.runtime import Runtime, Transaction
from seem_market.admission import why_barred
from seem_market.atc_options import AtcOption, with_atc_option
from seem_market.intervals import first_open_interval
from seem_market.map_review import MapChecks, MapDifference
from seem_market.network import Network
from seem_market.paths import Paths, find_paths
from seem_market.values import FieldError, shown
from seem_network.map_models import ChangeQuery, MapChange

FURTHEST_AHEAD = timedelta(days=366)
MOST_SCHEDULED = 4


async def load_map(tx: Transaction, paths: Paths, query: ChangeQuery, by: Caller) -> MapChange:
    await tx.lock("maps")
    start = _effective_from(tx, query)
    timeline = await read_timeline(tx.runtime, tx, first_open_interval(tx.now))
    if sum(1 for each in timeline.starts if each < start) > MOST_SCHEDULED:
        raise Problem("limit_reached", f"At most {MOST_SCHEDULED} versions of the map can wait to take effect.")
    old = await read_map(tx, await version_in_force(tx, maps, start))
    change = await _add_version(tx, old, paths, start, query, by)
    change.warnings += [
        f"Version {version}, which was to take effect at {later.isoformat()}, never will."
        for version, later in zip(timeline.versions, timeline.starts, strict=True)
        if later > start
    ]
    record(tx, by, None, "map_loaded", str(change.version), effective_from=start, difference=change.difference)
    return change


async def choose_option(
    tx: Transaction, provider: str, option: AtcOption, query: ChangeQuery, by: Caller
) -> list[MapChange]:
    """Scheduled maps get the option too, and keep their times."""
    await tx.lock("maps")
    start = _effective_from(tx, query)
    timeline = await read_timeline(tx.runtime, tx, start)
    if not any(provider in each.providers for each in timeline.networks):
        raise Problem("not_found", f"There is no provider {shown(provider)} on the map.")
    networks = [with_atc_option(each, provider, option) for each in timeline.networks]
    if networks == timeline.networks:
        return []
    await ATC_OPTION_CHANGES.use(tx, provider)
    changes = []
    for version, own_start, network in zip(timeline.versions, timeline.starts, networks, strict=True):
        paths = await asyncio.to_thread(find_paths, network)
        changes.append(await _add_version(tx, await read_map(tx, version), paths, max(start, own_start), query, by))
    record(tx, by, by.entity, "atc_option_chosen", provider, atc_option=option, effective_from=start)
    return changes


def _effective_from(tx: Transaction, query: ChangeQuery) -> datetime:
    first_open = first_open_interval(tx.now)
    start = query.effective_from or first_open
    require_open("effective_from", start, first_open)
    if start > tx.now + FURTHEST_AHEAD:
        raise FieldError("effective_from", f"can be at most {FURTHEST_AHEAD.days} days ahead")
    return start


async def _add_version(
    tx: Transaction, old: MapLoaded | None, paths: Paths, start: datetime, query: ChangeQuery, by: Caller
) -> MapChange:
    facts = {"effective_from": start, "changed_at": tx.now, "path_count": len(paths)}
    version = await version_in_force(tx, maps) + 1
    event = MapLoaded(**facts, version=version, changed_by=by.subject, network=paths.network)
    await store_map(tx, event)
    tx.publish(event)
    documents = await tx.values(select(registrations().subquery().c.document))
    registered = map(ParticipantRegistered.model_validate_json, documents)
    return MapChange(
        **facts,
        version=version,
        dry_run=query.dry_run,
        replaces=old.version if old else None,
        path_count_before=old.path_count if old else 0,
        difference=MapDifference.between(old.network if old else None, paths.network),
        checks=MapChecks.of(paths),
        warnings=[
            text
            for each in registered
            if old and by.oversees
            for text in _effects(each, old.network, paths.network, tx.runtime.settings.min_counterparties)
        ],
    )


def _effects(participant: ParticipantRegistered, old: Network, new: Network, min_counterparties: int) -> Iterator[str]:
    if why_barred(participant, old, min_counterparties):
        return
    if why := why_barred(participant, new, min_counterparties):
        yield f"On this map {participant.code} {why}."
    own = {*participant.sources, *participant.sinks}
    if lost := sorted(own & old.zone_of_location.keys() - new.zone_of_location.keys()):
        yield f"{participant.code} loses {', '.join(lost)}, and its orders there will end in error."


def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    return scan_events(runtime, {maps: MapLoaded, registry: ParticipantRegistered})
