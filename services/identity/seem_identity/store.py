"""Accounts: making, changing and disabling them."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func, select, update

from seem_common.auth.access import revocations, store_revocation
from seem_common.auth.audit_log import record, record_uncounted
from seem_common.auth.credentials import Credentials
from seem_common.auth.limits import ACCOUNTS
from seem_common.auth.tokens import ENTITY_ROLES, Caller, Role
from seem_common.db.database import Session, Values
from seem_common.events.identity import TokensRevoked
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, Transaction
from seem_identity.hashing import hash_secret
from seem_identity.models import AccountChange, Kind, NewAccount, check_duties
from seem_identity.tables import accounts
from seem_identity.throttle import reset_failures
from seem_market.values import shown

ACTIVE = accounts.c.disabled_at.is_(None)
_COMMAND_LINE = Caller("command line", frozenset([Role.ADMIN]), None)


def named(kind: Kind, name: str) -> ColumnElement[bool]:
    return (accounts.c.kind == kind) & (accounts.c.name == name)


async def _new_row(kind: Kind, name: str, secret: str, new: NewAccount, by: Caller, now: datetime) -> dict[str, Any]:
    entity = new.entity or by.entity
    _check_grant(by, new.roles, entity)
    return {
        "kind": kind,
        "name": name,
        "secret_hash": await hash_secret(kind, secret),
        "roles": " ".join(sorted(new.roles)),
        "entity": entity,
        "description": new.description,
        "created_at": now,
        "created_by": by.subject,
        "disabled_at": None,
        "disabled_by": None,
    }


def _check_grant(by: Caller, roles: frozenset[Role], entity: str | None) -> None:
    if Role.ADMIN not in by.roles:
        if entity != by.entity:
            raise Problem.about("forbidden", "entity", f"you manage only the accounts of {shown(by.entity)}")
        if not roles.issubset(ENTITY_ROLES):
            raise Problem.about("forbidden", "roles", f"you can grant only {', '.join(ENTITY_ROLES)}")
    check_duties(roles, entity)


async def create(runtime: Runtime, kind: Kind, name: str, secret: str, new: NewAccount, by: Caller) -> Values:
    row = await _new_row(kind, name, secret, new, by, await runtime.clock.now())
    async with runtime.write() as tx:
        if not await tx.insert_new(accounts, row):
            raise Problem.about("duplicate", "username", f"{shown(name)} is taken")
        await tx.lock("accounts")
        active = select(func.count()).select_from(accounts).filter_by(entity=row["entity"]).where(ACTIVE)
        if await tx.value(active) > runtime.settings.max_accounts:
            raise ACCOUNTS.refusal(runtime.settings)
        record(tx, by, row["entity"], "account_created", f"{kind}:{name}", roles=sorted(new.roles))
    return row


async def provision(runtime: Runtime, credentials: Sequence[Credentials], *, revoke: bool = False) -> None:
    """Make these credentials work, in place of any with the same names. Only the command line can call this."""
    now = await runtime.clock.now()
    pending = []
    for each in credentials:
        new = NewAccount(roles=frozenset([each.role]), entity=each.entity)
        pending.append(_new_row("client", each.client_id, each.client_secret, new, _COMMAND_LINE, now))
        pending.append(_new_row("user", each.username, each.password, new, _COMMAND_LINE, now))
    rows = await asyncio.gather(*pending)
    async with runtime.write() as tx:
        await tx.upsert(accounts, rows)
        for row in rows:
            subject = f"{row['kind']}:{row['name']}"
            record_uncounted(
                tx, _COMMAND_LINE, row["entity"], "account_provisioned", subject, roles=row["roles"].split()
            )
            if revoke:
                await _revoke_tokens(tx, subject)


async def has_admin(session: Session) -> bool:
    return any(Role.ADMIN in roles.split() for roles in await session.values(select(accounts.c.roles).where(ACTIVE)))


async def change(
    runtime: Runtime, kind: Kind, name: str, wanted: AccountChange, secret: str | None, by: Caller
) -> Values:
    """New roles or a new secret revoke the account's tokens."""
    changes = wanted.model_dump(include={"description"}, exclude_unset=True)
    if secret is not None:
        changes["secret_hash"] = await hash_secret(kind, secret)
    async with runtime.write() as tx:
        row = await _lock(tx, kind, name, by)
        if row["disabled_at"]:
            raise Problem("wrong_state", f"The {kind} {shown(name)} is disabled.")
        if wanted.roles is not None and wanted.roles != set(row["roles"].split()):
            _check_grant(by, wanted.roles, row["entity"])
            changes["roles"] = " ".join(sorted(wanted.roles))
        if changes:
            shown_changes = {key: value for key, value in changes.items() if key != "secret_hash"}
            record(tx, by, row["entity"], "account_changed", f"{kind}:{name}", new_secret=bool(secret), **shown_changes)
            await _update(tx, row, changes)
    return {**row, **changes}


async def disable(runtime: Runtime, kind: Kind, name: str, by: Caller) -> Values:
    async with runtime.write() as tx:
        row = await _lock(tx, kind, name, by)
        if row["disabled_at"]:
            return row
        changes = {"disabled_at": tx.now, "disabled_by": by.subject}
        await _update(tx, row, changes)
        record_uncounted(tx, by, row["entity"], "account_disabled", f"{kind}:{name}")
    return {**row, **changes}


async def _lock(tx: Transaction, kind: Kind, name: str, by: Caller) -> Values:
    """Another entity's account is answered like one that does not exist."""
    await tx.lock("accounts")
    row = await tx.row(select(accounts).where(named(kind, name)))
    if row is None or (by.entity is not None and row["entity"] != by.entity):
        raise Problem("not_found", f"There is no {kind} {shown(name)}.")
    return dict(row)


async def _update(tx: Transaction, row: Values, changes: Values) -> None:
    await tx.execute(update(accounts).where(named(row["kind"], row["name"])).values(changes))
    if Role.ADMIN in row["roles"].split() and not await has_admin(tx):
        raise Problem("last_admin", "This is the last administrator. Make another one first.")
    if changes.keys() - {"description"}:
        await _revoke_tokens(tx, f"{row['kind']}:{row['name']}")


async def _revoke_tokens(tx: Transaction, subject: str) -> None:
    [raised] = await tx.add_to(revocations, "generation", [{"subject": subject, "generation": 1}])
    revoked = TokensRevoked.model_validate(raised)
    await store_revocation(tx, revoked)
    await reset_failures(tx, subject)
    tx.publish(revoked)
