"""Every version of the map, the registry and the profiles. Their owners and their consumers keep them alike."""

from datetime import datetime
from typing import Any

from sqlalchemy import Column, Integer, MetaData, Select, Table, Text, func, select

from seem_common.columns import UtcTime
from seem_common.database import Session
from seem_common.events.intake import ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.runtime import Runtime
from seem_common.schema import COMMON_MIGRATIONS, TableSet
from seem_market.network import Network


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


async def _keep(session: Session, table: Table, event: MapLoaded | ParticipantRegistered | ProfileChanged) -> None:
    row = {column.name: getattr(event, column.name) for column in table.c if column.name != "document"}
    await session.insert_new(table, {**row, "document": event.model_dump_json(by_alias=True)})


async def keep_map(session: Session, event: MapLoaded) -> None:
    await _keep(session, maps, event)


async def keep_participant(session: Session, event: ParticipantRegistered) -> None:
    await _keep(session, registry, event)


async def keep_profile(session: Session, event: ProfileChanged) -> None:
    await _keep(session, profiles, event)


async def version_in_force(session: Session, table: Table, interval_start: datetime | None = None) -> int:
    """The version of the map or the registry for an interval, or else the newest. 0 if there is none."""
    query = select(func.max(table.c.version))
    if interval_start:
        query = query.where(table.c.effective_from <= interval_start)
    return await session.value(query) or 0


async def read_map(session: Session, version: int) -> MapLoaded | None:
    document = await session.value(select(maps.c.document).where(maps.c.version == version))
    return MapLoaded.model_validate_json(document) if document else None


async def cached_map(runtime: Runtime, session: Session, version: int) -> Network | None:
    """Like `read_map`, but the map that was last asked for is not parsed again."""
    cached: MapLoaded | None = runtime.cache.get(MapLoaded)
    if cached is None or cached.version != version:
        cached = runtime.cache[MapLoaded] = await read_map(session, version)
    return cached.network if cached else None


def registrations(up_to_version: int | None = None) -> Select[Any, Any]:
    """Each participant's code and its latest document."""
    latest = select(func.max(registry.c.version)).group_by(registry.c.code)
    if up_to_version is not None:
        latest = latest.where(registry.c.version <= up_to_version)
    return select(registry.c.code, registry.c.document).where(registry.c.version.in_(latest))


async def profiles_at_gate(session: Session, interval_start: datetime) -> list[ProfileChanged]:
    latest = (
        select(profiles.c.participant, func.max(profiles.c.version).label("version"))
        .where(profiles.c.effective_from <= interval_start)
        .group_by(profiles.c.participant)
        .subquery()
    )
    same = (latest.c.participant == profiles.c.participant) & (latest.c.version == profiles.c.version)
    documents = await session.values(select(profiles.c.document).join(latest, same))
    return [ProfileChanged.model_validate_json(document) for document in documents]
