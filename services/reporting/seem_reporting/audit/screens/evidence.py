"""What the screens look at, and the market's rules worked out independently from it.

Nothing in this package calls the code that the engine clears with, so that a mistake there is not repeated here.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from seem_common.events.engine import IntervalCertified, IntervalDecided
from seem_common.events.intake import IntakeSealed, ProfileChanged
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.tagging import Execution
from seem_common.events.transmission import LimitsFrozen
from seem_common.market_state.exchanges import FullExchange
from seem_market.network import Network, Zone
from seem_reporting.read_models.records import StoredOrder

LATEST_RULES = 2

_NO_MAP = Network(zones=(), segments=(), locations=())


class Link(NamedTuple):
    interval_start: datetime
    sequence: int
    previous_digest: str | None
    digest: str


@dataclass(frozen=True)
class Terms:
    """The map, the registry and the profiles that an interval had. Most have the same ones as the last."""

    loaded: MapLoaded | None
    admitted: Mapping[str, ParticipantRegistered]
    profiles: Mapping[str, ProfileChanged]
    min_counterparties: int
    _counts: dict[tuple[str, str], int] = field(default_factory=dict, init=False)

    @property
    def network(self) -> Network:
        return self.loaded.network if self.loaded else _NO_MAP

    @cached_property
    def zone_at(self) -> dict[str, Zone]:
        zones = {each.code: each for each in self.network.zones}
        return {each.code: zones[each.zone] for each in self.network.locations}

    @cached_property
    def zone_crossed(self) -> dict[str, Zone]:
        zones = {each.code: each for each in self.network.zones}
        return {each.id: zones[each.zone] for each in self.network.segments}

    def objection(self, seller: str, source: str, buyer: str, sink: str) -> str | None:
        """The participant-specific constraint that forbids a sale, if one does."""
        for one, other in ((seller, buyer), (buyer, seller)):
            if one not in self.admitted:
                return f"{one} is not admitted"
            if one not in self.profiles or other not in self.profiles[one].counterparties:
                return f"{one} has not enabled {other}"
        if source not in self.zone_at or sink not in self.zone_at:
            return "the source or the sink is not on the map"
        if (area := self.zone_at[sink].balancing_area) in self.profiles[seller].no_sell_to:
            return f"{seller} does not sell to {area}"
        if (area := self.zone_at[source].balancing_area) in self.profiles[buyer].no_buy_from:
            return f"{buyer} does not buy from {area}"
        return None

    def caps(self, offer: StoredOrder, sink: str) -> bool:
        """Whether the offer has a maximum price, and its seller applies that at this sink."""
        profile, zone = self.profiles.get(offer.participant), self.zone_at.get(sink)
        return bool(offer.max_price is not None and profile and zone and zone.balancing_area in profile.price_cap_areas)

    def counterparty_count(self, code: str, side: str) -> int:
        if (code, side) not in self._counts:
            others = (each for each in self.admitted if each != code and not self._are_affiliates(code, each))
            pairs = ((code, other) if side == "offer" else (other, code) for other in others)
            self._counts[code, side] = sum(self._could_sell(*pair) for pair in pairs) if code in self.admitted else 0
        return self._counts[code, side]

    def _are_affiliates(self, a: str, b: str) -> bool:
        records = (self.admitted, self.profiles)
        return any(one in each and other in each[one].affiliates for each in records for one, other in ((a, b), (b, a)))

    def _could_sell(self, seller: str, buyer: str) -> bool:
        ends = ((source, sink) for source in self.admitted[seller].sources for sink in self.admitted[buyer].sinks)
        return any(source != sink and not self.objection(seller, source, buyer, sink) for source, sink in ends)


class Match(NamedTuple):
    exchange: FullExchange
    offer: StoredOrder
    bid: StoredOrder


class Charge(NamedTuple):
    provider: str
    payer: str
    per_mwh: Fraction


class Direction(NamedTuple):
    """Who sells to whom, each with a zone: between the sale's two ends, or at its sink."""

    kind: Literal["ends", "sink"]
    seller: tuple[str, str]
    buyer: tuple[str, str]

    @property
    def reverse(self) -> "Direction":
        return Direction(self.kind, self.buyer, self.seller)


@dataclass(frozen=True)
class Evidence:
    """One interval, as intake, transmission, the engine and tagging each reported their own part of it."""

    start: datetime
    terms: Terms
    orders: Mapping[str, StoredOrder]  # those that stood at the gate
    exchanges: Sequence[FullExchange]
    executions: Mapping[str, Execution]
    limits: LimitsFrozen | None
    seal: IntakeSealed | None
    outcome: IntervalDecided | None
    links: Sequence[Link] = ()  # its own, and all with their sequence number or the one before
    edits: Sequence[str] = ()
    tags_are_due: bool = True
    has_ended: bool = True
    rules_version: int = LATEST_RULES
    certified: IntervalCertified | None = None

    @property
    def is_due_a_certificate(self) -> bool:
        """It is made after the result is out, and is given until the interval ends."""
        is_promised = self.outcome and self.outcome.outcome == "cleared" and self.outcome.inputs_root
        return bool(is_promised and (self.certified or self.has_ended))

    @cached_property
    def due_a_tag(self) -> list[FullExchange]:
        """Tagging reports a tag only once the authority has decided on it, which can take until the interval ends."""
        waiting = {id_ for id_, each in self.executions.items() if each.status == "pending" and not self.has_ended}
        return [each for each in self.exchanges if self.tags_are_due and each.id not in waiting]

    @cached_property
    def matches(self) -> list[Match]:
        """The exchanges whose orders are on record. The `volumes` screen reports the rest."""
        known = (each for each in self.exchanges if each.offer in self.orders and each.bid in self.orders)
        return [Match(each, self.orders[each.offer], self.orders[each.bid]) for each in known]

    @cached_property
    def matched_mw(self) -> Counter[str]:
        matched: Counter[str] = Counter()
        for each in self.exchanges:
            matched[each.offer] += each.mw
            matched[each.bid] += each.mw
        return matched

    @cached_property
    def used_mw(self) -> Counter[str]:
        used: Counter[str] = Counter()
        for each in self.exchanges:
            for segment in each.path:
                used[segment] += each.mw
        used.update({each.id: sum(used[id_] for id_ in each.segments) for each in self.terms.network.interfaces})
        return used

    @cached_property
    def atc_mw(self) -> dict[str, int | None]:
        """From what the providers posted. None is no limit."""
        network, crossed = self.terms.network, self.terms.zone_crossed
        members = {each.id: each.segments for each in network.interfaces}
        posted: dict[str, int] = {}
        override: dict[str, int] = {}
        for value in self.limits.atc if self.limits else ():
            segments = members.get(value.id, [value.id])
            if any(id_ in crossed and crossed[id_].provider == value.provider for id_ in segments):
                for known, mw in ((posted, value.posted_mw), (override, value.override_mw)):
                    if mw is not None:
                        known[value.id] = max(0, min(mw, known.get(value.id, mw)))
        atc: dict[str, int | None] = {}
        for segment in network.segments:
            usual = None if segment.unlimited else posted.get(segment.id, 0)
            atc[segment.id] = override.get(segment.id, usual) if crossed[segment.id].provider in self._losses else 0
        for each in network.interfaces:
            atc[each.id] = override.get(each.id, posted.get(each.posted_as or "", posted.get(each.id, 0)))
        return atc

    @cached_property
    def _losses(self) -> dict[str, Fraction]:
        posted = self.limits.losses if self.limits else ()
        return {each.provider: Fraction(each.rate) * Fraction(each.factor_pct) / 100 for each in posted}

    def directions(self, offer: StoredOrder, bid: StoredOrder) -> list[Direction]:
        """No sale may have the reverse of another's. Empty off the map; the `source_and_sink` screen reports that."""
        if offer.location not in self.terms.zone_at or bid.location not in self.terms.zone_at:
            return []
        source, sink = self.terms.zone_at[offer.location].code, self.terms.zone_at[bid.location].code
        between_ends = Direction("ends", (offer.participant, source), (bid.participant, sink))
        at_sink = Direction("sink", (offer.participant, sink), (bid.participant, sink))
        return [between_ends] if self.rules_version == 1 else [between_ends, at_sink]

    def charges(self, path: Sequence[str]) -> list[Charge] | None:
        """Manual §3.7.3, §4.1 and §4.2. None if the path leaves the map; the `network_map` screen reports that."""
        if not path or any(id_ not in self.terms.zone_crossed for id_ in path):
            return None
        zones = [self.terms.zone_crossed[id_] for id_ in path]
        is_sink_only = tuple(each.code for each in zones) in self.terms.network.sink_only_loss_paths
        charges: dict[str, Charge] = {}
        for zone in reversed(zones[-1:] if is_sink_only else zones):
            payer = "buyer" if zone.balancing_area == zones[-1].balancing_area else "seller"
            per_mwh = self._losses.get(zone.provider, Fraction(0))
            charges.setdefault(zone.provider, Charge(zone.provider, payer, per_mwh))
        return list(charges.values())
