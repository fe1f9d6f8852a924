"""The registry. Each change is a version, which applies from the first interval whose gate is still open."""

from datetime import datetime

from seem_common.auth.announcing import announce
from seem_common.auth.audit_log import record
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session, Values
from seem_common.events.identity import AccessAction
from seem_common.events.network import ParticipantRegistered
from seem_common.http.problems import Problem, refused_as
from seem_common.market_state.gate import require_open
from seem_common.market_state.replicas import (
    MapTimeline,
    find_participant,
    read_timeline,
    registrations,
    registry,
    store_participant,
    version_in_force,
)
from seem_common.runtime import Runtime, Transaction
from seem_market.admission import Sanction
from seem_market.intervals import first_open_interval
from seem_market.network import require_known
from seem_market.values import FieldError, shown
from seem_network.models import ParticipantDetails

_POLL_S = 1.0


async def open_maps(runtime: Runtime, session: Session) -> MapTimeline:
    timeline = await read_timeline(runtime, session, first_open_interval(await runtime.clock.now()))
    if not timeline.networks:
        raise Problem("no_network", "No map is loaded yet, so there are no sources or sinks.")
    return timeline


async def get_participant(session: Session, code: str) -> ParticipantRegistered:
    if participant := await find_participant(session, code):
        return participant
    raise Problem("not_found", f"There is no participant {shown(code)}.")


async def register(tx: Transaction, code: str, details: ParticipantDetails, by: Caller) -> ParticipantRegistered:
    await tx.lock("registry")
    if await find_participant(tx, code):
        raise Problem.about("duplicate", "code", f"participant {shown(code)} is already registered")
    facts = await _checked(tx, code, details)
    record(tx, by, code, "participant_registered", code, **facts)
    return await _add_version(tx, code, facts, by)


async def amend(tx: Transaction, code: str, details: ParticipantDetails, by: Caller) -> ParticipantRegistered:
    old = (await _lock(tx, code)).model_dump()
    facts = await _checked(tx, code, details)
    record(tx, by, code, "participant_amended", code, **{name: new for name, new in facts.items() if new != old[name]})
    return await _add_version(tx, code, {**old, **facts}, by)


async def decide(
    tx: Transaction, code: str, sanction: Sanction | None, reason: str, by: Caller
) -> ParticipantRegistered:
    """Suspend or terminate a participant; with None, lift its suspension."""
    old = await _lock(tx, code)
    if old.sanction == sanction:
        return old
    record(tx, by, code, f"participant_{sanction or 'reinstated'}", code, reason=reason)
    terminates_at = None if sanction == "terminated" else old.terminates_at
    return await _add_version(tx, code, {**vars(old), "sanction": sanction, "terminates_at": terminates_at}, by)


async def schedule_termination(
    tx: Transaction, code: str, start: datetime | None, reason: str, by: Caller
) -> ParticipantRegistered:
    """From the interval that begins at `start`. With None, call the termination off."""
    old = await _lock(tx, code)
    if start:
        require_open("effective_from", start, first_open_interval(tx.now))
    if old.terminates_at == start:
        return old
    action: AccessAction = "termination_scheduled" if start else "termination_withdrawn"
    record(tx, by, code, action, code, reason=reason, effective_from=start)
    when = f"ends at {start.isoformat()}" if start else "goes on"
    await announce(tx, by, action, code, f"Its participation in the 15-minute market {when}: {reason}", code)
    return await _add_version(tx, code, {**vars(old), "terminates_at": start}, by)


async def read_registry(session: Session) -> list[ParticipantRegistered]:
    return [ParticipantRegistered.model_validate_json(row["document"]) for row in await session.rows(registrations())]


def _next_step(participant: ParticipantRegistered, now: datetime) -> Values | None:
    """It stops trading once its last gate has closed, and loses its access only when its last interval has flowed."""
    if participant.terminates_at is None:
        return None
    if participant.terminates_at <= now:
        return {"sanction": "terminated", "terminates_at": None}
    if participant.terminates_at <= first_open_interval(now) and participant.sanction != "terminated":
        return {"sanction": "terminated"}
    return None


async def carry_out_terminations(runtime: Runtime) -> None:
    version, leaving = 0, list[ParticipantRegistered]()

    async def step() -> None:
        nonlocal version, leaving
        async with runtime.read() as session:
            if (newest := await version_in_force(session, registry)) != version:
                leaving, version = [each for each in await read_registry(session) if each.terminates_at], newest
        now = await runtime.clock.now()
        for code in (each.code for each in leaving if _next_step(each, now)):
            async with runtime.write() as tx:
                await tx.lock("registry")
                old = await get_participant(tx, code)
                if changes := _next_step(old, tx.now):
                    await _add_version(tx, code, {**vars(old), **changes}, Caller(old.changed_by, frozenset(), None))

    await runtime.repeat(step, idle_s=_POLL_S)


async def _lock(tx: Transaction, code: str) -> ParticipantRegistered:
    await tx.lock("registry")
    participant = await get_participant(tx, code)
    if participant.sanction == "terminated":
        raise Problem("wrong_state", f"Participant {shown(code)} is terminated, which is final.")
    return participant


async def _checked(tx: Transaction, code: str, details: ParticipantDetails) -> Values:
    locations = {each for network in (await open_maps(tx.runtime, tx)).networks for each in network.zone_of_location}
    with refused_as("invalid_location"):
        require_known("sources", "location", details.sources, locations)
        require_known("sinks", "location", details.sinks, locations)
    for field in ("enabling_agreements", "affiliates"):
        if code in getattr(details, field):
            raise FieldError(field, "a participant cannot list itself")
    return details.model_dump(exclude={"code"})


async def _add_version(tx: Transaction, code: str, facts: Values, by: Caller) -> ParticipantRegistered:
    stamp = {
        "code": code,
        "version": await version_in_force(tx, registry) + 1,
        "effective_from": first_open_interval(tx.now),
        "changed_at": tx.now,
        "changed_by": by.subject,
    }
    event = ParticipantRegistered.model_validate({**facts, **stamp})
    await store_participant(tx, event)
    tx.publish(event)
    return event
