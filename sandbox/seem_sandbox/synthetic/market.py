"""Draws each hour's ATC and losses, and each interval's orders.

Every member has draws of its own, so a change to one member, or to the network, leaves the others' orders as they were.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cache
from random import Random
from typing import NamedTuple

from seem_market.case import Case
from seem_market.losses import Losses
from seem_market.network import Network
from seem_market.orders import BLOCK_MW, Order, Side
from seem_market.participants import Participant
from seem_sandbox.books import load_map, make_losses, make_participants
from seem_sandbox.synthetic.areas import Load, area_of, marginal_cost
from seem_sandbox.synthetic.zones import ZONES

_MEMBERS_SEED = 2026
_GUEST_ACTIVITY = 0.3  # of a member in a zone that is another's own
_STEPS = 3  # the most orders on one side at one location, each priced further from its cost
_FIRST_MARGIN = 0.5  # $/MWh
_STEP_MARGIN = 2.5
_COST_NOISE = 4.0  # the standard deviation of a member's cost about its area's
_MEDIAN_MW = 28
_MOST_MW = 400
_IN_FULL_SHARE = 0.05
_CAPPED_SHARE = 0.1


class Activity(NamedTuple):
    """A member's chance of making each of its orders at one location, and how its cost differs from the area's."""

    member: str
    side: Side
    location: str
    chance: float
    cost_offset: float = 0


@dataclass(frozen=True)
class SyntheticMarket:
    network: Network
    participants: tuple[Participant, ...]
    activities: tuple[Activity, ...]
    fixed_atc_mw: Mapping[str, int | None] = field(default_factory=dict)
    atc_factors: Mapping[str, Decimal] = field(default_factory=dict)  # by provider
    fixed_losses: Mapping[str, Losses] = field(default_factory=dict)

    def zones_of_members(self) -> dict[str, list[str]]:
        zone_at = self.network.zone_of_location
        return {each.code: [zone_at[source].code for source in each.sources] for each in self.participants}

    def posted_atc_mw(self, hour: datetime, seed: int) -> dict[str, int]:
        """Of every segment. One that has no limit of its own can still be posted, as an interface's."""
        rng, posted = Random(f"atc {seed} {hour.isoformat()}"), {}
        for segment, usual_mw in zip(self.network.segments, _usual_atc_mw(), strict=True):
            factor = self.atc_factors.get(self.network.zone_by_code[segment.zone].provider, 1)
            mw = round(usual_mw * rng.uniform(0.6, 1.4) * float(factor))
            posted[segment.id] = 0 if rng.random() < ZONES[segment.zone].no_atc_share else mw
        return posted

    def atc_mw(self, hour: datetime, seed: int) -> dict[str, int | None]:
        """Of every segment and interface. None is no limit."""
        posted = {**self.posted_atc_mw(hour, seed), **self.fixed_atc_mw}
        of_segments = {each.id: None if each.unlimited else posted[each.id] for each in self.network.segments}
        of_interfaces = {each.id: posted[each.posted_as] for each in self.network.interfaces if each.posted_as}
        return {**of_segments, **of_interfaces, **self.fixed_atc_mw}

    def losses(self, load: Load) -> dict[str, Losses]:
        """A provider's factor is fixed, and its rate is the marginal cost in its first zone."""
        areas = {zone.provider: area_of(zone.balancing_area) for zone in reversed(self.network.zones)}
        return {
            provider: Losses(rate=_dollars(marginal_cost(area, load[area])), factor_pct=_loss_factors()[provider])
            for provider, area in areas.items()
        } | dict(self.fixed_losses)

    def orders(self, start: datetime, load: Load, seed: int) -> tuple[Order, ...]:
        return tuple(order for each in self.activities for order in self._orders_of(each, start, load, seed))

    def _orders_of(self, activity: Activity, start: datetime, load: Load, seed: int) -> Iterator[Order]:
        member, side, location, chance, cost_offset = activity
        rng = Random(f"orders {seed} {start.isoformat()} {member} {location}")
        if not (steps := [step for step in range(_STEPS) if rng.random() < chance]):
            return
        zone = self.network.zone_of_location[location]
        area = area_of(zone.balancing_area)
        # Both of its sides start from one cost, so that it never bids above its own offer.
        noise = Random(f"cost {seed} {start.isoformat()} {member} {zone.code}").gauss(cost_offset, _COST_NOISE)
        for step in steps:
            margin = (_FIRST_MARGIN + step * _STEP_MARGIN) * (1 if side == "offer" else -1)
            price = _dollars(marginal_cost(area, load[area]) + noise + margin)
            mw = min(rng.lognormvariate(0, 0.6) * _MEDIAN_MW, _MOST_MW)
            is_capped = side == "offer" and rng.random() < _CAPPED_SHARE
            yield Order(
                id=f"{member}-{location}-{step + 1}",
                side=side,
                participant=member,
                location=location,
                mw=BLOCK_MW * max(round(mw / BLOCK_MW), 1),
                price=price,
                in_full=rng.random() < _IN_FULL_SHARE,
                max_price=price + _dollars(rng.uniform(1, 8)) if is_capped else None,
            )

    def empty_case(self, hour: datetime, load: Load, seed: int) -> Case:
        """What an hour's four intervals share."""
        return Case(
            interval_start=hour,
            network=self.network,
            atc_mw=self.atc_mw(hour, seed),
            losses=self.losses(load),
            participants=self.participants,
            orders=(),
        )


def _dollars(amount: float) -> Decimal:
    return Decimal(round(amount * 100)).scaleb(-2)


def activities_in(member: str, zone: str, share: float, cost_offset: float = 0) -> tuple[Activity, Activity]:
    """`share` is how active it is beside the zone's own utility."""
    return (
        Activity(member, "offer", f"{zone}.GEN", share * ZONES[zone].offers, cost_offset),
        Activity(member, "bid", f"{zone}.LOAD", share * ZONES[zone].bids, cost_offset),
    )


@cache
def todays_market() -> SyntheticMarket:
    """The 2026 map, with 24 members. The first 16 are the zones' own utilities, in the map's order."""
    network = load_map("southeast-2026")
    participants = make_participants(network, Random(_MEMBERS_SEED))
    owners = {zone.code: each.code for zone, each in zip(network.zones, participants, strict=False)}
    activities: list[Activity] = []
    for each in participants:
        for zone in (network.zone_of_location[source].code for source in each.sources):
            activities += activities_in(each.code, zone, 1 if owners[zone] == each.code else _GUEST_ACTIVITY)
    return SyntheticMarket(network, participants, tuple(activities))


@cache
def _usual_atc_mw() -> tuple[float, ...]:
    """Of each segment: drawn once about its zone's median, and the same in every run."""
    segments = todays_market().network.segments
    return tuple(ZONES[each.zone].median_atc_mw * Random(each.id).lognormvariate(0, 1) for each in segments)


@cache
def _loss_factors() -> dict[str, Decimal]:
    drawn = make_losses(todays_market().network, Random(_MEMBERS_SEED))
    return {provider: each.factor_pct for provider, each in drawn.items()}
