from seem_common.bus.envelope import Event
from seem_common.events.base import IntervalEvent, Record, Tally
from seem_market.capacity import final_atc_mw, providers_of_limits
from seem_market.intervals import Instant
from seem_market.money import Dollars, LossFactor
from seem_market.network import Network

OVERRIDES_PER_EVENT = 500


class AtcValues(Record):
    """What a provider has said about one segment or interface."""

    id: str
    provider: str
    posted_mw: int | None
    override_mw: int | None
    posted_at: Instant | None = None
    posted_by: str | None = None
    override_at: Instant | None = None  # also of the change that cleared it
    override_by: str | None = None


class ProviderLosses(Record):
    provider: str
    rate: Dollars
    factor_pct: LossFactor
    # Of the rate's posting, and also of the factor's where the next three are None.
    effective_from: Instant | None = None
    changed_at: Instant | None = None
    changed_by: str | None = None
    factor_effective_from: Instant | None = None
    factor_changed_at: Instant | None = None
    factor_changed_by: str | None = None


class OverrideChange(Record):
    number: int  # a higher one replaces a lower for the time that they share
    id: str
    provider: str
    starts_at: Instant
    ends_at: Instant
    mw: int | None  # None clears the override
    changed_at: Instant
    changed_by: str


class AtcOverridden(Event):
    """Overrides as they were made, for their history. What counts at a gate is in `LimitsFrozen`."""

    type = "seem.atc.overridden.v1"
    topic = "seem.transmission.overrides"

    changes: tuple[OverrideChange, ...]

    @property
    def key(self) -> str:
        return self.changes[0].provider


class LimitsFrozen(IntervalEvent):
    """The providers' values at the gate. The engine makes them final, on the map that intake's seal names."""

    type = "seem.limits.frozen.v1"
    topic = "seem.transmission.limits"

    atc: tuple[AtcValues, ...]
    losses: tuple[ProviderLosses, ...]

    def posted_and_override_mw(self, network: Network) -> tuple[dict[str, int], dict[str, int]]:
        """Values count only while their provider owns the segment. On a shared interface the least counts."""
        owners = providers_of_limits(network)
        posted: dict[str, int] = {}
        override: dict[str, int] = {}
        for each in self.atc:
            for values, mw in ((posted, each.posted_mw), (override, each.override_mw)):
                if mw is not None and each.provider in owners.get(each.id, ()):
                    values[each.id] = min(mw, values.get(each.id, mw))
        return posted, override

    def final_mw(self, network: Network) -> dict[str, int | None]:
        posted, override = self.posted_and_override_mw(network)
        return final_atc_mw(network, posted, override, with_losses={each.provider for each in self.losses})

    def tally(self) -> Tally:
        atc = [("atc", each.id, each.provider, each.posted_mw, each.override_mw) for each in self.atc]
        losses = [("losses", each.provider, f"{each.rate:.2f}", f"{each.factor_pct:.4f}") for each in self.losses]
        return Tally.of([*atc, *losses])


class TransmissionSealed(IntervalEvent):
    type = "seem.transmission.sealed.v1"
    topic = "seem.transmission.seals"

    limits: Tally
