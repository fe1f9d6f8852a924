"""From the live market's inputs to a case. What a newer map or registry has made invalid is left out."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from decimal import Decimal

from seem_common.events.engine import OrderResult
from seem_common.events.intake import OrderVersion
from seem_engine.inputs import Inputs
from seem_market.case import Case
from seem_market.losses import Losses
from seem_market.network import Network, require_known
from seem_market.orders import Order, check_location
from seem_market.participants import Participant
from seem_market.values import FieldError

# A case needs losses for every provider. One that has posted none is closed, so these are never charged.
_NO_LOSSES = Losses(rate=Decimal(0), factor_pct=Decimal(0))


@dataclass(frozen=True)
class Assembled:
    case: Case | None  # None in a market that has no map yet
    left_out: tuple[OrderResult, ...]
    closed_providers: tuple[str, ...]


def assemble(inputs: Inputs, min_counterparties: int) -> Assembled:
    network = inputs.network
    if network is None:
        return Assembled(None, tuple(_in_error(order, "no map was in force") for order in inputs.orders), ())

    participants = _participants(inputs, network)
    valid, left_out = [], []
    for order in inputs.orders:
        try:
            require_known("participant", "participant", [order.participant], participants)
            check_location(network, participants[order.participant], order.side, order.location)
        except FieldError as error:
            left_out.append(_in_error(order, str(error)))
        else:
            valid.append(Order(**{name: getattr(order, name) for name in Order.model_fields}))

    posted = {each.provider: Losses(rate=each.rate, factor_pct=each.factor_pct) for each in inputs.limits.losses}
    case = Case(
        interval_start=inputs.seal.interval_start,
        min_counterparties=min_counterparties,
        network=network,
        atc_mw=inputs.limits.final_mw(network),
        losses={provider: posted.get(provider, _NO_LOSSES) for provider in network.providers},
        participants=tuple(participants.values()),
        orders=tuple(valid),
    )
    return Assembled(case, tuple(left_out), tuple(each for each in network.providers if each not in posted))


def _participants(inputs: Inputs, network: Network) -> dict[str, Participant]:
    """A participant that has set no profile has enabled nobody."""
    codes = {each.code for each in inputs.registered}
    profiles = {each.participant: each for each in inputs.profiles}
    participants = {}
    for each in inputs.registered:
        profile = profiles.get(each.code)
        participants[each.code] = Participant(
            code=each.code,
            sources=_among(each.sources, network.zone_of_location),
            sinks=_among(each.sinks, network.zone_of_location),
            counterparties=_among(profile.counterparties if profile else (), codes),
            affiliates=_among(profile.affiliates if profile else (), codes),
            no_sell_to=_among(profile.no_sell_to if profile else (), network.areas),
            no_buy_from=_among(profile.no_buy_from if profile else (), network.areas),
            price_cap_areas=_among(profile.price_cap_areas if profile else (), network.areas),
        )
    return participants


def _among(codes: Iterable[str], known: Container[str]) -> tuple[str, ...]:
    return tuple(code for code in codes if code in known)


def _in_error(order: OrderVersion, cause: str) -> OrderResult:
    return OrderResult(id=order.id, participant=order.participant, status="error", matched_mw=0, error=cause)
