from datetime import date

from seem_common.bus.envelope import Event
from seem_common.events.base import Contact
from seem_market.admission import Sanction
from seem_market.intervals import Instant, IntervalStart
from seem_market.network import Network


class MapLoaded(Event):
    type = "seem.map.loaded.v1"
    topic = "seem.network.maps"

    version: int
    effective_from: IntervalStart
    changed_at: Instant
    changed_by: str
    path_count: int
    network: Network

    @property
    def key(self) -> str:
        return str(self.version)


class ParticipantRegistered(Event):
    """A participant as it now stands. `version` counts the changes to the whole registry, from 1 and with no gap."""

    type = "seem.participant.registered.v1"
    topic = "seem.network.participants"

    version: int
    effective_from: IntervalStart
    changed_at: Instant
    changed_by: str
    code: str
    name: str | None
    sources: tuple[str, ...]
    sinks: tuple[str, ...]
    contacts: tuple[Contact, ...]
    security_admin: Contact | None
    confidential_readers: tuple[Contact, ...]
    agreement_date: date | None
    nfeets_agreements: tuple[str, ...]
    enabling_agreements: tuple[str, ...]
    affiliates: tuple[str, ...]
    sanction: Sanction | None = None
    terminates_at: IntervalStart | None = None
    """A termination that is dated ahead. It trades no interval from then on, and has its access until then."""

    @property
    def key(self) -> str:
        return self.code
