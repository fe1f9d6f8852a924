from seem_common.bus.envelope import Event
from seem_common.events.base import Contact
from seem_market.intervals import Instant


class TokensRevoked(Event):
    """The account's tokens of any earlier generation no longer work."""

    type = "seem.tokens.revoked.v1"
    topic = "seem.identity.revocations"

    subject: str
    generation: int

    @property
    def key(self) -> str:
        return self.subject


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
