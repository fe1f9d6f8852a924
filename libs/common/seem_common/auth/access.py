"""Each service's copy of what identity has decided: revoked tokens, agents, and who holds which providers."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from sqlalchemy import BigInteger, Column, Integer, MetaData, Table, Text, delete, func, select

from seem_common.auth.tokens import TRADING_STAFF, TRANSMISSION_STAFF, Caller, InvalidTokenError
from seem_common.db.database import Session
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.events.identity import EntityChanged, SignedOut, TokensRevoked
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
sign_outs = Table(
    "sign_outs", _metadata, Column("session", Text, primary_key=True), Column("until_s", BigInteger, nullable=False)
)
ACCESS_TABLES = TableSet("access", _metadata, COMMON_MIGRATIONS / "access")

# Generations and versions only rise, and a sign-out is deleted only for a later one, so these sums change with any row.
_STAMP = select(
    *(
        select(func.sum(column)).scalar_subquery()
        for column in (revocations.c.generation, entities.c.version, sign_outs.c.until_s)
    )
)


class Access:
    def __init__(
        self, generations: Mapping[str, int], known: Iterable[EntityChanged], signed_out: Iterable[str] = ()
    ) -> None:
        self._generations = generations
        self._signed_out = frozenset(signed_out)
        self.entities = {each.code: each for each in known}
        self.terminated = frozenset(code for code, each in self.entities.items() if each.terminated)
        self.resolve = lru_cache(maxsize=4096)(self._resolve)

    def auction_parties_of(self, entity: str) -> frozenset[str]:
        """Itself and its principals."""
        return frozenset({entity, *(code for code, each in self.entities.items() if entity in each.agents)})

    def participants_of(self, entity: str) -> frozenset[str]:
        """Itself and its principals, less any that have left the 15-minute market."""
        return self.auction_parties_of(entity) - self.terminated

    def providers_of(self, entity: str) -> frozenset[str]:
        """A provider that no entity lists belongs to the entity with the same code."""
        holders = {provider: code for code, each in self.entities.items() for provider in each.providers}
        return frozenset(provider for provider, code in ({entity: entity} | holders).items() if code == entity)

    def _resolve(self, caller: Caller) -> Caller:
        if caller.generation < self._generations.get(caller.subject, 0) or caller.session in self._signed_out:
            raise InvalidTokenError("The token has been revoked.")
        if caller.holds(*TRADING_STAFF):
            parties = self.auction_parties_of(caller.own_entity)
            return replace(caller, participants=parties - self.terminated, auction_parties=parties)
        if caller.holds(*TRANSMISSION_STAFF):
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
    known = map(EntityChanged.model_validate_json, await session.values(select(entities.c.document)))
    return Access(generations, known, await session.values(select(sign_outs.c.session)))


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


async def store_sign_out(tx: Transaction, signed_out: SignedOut) -> None:
    """It is kept only until the session's tokens have expired anyway."""
    await tx.lock("sign-outs")
    await tx.execute(delete(sign_outs).where(sign_outs.c.until_s < int(time.time())))
    await tx.insert_new(sign_outs, signed_out.model_dump())
    _read_again(tx)


async def store_entity(tx: Transaction, entity: EntityChanged) -> None:
    row = {"code": entity.code, "version": entity.version, "document": entity.model_dump_json()}
    await tx.upsert(entities, [row], if_greater="version")
    _read_again(tx)


def _read_again(tx: Transaction) -> None:
    tx.after_commit.append(_cache_of(tx.runtime).note_change)
