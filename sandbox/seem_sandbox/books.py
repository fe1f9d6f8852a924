"""Seeded stand-ins for participants, ATC, losses and order books, for the demo and the benchmark."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from importlib.resources import files
from random import Random

from seem_market.case import Case
from seem_market.losses import Losses
from seem_market.money import to_cents
from seem_market.network import Network
from seem_market.orders import BLOCK_MW, Order, Side
from seem_market.participants import Participant
from seem_market.strict_json import parse_json

_USUAL_MW = (4, 8, 12, 20, 24, 40, 48, 52, 100)
_USUAL_MW_SHARE = 0.9  # of orders
_SECOND_ZONE_SHARE = 0.3  # of participants
_AFFILIATE_EVERY = 7  # every seventh participant is an affiliate of the one before it
_COUNTERPARTY_SHARE = 0.82  # of the other participants
_BARRED_AREA_SHARE = 0.07  # of balancing areas, for each participant and side
_CAPPED_AREA_SHARE = 0.45
_NO_ATC_SHARE = 0.09  # of segments and interfaces
_NO_ATC_SHARE_IF_CONGESTED = 0.25


@dataclass(frozen=True)
class BookShape:
    """How a book's orders are drawn. Prices are in $/MWh, before `price_scale`."""

    in_full_share: float = 0.15
    capped_share: float = 0.2
    half_spread: float = 3.0  # how far a participant's offers sit above its cost, and its bids below
    price_noise: float = 2.8
    price_scale: float = 1.0
    price_step: Decimal = Decimal("0.01")
    usual_mw: Sequence[int] = _USUAL_MW


USUAL_SHAPE = BookShape()


def load_map(name: str = "southeast-2026") -> Network:
    """A map that ships with the package: `southeast-2026` or `southeast-2022`."""
    return Network.model_validate(parse_json((files("seem_sandbox") / "maps" / f"{name}.json").read_bytes()))


def make_participants(network: Network, rng: Random, count: int = 24) -> tuple[Participant, ...]:
    """Participants spread over the zones. Needs locations named ZONE.GEN and ZONE.LOAD, as on the shipped maps."""
    codes = [f"P{n + 1:02}" for n in range(count)]
    zones = [zone.code for zone in network.zones]

    def some_areas(share: float) -> tuple[str, ...]:
        return tuple(area for area in network.areas if rng.random() < share)

    participants = []
    for n, code in enumerate(codes):
        own_zones = {zones[n % len(zones)]}
        if rng.random() < _SECOND_ZONE_SHARE:
            own_zones.add(rng.choice(zones))
        own = sorted(own_zones)
        has_affiliate = (n + 1) % _AFFILIATE_EVERY == 0
        participants.append(
            Participant(
                code=code,
                sources=tuple(f"{zone}.GEN" for zone in own),
                sinks=tuple(f"{zone}.LOAD" for zone in own),
                counterparties=tuple(other for other in codes if other != code and rng.random() < _COUNTERPARTY_SHARE),
                affiliates=(codes[n - 1],) if has_affiliate else (),
                no_sell_to=some_areas(_BARRED_AREA_SHARE),
                no_buy_from=some_areas(_BARRED_AREA_SHARE),
                price_cap_areas=some_areas(_CAPPED_AREA_SHARE),
            )
        )
    return tuple(participants)


def make_atc(network: Network, rng: Random, congested: bool = False) -> dict[str, int | None]:
    """Final ATC for every segment and interface; None is no limit. Nothing is published of an inferred segment."""

    def posted() -> int:
        if congested:
            return 0 if rng.random() < _NO_ATC_SHARE_IF_CONGESTED else rng.randint(1, 60)
        return 0 if rng.random() < _NO_ATC_SHARE else round(rng.lognormvariate(5.9, 1.4))  # median 365 MW

    atc: dict[str, int | None] = dict.fromkeys(network.segment_by_id, 0)
    atc |= {each.id: None if each.unlimited else posted() for each in network.segments if not each.inferred}
    return atc | {each.id: atc[each.posted_as] if each.posted_as else posted() for each in network.interfaces}


def make_losses(network: Network, rng: Random) -> dict[str, Losses]:
    return {
        provider: Losses(rate=Decimal(rng.randint(1800, 4000)) / 100, factor_pct=Decimal(rng.randint(140, 300)) / 100)
        for provider in network.providers
    }


def make_orders(
    network: Network, participants: Sequence[Participant], rng: Random, count: int = 120, shape: BookShape = USUAL_SHAPE
) -> tuple[Order, ...]:
    """Offers and bids in turn, priced around a cost that varies by zone and by participant."""
    zone_cost = {zone.code: rng.gauss(31, 5.5) for zone in network.zones}
    own_cost = {participant.code: rng.gauss(0, 2) for participant in participants}
    orders = []
    for n in range(count):
        side: Side = "bid" if n % 2 else "offer"
        participant = rng.choice(participants)
        location = rng.choice(participant.sinks if side == "bid" else participant.sources)
        cost = zone_cost[network.zone_of_location[location].code] + own_cost[participant.code]
        dollars = rng.gauss(cost + (-1 if side == "bid" else 1) * shape.half_spread, shape.price_noise)
        price = round(dollars * shape.price_scale / float(shape.price_step)) * shape.price_step
        is_capped = side == "offer" and rng.random() < shape.capped_share
        orders.append(
            Order(
                id=f"{side[0].upper()}{n // 2 + 1}",
                side=side,
                participant=participant.code,
                location=location,
                mw=rng.choice(shape.usual_mw) if rng.random() < _USUAL_MW_SHARE else BLOCK_MW * rng.randint(1, 50),
                price=price,
                in_full=rng.random() < shape.in_full_share,
                max_price=price + Decimal(rng.randint(50, 600)) / 100 if is_capped else None,
            )
        )
    return tuple(orders)


def make_large_in_full_orders(participant: Participant, rng: Random, count: int) -> tuple[Order, ...]:
    """Legal orders that make a book hard to solve: large, all-or-nothing, and all worth about the same per MW."""
    orders = []
    for n in range(count):
        side: Side = rng.choice(("offer", "bid"))
        mw = BLOCK_MW * rng.randint(10, 100)
        price = to_cents(100 + Decimal(200) / mw)
        orders.append(
            Order(
                id=f"X{n + 1}",
                side=side,
                participant=participant.code,
                location=rng.choice(participant.sinks if side == "bid" else participant.sources),
                mw=mw,
                price=price if side == "bid" else -price,
                in_full=True,
            )
        )
    return tuple(orders)


def make_case(
    network: Network,
    seed: int,
    orders: int = 120,
    participants: int = 24,
    shape: BookShape = USUAL_SHAPE,
    congested: bool = False,
) -> Case:
    rng = Random(seed)
    everyone = make_participants(network, rng, participants)
    return Case(
        interval_start=datetime(2026, 7, 15, 19, 15, tzinfo=UTC),
        network=network,
        atc_mw=make_atc(network, rng, congested),
        losses=make_losses(network, rng),
        participants=everyone,
        orders=make_orders(network, everyone, rng, orders, shape),
    )
