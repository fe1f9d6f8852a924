"""Every version of the map, the registry and the profiles. Their owners and their consumers keep them alike."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Column, Integer, MetaData, Select, Table, Text, func, select

from seem_common.db.columns import UtcTime
from seem_common.db.database import Session
from seem_common.db.newest import newest_of_each
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.events.intake import ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.runtime import Runtime, per_runtime
from seem_market.network import Network

_CACHED_MAPS = 8


def _versions(name: str, *own_columns: Column[Any]) -> tuple[Table, TableSet]:
    metadata = MetaData()
    table = Table(
        name,
        metadata,
        *own_columns,
        Column("version", Integer, primary_key=True, autoincrement=False),
        Column("effective_from", UtcTime, nullable=False),
        Column("document", Text, nullable=False),
    )
    return table, TableSet(name, metadata, COMMON_MIGRATIONS / name)


maps, MAP_TABLES = _versions("maps")
registry, REGISTRY_TABLES = _versions("registry", Column("code", Text, nullable=False, index=True))
profiles, PROFILE_TABLES = _versions("profiles", Column("participant", Text, primary_key=True))


async def _store(session: Session, table: Table, event: MapLoaded | ParticipantRegistered | ProfileChanged) -> None:
    row = {column.name: getattr(event, column.name) for column in table.c if column.name != "document"}
    await session.insert_new(table, {**row, "document": event.model_dump_json(by_alias=True)})


async def store_map(session: Session, event: MapLoaded) -> None:
    await _store(session, maps, event)


async def store_participant(session: Session, event: ParticipantRegistered) -> None:
    await _store(session, registry, event)


async def store_profile(session: Session, event: ProfileChanged) -> None:
    await _store(session, profiles, event)


async def version_in_force(session: Session, table: Table, interval_start: datetime | None = None) -> int:
    """The version of the map or the registry for an interval, or else the newest. 0 if there is none."""
    query = select(func.max(table.c.version))
    if interval_start:
        query = query.where(table.c.effective_from <= interval_start)
    return await session.value(query) or 0


async def read_map(session: Session, version: int) -> MapLoaded | None:
    document = await session.value(select(maps.c.document).where(maps.c.version == version))
    return MapLoaded.model_validate_json(document) if document else None


@per_runtime
def _maps_by_version(_runtime: Runtime) -> dict[int, Network]:
    return {}


async def cached_map(runtime: Runtime, session: Session, version: int) -> Network | None:
    """Like `read_map`, but the last few maps are not parsed again."""
    cached = _maps_by_version(runtime)
    if version not in cached and (loaded := await read_map(session, version)):
        if len(cached) >= _CACHED_MAPS:
            del cached[min(cached)]
        cached[version] = loaded.network
    return cached.get(version)


@dataclass(frozen=True)
class MapTimeline:
    """The maps that apply from some interval on, in the order in which they take effect."""

    starts: list[datetime]
    versions: list[int]
    networks: list[Network]

    def version_at(self, interval_start: datetime) -> int:
        position = bisect_right(self.starts, interval_start)
        return self.versions[position - 1] if position else 0


async def read_timeline(runtime: Runtime, session: Session, first: datetime) -> MapTimeline:
    """A newer version supersedes any older one that would have taken effect with it or after it."""
    newest_first = select(maps.c.version, maps.c.effective_from).order_by(maps.c.version.desc())
    timeline = MapTimeline([], [], [])
    for version, start in await session.execute(
        newest_first.where(maps.c.version >= await version_in_force(session, maps, first))
    ):
        if (not timeline.starts or start < timeline.starts[0]) and (
            network := await cached_map(runtime, session, version)
        ):
            timeline.starts.insert(0, start)
            timeline.versions.insert(0, version)
            timeline.networks.insert(0, network)
    return timeline


def registrations(up_to_version: int | None = None) -> Select[Any, Any]:
    """Each participant's code and its latest document."""
    latest = select(func.max(registry.c.version)).group_by(registry.c.code)
    if up_to_version is not None:
        latest = latest.where(registry.c.version <= up_to_version)
    return select(registry.c.code, registry.c.document).where(registry.c.version.in_(latest))


async def find_participant(session: Session, code: str) -> ParticipantRegistered | None:
    newest = select(registry.c.document).filter_by(code=code).order_by(registry.c.version.desc()).limit(1)
    document = await session.value(newest)
    return ParticipantRegistered.model_validate_json(document) if document else None


async def profiles_at_gate(session: Session, interval_start: datetime | None) -> list[ProfileChanged]:
    """With None, the newest ones."""
    in_force = [profiles.c.effective_from <= interval_start] if interval_start else []
    rows = await session.rows(newest_of_each([profiles.c.participant], [profiles.c.version], *in_force))
    return [ProfileChanged.model_validate_json(row["document"]) for row in rows]
