"""Companies: their membership, the providers that they hold, and their agents. Each change reaches every service."""

from collections.abc import AsyncIterator

from sqlalchemy import Table, delete, select, update

from seem_common.auth.access import entities, read_access, revocations, sign_outs, store_entity
from seem_common.auth.announcing import announce
from seem_common.auth.audit_log import record, record_uncounted
from seem_common.auth.tokens import Caller
from seem_common.bus.envelope import Event
from seem_common.db.database import Session, Values
from seem_common.db.keyset import scan, scan_events
from seem_common.events.auction import AuctionParticipantChanged
from seem_common.events.identity import EntityChanged, SignedOut, TokensRevoked
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, Transaction
from seem_identity.policies import require_control
from seem_identity.tables import accounts, agents, company_codes
from seem_market.values import FieldError, shown

MOST_AGENTS = 20


async def describe(tx: Transaction, code: str, details: Values, by: Caller) -> EntityChanged:
    await tx.lock("entities")
    for document in await tx.values(select(entities.c.document).where(entities.c.code != code)):
        other = EntityChanged.model_validate_json(document)
        for provider in set(other.providers).intersection(details["providers"]):
            raise Problem.about("duplicate", "providers", f"{shown(provider)} is held by {shown(other.code)}")
    access = await read_access(tx)
    before = set(access.entities[code].providers) if code in access.entities else set()
    for provider in sorted(before.symmetric_difference(details["providers"]) - {code}):
        old, new = (code, provider) if provider in before else (provider, code)  # if unlisted, it is its own holder
        for told in (old, new):
            await _require_control(tx, by, told)
            await announce(tx, by, "provider_moved", provider, f"It has moved from {old} to {new}.", told)
    record(tx, by, code, "entity_described", code, **details)
    return await _add_version(tx, code, by.subject, details)


async def appoint(
    tx: Transaction, principal: str, agent: str, relationship: str | None, by: Caller, declaration: str | None = None
) -> Values:
    await tx.lock("entities")
    await _require_control(tx, by, principal)
    if agent == principal:
        raise FieldError("agent", "an entity cannot be its own agent")
    for field, code in ("principal", principal), ("agent", agent):
        if not await _is_known(tx, code):  # a mistyped code must not hand authority to whoever gets it later
            raise FieldError(field, f"unknown entity {shown(code)}")
    stamp = {"appointed_at": tx.now, "appointed_by": by.subject}
    row = {"principal": principal, "agent": agent, "relationship": relationship, "declaration": declaration, **stamp}
    if not await tx.insert_new(agents, row):
        raise Problem.about("duplicate", "agent", f"{shown(agent)} is already an agent of {shown(principal)}")
    record(tx, by, principal, "agent_appointed", agent, declaration=declaration)
    await announce(tx, by, "agent_appointed", agent, f"It can now trade for {principal}.", principal)
    await _announce_agents(tx, principal, by)
    return row


async def record_declaration(tx: Transaction, principal: str, agent: str, declaration: str, by: Caller) -> Values:
    await _require_control(tx, by, principal)
    appointment = update(agents).filter_by(principal=principal, agent=agent)
    row = await tx.row(appointment.values(declaration=declaration).returning(agents))
    if row is None:
        raise Problem("not_found", f"{shown(agent)} is not an agent of {shown(principal)}.")
    record(tx, by, principal, "declaration_recorded", agent, declaration=declaration)
    await announce(tx, by, "declaration_recorded", agent, "Its Declaration of Authority was recorded.", principal)
    return dict(row)


async def revoke(tx: Transaction, principal: str, agent: str, by: Caller) -> Values:
    await tx.lock("entities")
    await _require_control(tx, by, principal)
    row = await tx.row(delete(agents).filter_by(principal=principal, agent=agent).returning(agents))
    if row is None:
        raise Problem("not_found", f"{shown(agent)} is not an agent of {shown(principal)}.")
    record_uncounted(tx, by, principal, "agent_revoked", agent)
    await announce(tx, by, "agent_revoked", agent, f"It can no longer trade for {principal}.", principal)
    await _announce_agents(tx, principal, by)
    return dict(row)


async def follow_participant(tx: Transaction, participant: ParticipantRegistered) -> None:
    """A participant is an entity from the start. Termination is final, so the order of events does not matter."""
    await tx.lock("entities")
    known = await _find(tx, participant.code)
    terminated = participant.sanction == "terminated" and not participant.terminates_at
    if known is None or (terminated and not known.terminated):
        changes = {"terminated": terminated, "name": known.name if known else participant.name}
        await _add_version(tx, participant.code, participant.changed_by, changes)


async def follow_map(tx: Transaction, loaded: MapLoaded) -> None:
    for provider in sorted(loaded.network.providers):
        await tx.insert_new(company_codes, {"code": provider})


async def follow_auction_participant(tx: Transaction, registered: AuctionParticipantChanged) -> None:
    await tx.insert_new(company_codes, {"code": registered.code})


async def is_company(session: Session, code: str) -> bool:
    return bool(await _find(session, code) or await session.row(select(company_codes).filter_by(code=code)))


async def _require_control(tx: Transaction, by: Caller, entity: str) -> None:
    """An agent, or a provider's holder, acts for a company as its own accounts do."""
    await tx.lock("accounts")
    await require_control(tx, by, entity)


async def _announce_agents(tx: Transaction, principal: str, by: Caller) -> None:
    appointed = await tx.values(select(agents.c.agent).filter_by(principal=principal).order_by(agents.c.agent))
    if len(appointed) > MOST_AGENTS:
        raise Problem("limit_reached", f"An entity can have {MOST_AGENTS} agents.")
    await _add_version(tx, principal, by.subject, {"agents": appointed})


async def _is_known(tx: Transaction, code: str) -> bool:
    return await is_company(tx, code) or bool(await tx.row(select(accounts.c.name).filter_by(entity=code).limit(1)))


async def _find(session: Session, code: str) -> EntityChanged | None:
    document = await session.value(select(entities.c.document).where(entities.c.code == code))
    return EntityChanged.model_validate_json(document) if document else None


async def _add_version(tx: Transaction, code: str, by: str, changes: Values) -> EntityChanged:
    old = await _find(tx, code)
    stamp = {"code": code, "version": old.version + 1 if old else 1, "changed_at": tx.now, "changed_by": by}
    event = EntityChanged.model_validate({**(vars(old) if old else {}), **changes, **stamp})
    await store_entity(tx, event)
    tx.publish(event)
    return event


async def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    async for entity in scan_events(runtime, {entities: EntityChanged}):
        yield entity
    kinds: dict[Table, type[Event]] = {revocations: TokensRevoked, sign_outs: SignedOut}
    for table, kind in kinds.items():
        async for rows in scan(runtime, select(table), list(table.primary_key), size=500):
            for row in rows:
                yield kind.model_validate(row)
