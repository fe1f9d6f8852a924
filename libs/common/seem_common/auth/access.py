"""Each service's copy of what identity has decided: revoked tokens, agents, and who holds which providers."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from sqlalchemy import Column, Integer, MetaData, Table, Text, func, select

from seem_common.auth.tokens import Caller, InvalidTokenError, Role
from seem_common.db.database import Session
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.events.identity import EntityChanged, TokensRevoked
from seem_common.runtime import Runtime, Transaction, per_runtime

_FRESH_S = 1.0  # how long a replica may take to see what another has stored

_metadata = MetaData()
revocations = Table(
    "revocations", _metadata, Column("subject", Text, primary_key=True), Column("generation", Integer, nullable=False)
)
entities = Table(
    "entities",
    _metadata,
    Column("code", Text, primary_key=True),
    Column("version", Integer, nullable=False),
    Column("document", Text, nullable=False),
)
ACCESS_TABLES = TableSet("access", _metadata, COMMON_MIGRATIONS / "access")

# Generations and versions only rise, so these sums change whenever a row does.
_STAMP = select(
    select(func.sum(revocations.c.generation)).scalar_subquery(), select(func.sum(entities.c.version)).scalar_subquery()
)


class Access:
    def __init__(self, generations: Mapping[str, int], known: Iterable[EntityChanged]) -> None:
        self._generations = generations
        self.entities = {each.code: each for each in known}
        self.resolve = lru_cache(maxsize=4096)(self._resolve)

    def participants_of(self, entity: str) -> frozenset[str]:
        """Itself and its principals, less any that are terminated."""
        principals = {code for code, each in self.entities.items() if entity in each.agents}
        return frozenset({entity, *principals} - {code for code, each in self.entities.items() if each.terminated})

    def providers_of(self, entity: str) -> frozenset[str]:
        """A provider that no entity lists belongs to the entity with the same code."""
        holders = {provider: code for code, each in self.entities.items() for provider in each.providers}
        return frozenset(provider for provider, code in ({entity: entity} | holders).items() if code == entity)

    def _resolve(self, caller: Caller) -> Caller:
        if caller.generation < self._generations.get(caller.subject, 0):
            raise InvalidTokenError("The token has been revoked.")
        if Role.TRADER in caller.roles:
            return replace(caller, participants=self.participants_of(caller.own_entity))
        if Role.TRANSMISSION in caller.roles:
            return replace(caller, providers=self.providers_of(caller.own_entity))
        return caller


@dataclass
class _AccessCache:
    access: Access | None = None
    stamp: tuple[object, ...] = ()
    read_at_s: float = 0  # when that reading began
    changed_at_s: float = 0  # when this replica last stored a change

    def note_change(self) -> None:
        self.changed_at_s = time.monotonic()


@per_runtime
def _cache_of(_runtime: Runtime) -> _AccessCache:
    return _AccessCache()


async def read_access(session: Session) -> Access:
    generations = {row["subject"]: row["generation"] for row in await session.rows(select(revocations))}
    return Access(
        generations, map(EntityChanged.model_validate_json, await session.values(select(entities.c.document)))
    )


async def current_access(runtime: Runtime) -> Access:
    cache, now_s = _cache_of(runtime), time.monotonic()
    if cache.access and cache.read_at_s > max(now_s - _FRESH_S, cache.changed_at_s):
        return cache.access
    async with runtime.read() as session:
        stamp = tuple((await session.execute(_STAMP)).one())
        access = cache.access if cache.access and cache.stamp == stamp else await read_access(session)
    cache.access, cache.stamp, cache.read_at_s = access, stamp, now_s
    return access


async def store_revocation(tx: Transaction, revoked: TokensRevoked) -> None:
    await tx.upsert(revocations, [revoked.model_dump()], if_greater="generation")
    _read_again(tx)


async def store_entity(tx: Transaction, entity: EntityChanged) -> None:
    row = {"code": entity.code, "version": entity.version, "document": entity.model_dump_json()}
    await tx.upsert(entities, [row], if_greater="version")
    _read_again(tx)


def _read_again(tx: Transaction) -> None:
    tx.after_commit.append(_cache_of(tx.runtime).note_change)
