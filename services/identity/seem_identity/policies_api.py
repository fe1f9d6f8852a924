"""Taking sole control of one's accounts, requiring a second factor, and the administrators' way back in."""

import secrets
from datetime import datetime, timedelta
from typing import Annotated

from fastapi import Query
from pydantic import Field, StrictBool
from sqlalchemy import select

from seem_common.auth.announcing import announce
from seem_common.auth.audit_log import record
from seem_common.auth.tokens import INDEPENDENT_ROLES, OVERSEERS, Caller, Role
from seem_common.db.database import Values
from seem_common.events.identity import AccessAction
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router
from seem_common.runtime import Transaction
from seem_identity import store
from seem_identity.api import Admin, RuntimeDep
from seem_identity.policies import AccountPolicy, Recovery, owners_of, policies_of, read_policy, store_policy
from seem_identity.tables import accounts, agents, policies
from seem_market.values import Code, Remark, Value, shown

router = api_router("identity")
Owner = Annotated[Caller, allow(Role.SECURITY_ADMIN, *INDEPENDENT_ROLES)]
Reader = Annotated[Caller, allow(Role.SECURITY_ADMIN, Role.AUCTION_MONITOR, *OVERSEERS)]

RECOVERY_LASTS = timedelta(days=7)
SETTLING_IN = timedelta(days=7)
"""So that one administrator cannot make a second, and approve its own request before anyone has noticed."""


class PolicyChange(Value):
    """What is left out stays as it is."""

    sole_control: StrictBool | None = Field(default=None, description="The administrator can then change none of them.")
    requires_second_factor: StrictBool | None = Field(default=None, description="Of users. API clients have none.")


class ChangedPolicy(AccountPolicy):
    warnings: list[str] = Field(description="The ways in that remain for an administrator.")


class RecoveryRequest(Value):
    owner: Remark = Field(examples=["entity:P1", "role:auditor"])
    reason: Remark


@router.get("/account-policies")
async def list_policies(
    runtime: RuntimeDep, caller: Reader, page: Annotated[PageQuery, Query()]
) -> Page[AccountPolicy]:
    """Your own, if you have set one. An overseer gets them all."""
    own = None if caller.oversees else frozenset(owners_of(caller.entity, caller.roles))
    matching, read = where_given(policies, owner=own), AccountPolicy.model_validate_json
    return await read_page(runtime, matching, [policies.c.owner], page, lambda row: read(row["document"]))


@router.patch("/account-policy")
async def change_policy(runtime: RuntimeDep, caller: Owner, wanted: PolicyChange) -> ChangedPolicy:
    """For your company's accounts, or for those of your role. Users who lack a required factor are signed out."""
    async with runtime.write() as tx:
        await tx.lock("accounts")
        policy, *others = await policies_of(tx, caller.entity, caller.roles)
        if others or caller.holds(Role.ADMIN):
            raise Problem("forbidden", "Use an account that has only one of the market's roles.")
        own, before = await _accounts_of(tx, policy), policy.model_copy()
        if wanted.sole_control is False:
            policy.sole_control_since = policy.recovery = None
        elif wanted.sole_control and not policy.sole_control_since:
            _require_unshared(own, policy)
            policy.sole_control_since = tx.now
        if wanted.requires_second_factor is not None:
            policy.requires_second_factor = wanted.requires_second_factor
        if policy.requires_second_factor and not before.requires_second_factor:
            for user in (each for each in own if each["kind"] == "user" and each["totp_step"] is None):
                await store.revoke_tokens(tx, store.subject_of(user))
        if policy != before:
            await _store(tx, caller, "policy_changed", policy, _in_words(policy))
        return ChangedPolicy(**vars(policy), warnings=await _ways_in(tx, policy, caller))


@router.post("/recoveries", status_code=201)
async def request_recovery(runtime: RuntimeDep, caller: Admin, request: RecoveryRequest) -> AccountPolicy:
    """Ask to end an owner's sole control. It is told, and so are the auditors and the regulator."""
    async with runtime.write() as tx:
        await tx.lock("accounts")
        policy = await read_policy(tx, request.owner)
        if not policy.sole_control_since:
            raise Problem.about("wrong_state", "owner", f"{shown(request.owner)} has not taken sole control")
        await _require_established(tx, caller, policy.sole_control_since)
        policy.recovery = Recovery(
            id=secrets.token_hex(12),
            reason=request.reason,
            requested_at=tx.now,
            requested_by=caller.subject,
            expires_at=tx.now + RECOVERY_LASTS,
        )
        description = f"An administrator asks to end the sole control of {policy.name}: {request.reason}"
        await _store(tx, caller, "recovery_requested", policy, description)
    return policy


@router.post("/recoveries/{recovery_id}/approval")
async def approve_recovery(runtime: RuntimeDep, caller: Admin, recovery_id: Code) -> AccountPolicy:
    """As a second administrator, end the sole control. The owner can take it again."""
    async with runtime.write() as tx:
        await tx.lock("accounts")
        for policy in map(AccountPolicy.model_validate_json, await tx.values(select(policies.c.document))):
            if (recovery := policy.recovery) and recovery.id == recovery_id and policy.sole_control_since:
                if recovery.expires_at <= tx.now:
                    raise Problem("wrong_state", "The request has expired. Make a new one.")
                if recovery.requested_by == caller.subject:
                    raise Problem("forbidden", "You asked for this recovery, so another administrator must approve it.")
                await _require_established(tx, caller, policy.sole_control_since)
                policy.sole_control_since = policy.recovery = None
                both = f"{recovery.requested_by} and {caller.subject}"
                description = f"{both} have ended the sole control of {policy.name}: {recovery.reason}"
                await _store(tx, caller, "recovery_approved", policy, description)
                return policy
    raise Problem("not_found", f"No recovery {shown(recovery_id)} awaits approval.")


async def _require_established(tx: Transaction, admin: Caller, controlled_since: datetime) -> None:
    kind, _, name = admin.subject.partition(":")
    user = await tx.row(select(accounts).where(store.named("user", name), store.ACTIVE)) if kind == "user" else None
    if user is None:
        raise Problem("wrong_state", "A recovery takes two people. Sign in as a user, and not as an API client.")
    granted_at = user["granted_at"] or user["created_at"]
    if granted_at >= controlled_since and granted_at + SETTLING_IN > tx.now:
        detail = "Your account was made or reset after the sole control began, so it can take part only from"
        raise Problem("forbidden", f"{detail} {(granted_at + SETTLING_IN).isoformat()}.")


async def _accounts_of(tx: Transaction, policy: AccountPolicy) -> list[Values]:
    rows = await tx.rows(select(accounts).filter_by(entity=policy.entity).where(store.ACTIVE).order_by(accounts.c.name))
    return [dict(row) for row in rows if policy.owner in owners_of(row["entity"], row["roles"].split())]


def _require_unshared(own: list[Values], policy: AccountPolicy) -> None:
    """An account with two of the market's roles would be nobody's to disable."""
    if not policy.entity and (shared := [store.subject_of(each) for each in own if [each["roles"]] != policy.roles]):
        raise Problem("wrong_state", f"{', '.join(shared)} must first lose this role, or its others.")


async def _ways_in(tx: Transaction, policy: AccountPolicy, caller: Caller) -> list[str]:
    """An administrator who made an account can have changed its password too, so every older account is named."""
    own, since, warnings = await _accounts_of(tx, policy), policy.sole_control_since, []
    if since is None:
        return []
    subjects = set(map(store.subject_of, own))
    if known := [store.subject_of(each) for each in own if each["secret_set_by"] not in subjects]:
        warnings.append(f"Someone else may know the password or secret of {', '.join(known)}. Replace or disable them.")
    older = {store.subject_of(each) for each in own if each["created_at"] <= since}
    if others := sorted(older - {caller.subject, *known}):
        warnings.append(f"An administrator could have made {', '.join(others)}. Disable any that you do not know.")
    warnings.append("A webhook outlasts the account that made it. Delete any at /webhooks that you do not know.")
    if Role.AUDITOR in policy.roles and not (await read_policy(tx, "role:regulator")).sole_control_since:
        warnings.append("The administrator can still make itself a regulator, who reads all that you do.")
    for agent in await tx.values(select(agents.c.agent).filter_by(principal=policy.entity)):
        if not (await read_policy(tx, f"entity:{agent}")).sole_control_since:
            warnings.append(f"Your agent {agent} has not taken sole control of its accounts.")
    return warnings


def _in_words(policy: AccountPolicy) -> str:
    control = (
        "has sole control of its accounts"
        if policy.sole_control_since
        else "lets the administrator manage its accounts"
    )
    second_factor = "requires a" if policy.requires_second_factor else "requires no"
    return f"From now on {policy.name} {control}, and {second_factor} second factor."


async def _store(tx: Transaction, by: Caller, action: AccessAction, policy: AccountPolicy, description: str) -> None:
    await store_policy(tx, policy)
    record(tx, by, policy.entity, action, policy.owner, description=description)
    await announce(tx, by, action, policy.owner, description, policy.entity, policy.roles, also_to=OVERSEERS)
