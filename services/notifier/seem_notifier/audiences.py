"""An audience is a participant's traders, a provider's staff, or one of the market's roles. Each has one feed."""

from seem_common.auth.access import Access
from seem_common.auth.tokens import AUCTION_OVERSEERS, Caller, Role
from seem_common.http.scope import acting_participant, acting_provider
from seem_market.values import Code, FieldError, Value

MARKET_ROLES = (Role.ADMIN, Role.AUDITOR)
LISTENERS = (Role.TRADER, Role.TRANSMISSION, *MARKET_ROLES, *AUCTION_OVERSEERS)


def of_participant(code: str) -> str:
    return f"participant:{code}"


def of_provider(code: str) -> str:
    return f"provider:{code}"


def of_role(role: Role) -> str:
    return f"role:{role}"


class AudienceChoice(Value):
    participant: Code | None = None
    provider: Code | None = None

    def for_caller(self, caller: Caller) -> str:
        """An agent names its principal, and a company with several providers names one."""
        if Role.TRADER in caller.roles:
            field = "participant"
        elif caller.entity:
            field = "provider"
        else:
            field = None
        for name in AudienceChoice.model_fields.keys() - {field}:
            if getattr(self, name) is not None:
                raise FieldError(name, "is not for your role")
        if field == "participant":
            return of_participant(acting_participant(caller, self.participant))
        if field == "provider":
            return of_provider(acting_provider(caller, self.provider))
        return min(all_of(caller))


def all_of(caller: Caller) -> frozenset[str]:
    roles = (of_role(role) for role in (*MARKET_ROLES, *AUCTION_OVERSEERS) if role in caller.roles)
    return frozenset([*map(of_participant, caller.participants), *map(of_provider, caller.providers), *roles])


def owner_of(audience: str) -> str | None:
    kind, _, code = audience.partition(":")
    return None if kind == "role" else code


def may_hear(access: Access, entity: str | None, audience: str) -> bool:
    """Whether the entity that made a webhook still acts for its audience."""
    kind, _, code = audience.partition(":")
    return entity is None or code in (access.participants_of if kind == "participant" else access.providers_of)(entity)
