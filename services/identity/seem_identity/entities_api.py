from datetime import date, datetime
from typing import Annotated, Self

from fastapi import Query
from pydantic import BaseModel, Field, StrictBool, model_validator
from sqlalchemy import RowMapping, or_, select

from seem_common.auth.access import entities as entity_copies
from seem_common.auth.tokens import Caller
from seem_common.db.database import Values
from seem_common.events.base import Contact
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_common.http.scope import visible_entities
from seem_identity import entities
from seem_identity.api import Admin, Manager, Reader, RuntimeDep
from seem_identity.tables import agents
from seem_market.admission import NewContact
from seem_market.intervals import market_day
from seem_market.values import Code, FieldError, Value, require_unique

router = api_router("identity")


class EntityDetails(Value):
    name: Code
    is_member: StrictBool = Field(default=False, description="Members are listed in public, with their contacts.")
    contacts: tuple[NewContact, ...] = Field(default=(), max_length=20)
    providers: tuple[Code, ...] = Field(default=(), max_length=100, description="Its transmission staff act for these.")

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        require_unique("providers", "", self.providers)
        return self


class Entity(BaseModel):
    code: str
    name: str | None
    is_member: bool
    contacts: tuple[Contact, ...]
    providers: tuple[str, ...]
    agents: tuple[str, ...]
    terminated: bool


class Declaration(Value):
    """The principal's Declaration of Authority (manual §2.5, Appendix E)."""

    signed_on: date
    signed_by: Code
    title: Code | None = Field(default=None, description="Of the person who signed it.")

    def as_stored(self, now: datetime) -> str:
        if self.signed_on > market_day(now):
            raise FieldError("signed_on", "is in the future")
        return self.model_dump_json()


class NewAgent(Value):
    agent: Code
    principal: Code | None = Field(default=None, description="A security administrator's own entity, by default.")
    relationship: Code | None = None
    declaration: Declaration | None = None


class Appointment(BaseModel):
    principal: str
    agent: str
    relationship: str | None
    appointed_at: datetime
    appointed_by: str
    declaration: Declaration | None = None
    warnings: list[str] = []

    @classmethod
    def from_row(cls, row: Values | RowMapping) -> Self:
        if row["declaration"] is None:
            return cls.model_validate({**row, "warnings": ["No Declaration of Authority is on record."]})
        return cls.model_validate({**row, "declaration": Declaration.model_validate_json(row["declaration"])})


@router.put("/entities/{code:path}")
async def describe_entity(runtime: RuntimeDep, caller: Admin, code: Code, details: EntityDetails) -> Entity:
    """Set a company's name, membership and providers. An unlisted provider is held by the entity of its code."""
    async with runtime.write() as tx:
        return Entity(**vars(await entities.describe(tx, code, details.model_dump(), caller)))


@router.get("/entities")
async def list_entities(runtime: RuntimeDep, caller: Reader, page: Annotated[PageQuery, Query()]) -> Page[Entity]:
    matching, key = where_given(entity_copies, code=visible_entities(caller)), [entity_copies.c.code]
    return await read_page(runtime, matching, key, page, lambda row: Entity.model_validate_json(row["document"]))


@router.post("/agents", status_code=201)
async def appoint_agent(runtime: RuntimeDep, caller: Manager, new: NewAgent) -> Appointment:
    """From now on the agent's traders can act for the principal, by naming it as `participant` (manual §2.5)."""
    principal = _principal(caller, new.principal, may_be=[new.principal or caller.entity])
    async with runtime.write() as tx:
        declaration = new.declaration.as_stored(tx.now) if new.declaration else None
        appointed = await entities.appoint(tx, principal, new.agent, new.relationship, caller, declaration)
    return Appointment.from_row(appointed)


@router.put("/agents/{agent:path}/declaration")
async def record_declaration(
    runtime: RuntimeDep, caller: Manager, agent: Code, declaration: Declaration, principal: Code | None = None
) -> Appointment:
    """Record the Declaration of Authority for an agent that is already appointed, or replace it."""
    principal = _principal(caller, principal, may_be=[principal or caller.entity])
    async with runtime.write() as tx:
        stored = declaration.as_stored(tx.now)
        return Appointment.from_row(await entities.record_declaration(tx, principal, agent, stored, caller))


@router.get("/agents")
async def list_agents(runtime: RuntimeDep, caller: Reader, page: Annotated[PageQuery, Query()]) -> Page[Appointment]:
    """Your agents, and your principals."""
    query = select(agents)
    if not caller.oversees:
        query = query.where(or_(agents.c.principal == caller.entity, agents.c.agent == caller.entity))
    return await read_page(runtime, query, list(agents.primary_key), page, Appointment.from_row)


@router.delete("/agents/{agent:path}")
async def revoke_agent(runtime: RuntimeDep, caller: Manager, agent: Code, principal: Code | None = None) -> Appointment:
    """Either side can end it. Orders that the agent placed stay on the book."""
    principal = _principal(caller, principal, may_be=[principal or caller.entity, agent])
    async with runtime.write() as tx:
        return Appointment.from_row(await entities.revoke(tx, principal, agent, caller))


def _principal(caller: Caller, named: str | None, may_be: list[str | None]) -> str:
    if caller.entity is not None and caller.entity not in may_be:
        raise Problem.about("forbidden", "principal", "you manage only your own entity's agents")
    if principal := named or caller.entity:
        return principal
    raise FieldError("principal", "is required")
