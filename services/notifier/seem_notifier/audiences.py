"""An audience is a company's trading, transmission or security staff, or one of the market's roles. Each has a feed."""

from seem_common.auction.scope import acting_party
from seem_common.auth.access import Access
from seem_common.auth.tokens import AUCTION_OVERSEERS, OVERSEERS, TRADING_STAFF, TRANSMISSION_STAFF, Caller, Role
from seem_common.http.scope import acting_provider
from seem_market.values import Code, FieldError, Value

MARKET_ROLES = OVERSEERS
ROLES_WITH_FEEDS = (*MARKET_ROLES, *AUCTION_OVERSEERS, Role.OPERATOR)
LISTENERS = (Role.TRADER, Role.TRANSMISSION, Role.SECURITY_ADMIN, *ROLES_WITH_FEEDS)
"""They can have webhooks."""
FEED_READERS = (*LISTENERS, Role.READER, Role.TRANSMISSION_READER)

_OF_THE_15_MINUTE_MARKET = ("order.", "exchange.", "interval.", "profile.")


def of_entity(code: str) -> str:
    """Its security administrators, who see no orders and no prices."""
    return f"entity:{code}"


def of_participant(code: str) -> str:
    return f"participant:{code}"


def of_provider(code: str) -> str:
    return f"provider:{code}"


def of_role(role: str) -> str:
    return f"role:{role}"


class AudienceChoice(Value):
    participant: Code | None = None
    provider: Code | None = None

    def for_caller(self, caller: Caller) -> str:
        """An agent names its principal, and a company with several providers names one.

        An account gets the operators' feed only if it has no other.
        """
        if caller.holds(*TRADING_STAFF):
            field = "participant"
        elif caller.holds(*TRANSMISSION_STAFF):
            field = "provider"
        else:
            field = None
        for name in AudienceChoice.model_fields.keys() - {field}:
            if getattr(self, name) is not None:
                raise FieldError(name, "is not for your role")
        if field == "participant":
            return of_participant(acting_party(caller, self.participant))
        if field == "provider":
            return of_provider(acting_provider(caller, self.provider))
        return min(all_of(caller) - {of_role(Role.OPERATOR)} or all_of(caller))


def all_of(caller: Caller) -> frozenset[str]:
    roles = [of_role(role) for role in ROLES_WITH_FEEDS if role in caller.roles]
    own = [of_entity(caller.own_entity)] if caller.holds(Role.SECURITY_ADMIN) else []
    return frozenset([*map(of_participant, caller.auction_parties), *map(of_provider, caller.providers), *own, *roles])


def owner_of(audience: str) -> str | None:
    kind, _, code = audience.partition(":")
    return None if kind == "role" else code


def may_hear(access: Access, entity: str | None, audience: str) -> bool:
    """Whether the entity that made a webhook still acts for its audience."""
    kind, _, code = audience.partition(":")
    if entity is None or kind == "entity":
        return True
    return code in (access.auction_parties_of(entity) if kind == "participant" else access.providers_of(entity))


def closed_types(access: Access, audience: str) -> tuple[str, ...]:
    """How the types begin that an audience may no longer read. Leaving the 15-minute market closes only its events."""
    kind, _, code = audience.partition(":")
    return _OF_THE_15_MINUTE_MARKET if kind == "participant" and code in access.terminated else ()
