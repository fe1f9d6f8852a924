"""Tells those concerned of each change in who can act for a company, or in one of the market's roles."""

import uuid
from collections.abc import Iterable

from seem_common.auth.access import read_access
from seem_common.auth.tokens import Caller, Role
from seem_common.events.identity import AccessAction, AccessChanged
from seem_common.runtime import Transaction

_WATCHING_THE_STAFF = (Role.ADMIN, Role.AUDITOR)


async def announce(
    tx: Transaction,
    by: Caller,
    action: AccessAction,
    target: str,
    description: str,
    entity: str | None,
    roles: Iterable[str] = (),
    also_to: Iterable[str] = (),
) -> None:
    """A company is told in all its feeds. `roles` are an account's, and count only if it has no entity."""
    entities: set[str] = set()
    providers: frozenset[str] = frozenset()
    to_roles = {*also_to} if entity else {*also_to, *roles, *_WATCHING_THE_STAFF}
    if entity:
        access = await read_access(tx)
        # An account that the administrator makes for an agent can trade for the agent's principals too.
        reaches_principals = by.holds(Role.ADMIN) and target.startswith(("user:", "client:"))
        entities = set(access.auction_parties_of(entity)) if reaches_principals else {entity}
        providers = access.providers_of(entity)
    tx.publish(
        AccessChanged(
            id=str(uuid.uuid4()),
            action=action,
            target=target,
            entity=entity,
            description=description,
            changed_at=tx.now,
            changed_by=by.subject,
            by_administrator=by.holds(Role.ADMIN),
            to_entities=sorted(entities),
            to_providers=sorted(providers),
            to_roles=sorted(to_roles),
        )
    )
