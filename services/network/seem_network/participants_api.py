from collections.abc import Callable
from datetime import datetime
from typing import Annotated

from fastapi import Query

from seem_common.auth.tokens import SEEM_ROLES, Caller, Role
from seem_common.events.network import ParticipantRegistered
from seem_common.http.paging import Page, PageQuery, page_of, read_page
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.market_state.replicas import maps, registrations, registry, version_in_force
from seem_common.runtime import Runtime
from seem_market.admission import Sanction, doubts_about, missing_facts, status_of
from seem_market.intervals import market_day
from seem_market.values import Code
from seem_network import participants
from seem_network.models import (
    Decision,
    FullRegistration,
    NewParticipant,
    ParticipantDetails,
    Registration,
    Termination,
)

router = api_router("network")
RuntimeDep = Annotated[Runtime, runtime_of("network")]
Admin = Annotated[Caller, allow(Role.ADMIN)]
Anyone = Annotated[Caller, allow(*SEEM_ROLES)]
Shown = FullRegistration | Registration


@router.post("/participants", status_code=201)
async def register_participant(runtime: RuntimeDep, caller: Admin, new: NewParticipant) -> Shown:
    """The answer's `missing` says what is still needed before it can trade."""
    async with runtime.write() as tx:
        registered = await participants.register(tx, new.code, new, caller)
    return (await _viewer(runtime, caller))(registered)


@router.get("/participants")
async def list_participants(runtime: RuntimeDep, caller: Anyone, page: Annotated[PageQuery, Query()]) -> Page[Shown]:
    async with runtime.read() as session:
        if not await version_in_force(session, maps):
            return page_of([], str, page)
    view, read = await _viewer(runtime, caller), ParticipantRegistered.model_validate_json
    return await read_page(runtime, registrations(), [registry.c.code], page, lambda row: view(read(row["document"])))


@router.get("/participants/{code:path}")
async def get_participant(runtime: RuntimeDep, caller: Anyone, code: Code) -> Shown:
    async with runtime.read() as session:
        registered = await participants.get_participant(session, code)
    return (await _viewer(runtime, caller))(registered)


@router.put("/participants/{code:path}")
async def amend_participant(runtime: RuntimeDep, caller: Admin, code: Code, details: ParticipantDetails) -> Shown:
    """Replace all the facts of its application."""
    async with runtime.write() as tx:
        registered = await participants.amend(tx, code, details, caller)
    return (await _viewer(runtime, caller))(registered)


@router.post("/participants/{code:path}/suspend")
async def suspend_participant(runtime: RuntimeDep, caller: Admin, code: Code, decision: Decision) -> Shown:
    """Cancel its open orders, and refuse new ones. It can still read its records."""
    return await _decide(runtime, caller, code, "suspended", decision)


@router.post("/participants/{code:path}/reinstate")
async def reinstate_participant(runtime: RuntimeDep, caller: Admin, code: Code, decision: Decision) -> Shown:
    return await _decide(runtime, caller, code, None, decision)


@router.post("/participants/{code:path}/terminate")
async def terminate_participant(runtime: RuntimeDep, caller: Admin, code: Code, decision: Termination) -> Shown:
    """Cancel its orders, and end its and its agents' access to its records, for good (Appendix C, 14.0)."""
    if decision.effective_from is None:
        return await _decide(runtime, caller, code, "terminated", decision)
    return await _schedule(runtime, caller, code, decision.effective_from, decision)


@router.post("/participants/{code:path}/withdraw-termination")
async def withdraw_termination(runtime: RuntimeDep, caller: Admin, code: Code, decision: Decision) -> Shown:
    """Call off a termination that was dated ahead. The orders that it cancelled stay cancelled."""
    return await _schedule(runtime, caller, code, None, decision)


async def _schedule(runtime: Runtime, caller: Caller, code: str, start: datetime | None, why: Decision) -> Shown:
    async with runtime.write() as tx:
        registered = await participants.schedule_termination(tx, code, start, why.reason, caller)
    return (await _viewer(runtime, caller))(registered)


async def _decide(runtime: Runtime, caller: Caller, code: str, sanction: Sanction | None, why: Decision) -> Shown:
    async with runtime.write() as tx:
        registered = await participants.decide(tx, code, sanction, why.reason, caller)
    return (await _viewer(runtime, caller))(registered)


async def _viewer(runtime: Runtime, caller: Caller) -> Callable[[ParticipantRegistered], Shown]:
    async with runtime.read() as session:
        terms = (await participants.open_maps(runtime, session)).networks[0], runtime.settings.min_counterparties
        registered = {each.code for each in await participants.read_registry(session) if each.sanction != "terminated"}
    today = market_day(await runtime.clock.now())

    def view(each: ParticipantRegistered) -> Shown:
        is_own = each.code in caller.participants or (
            Role.SECURITY_ADMIN in caller.roles and each.code == caller.entity
        )
        kind = FullRegistration if caller.oversees or is_own else Registration
        doubts = doubts_about(each.agreement_date, each.enabling_agreements, registered, today)
        found = {"status": status_of(each, *terms), "missing": missing_facts(each, *terms), "warnings": doubts}
        return kind.model_validate(vars(each) | found)

    return view
