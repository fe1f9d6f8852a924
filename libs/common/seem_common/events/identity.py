from typing import Literal

from seem_common.bus.envelope import Event
from seem_common.events.base import Contact
from seem_market.intervals import Instant

AccessAction = Literal[
    "account_created",
    "account_changed",
    "account_disabled",
    "secret_replaced",
    "second_factor_removed",
    "agent_appointed",
    "agent_revoked",
    "declaration_recorded",
    "provider_moved",
    "termination_scheduled",
    "termination_withdrawn",
    "policy_changed",
    "recovery_requested",
    "recovery_approved",
]


class TokensRevoked(Event):
    """The account's tokens of any earlier generation no longer work."""

    type = "seem.tokens.revoked.v1"
    topic = "seem.identity.revocations"

    subject: str
    generation: int

    @property
    def key(self) -> str:
        return self.subject


class SignedOut(Event):
    """The tokens of one sign-in no longer work."""

    type = "seem.session.ended.v1"
    topic = "seem.identity.revocations"

    session: str
    until_s: int  # wall time, by which they have all expired

    @property
    def key(self) -> str:
        return self.session


class AccessChanged(Event):
    """Who can act for a company, or in one of the market's roles, has changed. It names those who are to be told."""

    type = "seem.access.changed.v1"
    topic = "seem.identity.access"

    id: str
    action: AccessAction
    target: str
    entity: str | None
    description: str
    changed_at: Instant
    changed_by: str
    by_administrator: bool
    to_entities: tuple[str, ...]
    to_providers: tuple[str, ...]
    to_roles: tuple[str, ...]

    @property
    def key(self) -> str:
        return self.target


class EntityChanged(Event):
    """A company as it now stands."""

    type = "seem.entity.changed.v1"
    topic = "seem.identity.entities"

    code: str
    version: int
    changed_at: Instant
    changed_by: str
    name: str | None = None
    is_member: bool = False
    contacts: tuple[Contact, ...] = ()
    providers: tuple[str, ...] = ()
    agents: tuple[str, ...] = ()
    terminated: bool = False

    @property
    def key(self) -> str:
        return self.code
