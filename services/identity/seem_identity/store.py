"""Accounts: making them, signing in, and disabling them."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, select, update

from seem_common.credentials import Credentials
from seem_common.database import Session, Values
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime
from seem_common.tokens import Caller, Role
from seem_identity.hashing import hash_secret, verify_secret
from seem_identity.models import NAME, Kind, NewAccount
from seem_identity.tables import accounts
from seem_market.values import shown

_ACTIVE = accounts.c.disabled_at.is_(None)


def _named(kind: Kind, name: str) -> ColumnElement[bool]:
    return (accounts.c.kind == kind) & (accounts.c.name == name)


async def _new_row(kind: Kind, name: str, secret: str, new: NewAccount, by: str, now: datetime) -> dict[str, Any]:
    return {
        "kind": kind,
        "name": name,
        "secret_hash": await hash_secret(kind, secret),
        "roles": " ".join(sorted(new.roles)),
        "entity": new.entity,
        "description": new.description,
        "created_at": now,
        "created_by": by,
        "disabled_at": None,
        "disabled_by": None,
    }


async def create(runtime: Runtime, kind: Kind, name: str, secret: str, new: NewAccount, by: str) -> Values:
    row = await _new_row(kind, name, secret, new, by, await runtime.clock.now())
    async with runtime.write() as tx:
        if not await tx.insert_new(accounts, row):
            raise Problem.about("duplicate", "username", f"{shown(name)} is taken")
    return row


async def provision(runtime: Runtime, credentials: Sequence[Credentials]) -> None:
    """Make these credentials work, in place of any with the same names. Only the command line can call this."""
    now = await runtime.clock.now()
    pending = []
    for each in credentials:
        new = NewAccount(roles=frozenset([each.role]), entity=each.entity)
        pending.append(_new_row("client", each.client_id, each.client_secret, new, "command line", now))
        pending.append(_new_row("user", each.username, each.password, new, "command line", now))
    rows = await asyncio.gather(*pending)
    async with runtime.write() as tx:
        await tx.upsert(accounts, rows)


async def sign_in(runtime: Runtime, kind: Kind, name: str, secret: str) -> Caller | None:
    name = name.lower()
    row = None
    if NAME.fullmatch(name):
        async with runtime.read() as session:
            row = await session.row(select(accounts).where(_named(kind, name), _ACTIVE))
    if await verify_secret(kind, secret, row["secret_hash"] if row else None) and row:
        return Caller(f"{kind}:{name}", frozenset(row["roles"].split()), row["entity"])
    return None


async def has_admin(session: Session) -> bool:
    return any(Role.ADMIN in roles.split() for roles in await session.values(select(accounts.c.roles).where(_ACTIVE)))


async def disable(runtime: Runtime, kind: Kind, name: str, by: str) -> Values:
    async with runtime.write() as tx:
        await tx.lock("admins")
        await tx.execute(update(accounts).where(_named(kind, name), _ACTIVE).values(disabled_at=tx.now, disabled_by=by))
        row = await tx.row(select(accounts).where(_named(kind, name)))
        if row is None:
            raise Problem("not_found", f"There is no {kind} {shown(name)}.")
        if not await has_admin(tx):
            raise Problem("last_admin", "This is the last administrator. Make another one first.")
    return dict(row)
