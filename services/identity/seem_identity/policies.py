"""What a company, or an independent role, has decided about its own accounts, and who may therefore change them."""

from collections.abc import Iterable
from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import select

from seem_common.auth.tokens import INDEPENDENT_ROLES, Caller, Role
from seem_common.db.database import Session
from seem_common.http.problems import Problem
from seem_identity.tables import policies


class Recovery(BaseModel):
    id: str
    reason: str
    requested_at: datetime
    requested_by: str
    expires_at: datetime


class AccountPolicy(BaseModel):
    owner: str = Field(description="Such as `entity:P1` or `role:auditor`.")
    sole_control_since: datetime | None = Field(default=None, description="Null while the administrator has a say.")
    requires_second_factor: bool = False
    recovery: Recovery | None = Field(default=None, description="One that awaits a second administrator.")

    @property
    def entity(self) -> str | None:
        return self.owner.removeprefix("entity:") if self.owner.startswith("entity:") else None

    @property
    def roles(self) -> list[str]:
        return [] if self.entity else [self.owner.removeprefix("role:")]

    @property
    def name(self) -> str:
        return self.entity or f"the {self.roles[0]} role"


def owners_of(entity: str | None, roles: Iterable[str] = ()) -> list[str]:
    """Whose an account is. One of the administrator's own staff has no owner."""
    return [f"entity:{entity}"] if entity else [f"role:{role}" for role in sorted(roles) if role in INDEPENDENT_ROLES]


async def read_policy(session: Session, owner: str) -> AccountPolicy:
    document = await session.value(select(policies.c.document).filter_by(owner=owner))
    return AccountPolicy.model_validate_json(document) if document else AccountPolicy(owner=owner)


async def policies_of(session: Session, entity: str | None, roles: Iterable[str] = ()) -> list[AccountPolicy]:
    return [await read_policy(session, owner) for owner in owners_of(entity, roles)]


async def store_policy(session: Session, policy: AccountPolicy) -> None:
    await session.upsert(policies, [{"owner": policy.owner, "document": policy.model_dump_json()}])


async def require_control(session: Session, by: Caller, entity: str | None, roles: Iterable[str] = ()) -> None:
    """That the caller may change an account with this entity and these roles. Hold the `accounts` lock first."""
    is_admin = by.holds(Role.ADMIN)
    for policy in await policies_of(session, entity, roles):
        if policy.sole_control_since and is_admin:
            detail = f"Only {policy.name} controls its accounts. Two administrators can recover them at /recoveries."
            raise Problem("sole_control", detail)
        if not (policy.sole_control_since or policy.entity or is_admin):
            raise Problem("forbidden", f"The administrator manages {policy.name}, until it takes sole control.")
