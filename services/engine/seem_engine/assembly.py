"""From the live market's inputs to a case. What a newer map or registry has made invalid is left out."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cache

from pydantic import TypeAdapter

from seem_common.events.engine import OrderResult
from seem_common.events.intake import OrderVersion
from seem_common.market_state.admitted_participants import AdmittedParticipants
from seem_engine.inputs import Inputs
from seem_market.case import Case
from seem_market.losses import Losses
from seem_market.orders import Order
from seem_market.values import FieldError

# A case needs losses for every provider. One that has posted none is closed, so these are never charged.
_NO_LOSSES = Losses(rate=Decimal(0), factor_pct=Decimal(0))
_ORDERS = TypeAdapter(tuple[Order, ...])


@dataclass(frozen=True)
class Assembled:
    case: Case | None  # None in a market that has no map yet
    left_out: tuple[OrderResult, ...]
    closed_providers: tuple[str, ...]


def assemble(inputs: Inputs, min_counterparties: int) -> Assembled:
    network = inputs.network
    if network is None:
        return Assembled(None, tuple(_in_error(order, "no map was in force") for order in inputs.orders), ())

    admitted = AdmittedParticipants(network, inputs.registered, inputs.profiles, min_counterparties)
    check_order = cache(admitted.check_order)  # a large book repeats a few places
    valid, left_out = [], []
    for order in inputs.orders:
        try:
            check_order(order.participant, order.side, order.location)
        except FieldError as error:
            left_out.append(_in_error(order, str(error)))
        else:
            valid.append(vars(order))

    posted = {each.provider: Losses(rate=each.rate, factor_pct=each.factor_pct) for each in inputs.limits.losses}
    case = Case(
        interval_start=inputs.seal.interval_start,
        min_counterparties=min_counterparties,
        network=network,
        atc_mw=inputs.limits.final_mw(network),
        losses={provider: posted.get(provider, _NO_LOSSES) for provider in network.providers},
        participants=tuple(admitted.participants.values()),
        orders=_ORDERS.validate_python(valid, extra="ignore"),
    )
    return Assembled(case, tuple(left_out), tuple(each for each in network.providers if each not in posted))


def _in_error(order: OrderVersion, cause: str) -> OrderResult:
    return OrderResult(id=order.id, participant=order.participant, status="error", matched_mw=0, error=cause)
