"""Accounts: making, changing and disabling them."""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, func, select, update

from seem_common.auth.access import revocations, store_revocation
from seem_common.auth.announcing import announce
from seem_common.auth.audit_log import record, record_uncounted
from seem_common.auth.credentials import Credentials
from seem_common.auth.limits import ACCOUNTS
from seem_common.auth.tokens import ENTITY_ROLES, INDEPENDENT_ROLES, Caller, Role
from seem_common.db.database import Session, Values
from seem_common.events.identity import AccessAction, TokensRevoked
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, Transaction
from seem_identity.hashing import hash_secret
from seem_identity.models import AccountChange, Kind, NewAccount, check_duties
from seem_identity.policies import require_control
from seem_identity.tables import accounts
from seem_identity.throttle import reset_failures
from seem_market.values import shown

ACTIVE = accounts.c.disabled_at.is_(None)
NO_SECOND_FACTOR = {"totp_secret": None, "totp_step": None}
_COMMAND_LINE = Caller("command line", frozenset([Role.ADMIN]), None)


def named(kind: Kind, name: str) -> ColumnElement[bool]:
    return (accounts.c.kind == kind) & (accounts.c.name == name)


def subject_of(row: Values) -> str:
    return f"{row['kind']}:{row['name']}"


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
        "secret_set_by": by.subject,
        "granted_at": now,
        **NO_SECOND_FACTOR,
    }


def _grantable(by: Caller) -> list[Role]:
    if by.holds(Role.ADMIN):
        return list(Role)
    return list(ENTITY_ROLES) if by.entity else [role for role in INDEPENDENT_ROLES if role in by.roles]


def _check_grant(by: Caller, roles: frozenset[Role], entity: str | None) -> None:
    if by.entity and entity != by.entity:
        raise Problem.about("forbidden", "entity", f"you manage only the accounts of {shown(by.entity)}")
    if not roles.issubset(_grantable(by)):
        raise Problem.about("forbidden", "roles", f"you can grant only {', '.join(_grantable(by))}")
    check_duties(roles, entity)


async def create(runtime: Runtime, kind: Kind, name: str, secret: str, new: NewAccount, by: Caller) -> Values:
    row = await _new_row(kind, name, secret, new, by, await runtime.clock.now())
    async with runtime.write() as tx:
        await tx.lock("accounts")
        await require_control(tx, by, row["entity"], new.roles)
        if not await tx.insert_new(accounts, row):
            raise Problem.about("duplicate", "username", f"{shown(name)} is taken")
        active = select(func.count()).select_from(accounts).filter_by(entity=row["entity"]).where(ACTIVE)
        if await tx.value(active) > runtime.settings.max_accounts:
            raise ACCOUNTS.refusal(runtime.settings)
        record(tx, by, row["entity"], "account_created", subject_of(row), roles=sorted(new.roles))
        await _announce(tx, by, "account_created", row, f"It was made, with the roles: {row['roles']}.")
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
            subject = subject_of(row)
            record_uncounted(
                tx, _COMMAND_LINE, row["entity"], "account_provisioned", subject, roles=row["roles"].split()
            )
            if revoke:
                await revoke_tokens(tx, subject)
                await _announce(tx, _COMMAND_LINE, "secret_replaced", row, "Its password or secret was replaced.")


async def has_admin(session: Session) -> bool:
    return any(Role.ADMIN in roles.split() for roles in await session.values(select(accounts.c.roles).where(ACTIVE)))


async def change(
    runtime: Runtime, kind: Kind, name: str, wanted: AccountChange, secret: str | None, by: Caller
) -> Values:
    """New roles or a new secret revoke the account's tokens."""
    changes = wanted.model_dump(include={"description"}, exclude_unset=True)
    secret_hash = secret and await hash_secret(kind, secret)
    async with runtime.write() as tx:
        row = await _lock_active(tx, kind, name, by)
        if wanted.roles is not None and wanted.roles != set(row["roles"].split()):
            _check_grant(by, wanted.roles, row["entity"])
            await require_control(tx, by, row["entity"], wanted.roles)
            changes["roles"] = " ".join(sorted(wanted.roles))
            description = f"Its roles were: {row['roles']}. They are now: {changes['roles']}."
            await _announce(tx, by, "account_changed", row, description, new_roles=changes["roles"])
        if changes or secret_hash:
            record(tx, by, row["entity"], "account_changed", subject_of(row), new_secret=bool(secret), **changes)
        if secret_hash:
            changes |= {"secret_hash": secret_hash, "secret_set_by": by.subject}
            await _announce(tx, by, "secret_replaced", row, "Its password or secret was replaced.")
        if secret_hash or "roles" in changes:
            changes["granted_at"] = tx.now
        if changes:
            await _update(tx, row, changes)
    return {**row, **changes}


async def change_own_password(runtime: Runtime, name: str, password: str, by: Caller) -> None:
    secret_hash = await hash_secret("user", password)
    async with runtime.write() as tx:
        await tx.lock("accounts")
        own = update(accounts).where(named("user", name))
        await tx.execute(own.values(secret_hash=secret_hash, secret_set_by=by.subject))
        await revoke_tokens(tx, by.subject)
        record(tx, by, by.entity, "account_changed", by.subject, new_secret=True)


async def remove_second_factor(runtime: Runtime, name: str, by: Caller) -> Values:
    async with runtime.write() as tx:
        row = await _lock_active(tx, "user", name, by)
        if row["totp_secret"]:
            await clear_second_factor(tx, row, by)
    return {**row, **NO_SECOND_FACTOR}


async def clear_second_factor(tx: Transaction, row: Values, by: Caller) -> None:
    await _update(tx, row, NO_SECOND_FACTOR)
    record(tx, by, row["entity"], "second_factor_removed", subject_of(row))
    await _announce(tx, by, "second_factor_removed", row, "Its second factor was removed.")


async def disable(runtime: Runtime, kind: Kind, name: str, by: Caller) -> Values:
    async with runtime.write() as tx:
        row = await _lock(tx, kind, name, by)
        if row["disabled_at"]:
            return row
        changes = {"disabled_at": tx.now, "disabled_by": by.subject}
        await _update(tx, row, changes)
        record_uncounted(tx, by, row["entity"], "account_disabled", subject_of(row))
        await _announce(tx, by, "account_disabled", row, "It was disabled.")
    return {**row, **changes}


async def _lock(tx: Transaction, kind: Kind, name: str, by: Caller) -> Values:
    """An account that is not the caller's to manage is answered like one that does not exist."""
    await tx.lock("accounts")
    row = await tx.row(select(accounts).where(named(kind, name)))
    if row is None or by.entity not in (None, row["entity"]) or not {*row["roles"].split()} <= {*_grantable(by)}:
        raise Problem("not_found", f"There is no {kind} {shown(name)}.")
    await require_control(tx, by, row["entity"], row["roles"].split())
    return dict(row)


async def _lock_active(tx: Transaction, kind: Kind, name: str, by: Caller) -> Values:
    row = await _lock(tx, kind, name, by)
    if row["disabled_at"]:
        raise Problem("wrong_state", f"The {kind} {shown(name)} is disabled.")
    return row


async def _update(tx: Transaction, row: Values, changes: Values) -> None:
    await tx.execute(update(accounts).where(named(row["kind"], row["name"])).values(changes))
    if Role.ADMIN in row["roles"].split() and not await has_admin(tx):
        raise Problem("last_admin", "This is the last administrator. Make another one first.")
    if changes.keys() - {"description"}:
        await revoke_tokens(tx, subject_of(row))


async def _announce(
    tx: Transaction, by: Caller, action: AccessAction, row: Values, description: str, new_roles: str = ""
) -> None:
    roles = [*row["roles"].split(), *new_roles.split()]
    await announce(tx, by, action, subject_of(row), description, row["entity"], roles)


async def revoke_tokens(tx: Transaction, subject: str) -> None:
    [raised] = await tx.add_to(revocations, "generation", [{"subject": subject, "generation": 1}])
    revoked = TokensRevoked.model_validate(raised)
    await store_revocation(tx, revoked)
    await reset_failures(tx, subject)
    tx.publish(revoked)
