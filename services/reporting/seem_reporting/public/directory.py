"""The public lists of members and participants, with their contacts (manual §2.3, §5.1)."""

from datetime import date
from typing import Annotated, Literal

from fastapi import Query
from pydantic import BaseModel

from seem_common.auth.access import current_access
from seem_common.events.base import Contact
from seem_common.events.network import ParticipantRegistered
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.routes import PUBLIC, api_router
from seem_common.market_state.replicas import cached_map, maps, registrations, registry, version_in_force
from seem_market.admission import status_of
from seem_market.intervals import first_open_interval
from seem_reporting.api import RuntimeDep

router = api_router("reporting")


class PublicContact(BaseModel):
    """Without the cell phone."""

    name: str
    title: str | None
    email: str
    phone: str


class Member(BaseModel):
    code: str
    name: str | None
    contacts: list[PublicContact]
    providers: list[str]


class ListedParticipant(BaseModel):
    code: str
    name: str | None
    status: Literal["active", "suspended"]
    is_member: bool
    agreement_date: date | None
    contacts: list[PublicContact]


def _public(contacts: tuple[Contact, ...]) -> list[PublicContact]:
    return [PublicContact.model_validate(vars(each)) for each in contacts]


@router.get("/public/members", dependencies=[PUBLIC])
async def list_members(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[Member]:
    members = [
        Member(code=each.code, name=each.name, contacts=_public(each.contacts), providers=list(each.providers))
        for each in (await current_access(runtime)).entities.values()
        if each.is_member
    ]
    return page_of(members, lambda each: each.code, page)


@router.get("/public/participants", dependencies=[PUBLIC])
async def list_public_participants(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[ListedParticipant]:
    """Those who have been admitted, as of the next open interval. Applicants and former participants are left out."""
    start, entities = first_open_interval(await runtime.clock.now()), (await current_access(runtime)).entities
    async with runtime.read() as session:
        version = await version_in_force(session, maps, start) or await version_in_force(session, maps)
        network = await cached_map(runtime, session, version)
        rows = await session.rows(registrations(await version_in_force(session, registry, start)))
    listed = []
    for each in (ParticipantRegistered.model_validate_json(row["document"]) for row in rows):
        status = status_of(each, network, runtime.settings.min_counterparties) if network else "pending"
        entity = entities.get(each.code)
        if status in ("active", "suspended") and not (entity and entity.terminated):
            known = {"status": status, "is_member": bool(entity and entity.is_member)}
            listed.append(ListedParticipant.model_validate(vars(each) | known | {"contacts": _public(each.contacts)}))
    return page_of(listed, lambda each: each.code, page)
