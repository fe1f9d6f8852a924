"""Appendix B, "Matching" and "Constraints", and the rule against offsetting."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import floor

from seem_reporting.audit.screens.evidence import Charge, Direction, Evidence, Match
from seem_reporting.audit.screens.orders import Faults


def cents(amount: Fraction) -> Decimal:
    """Halves go away from zero."""
    whole = floor(abs(amount) * 100 + Fraction(1, 2))
    return Decimal(whole if amount > 0 else -whole).scaleb(-2)


def atc(evidence: Evidence) -> Faults:
    for limit, mw in evidence.used_mw.items():
        available = evidence.atc_mw.get(limit)
        if available is not None and mw > available:
            yield limit, f"{mw} MW was matched over it, and its ATC was {available} MW."


def price_bounds(evidence: Evidence) -> Faults:
    if evidence.rules_version == 1:  # which had no such rule
        return
    for exchange, offer, bid in evidence.matches:
        if not offer.price <= exchange.price <= bid.price:
            yield (
                exchange.id,
                f"Its price, {exchange.price}, is outside the offer of {offer.price} and bid of {bid.price}.",
            )


def distinct_parties(evidence: Evidence) -> Faults:
    for exchange, offer, bid in evidence.matches:
        if offer.participant == bid.participant:
            yield exchange.id, f"{offer.participant} is both the seller and the buyer."
        if offer.location == bid.location:
            yield exchange.id, f"{offer.location} is both the source and the sink."


def participant_constraints(evidence: Evidence) -> Faults:
    for exchange, offer, bid in evidence.matches:
        if objection := evidence.terms.objection(offer.participant, offer.location, bid.participant, bid.location):
            yield exchange.id, f"It was not allowed: {objection}."


def volumes(evidence: Evidence) -> Faults:
    for each in evidence.exchanges:
        ends = ((each.offer, "offer", each.seller, each.source), (each.bid, "bid", each.buyer, each.sink))
        for id_, side, *stated in ends:
            order = evidence.orders.get(id_)
            if order is None or [order.side, order.participant, order.location] != [side, *stated]:
                yield each.id, f"No {side} {id_} of {stated[0]} at {stated[1]} stood at the gate."
    for order in evidence.orders.values():
        if (mw := evidence.matched_mw[order.id]) > max(order.mw, 0):
            yield order.id, f"{mw} MW was matched, and the order was for {order.mw} MW."
        elif order.matched_mw not in (None, mw):
            yield order.id, f"Its owner was told of {order.matched_mw} MW, and its exchanges come to {mw} MW."


def _with_charges(evidence: Evidence) -> Iterator[tuple[Match, list[Charge]]]:
    for match in evidence.matches:
        if (charges := evidence.charges(match.exchange.path)) is not None:
            yield match, charges


def _break_even(match: Match, charges: Sequence[Charge]) -> tuple[Fraction, Fraction]:
    """The prices at which the seller, and the buyer, would gain nothing."""
    seller_pays, buyer_pays = (sum(c.per_mwh for c in charges if c.payer == payer) for payer in ("seller", "buyer"))
    return Fraction(match.offer.price) + seller_pays, Fraction(match.bid.price) - buyer_pays


def positive_benefits(evidence: Evidence) -> Faults:
    for match, charges in _with_charges(evidence):
        (lowest, highest), price = _break_even(match, charges), Fraction(match.exchange.price)
        for party, gain in (("seller", price - lowest), ("buyer", highest - price)):
            if gain <= 0:
                yield match.exchange.id, f"The {party}'s benefit is {cents(gain)} $/MWh, which is not above zero."


def benefit_calculation(evidence: Evidence) -> Faults:
    total, count = Fraction(0), 0
    for match, charges in _with_charges(evidence):
        exchange, offer, bid = match
        (lowest, highest), mwh = _break_even(match, charges), Fraction(exchange.mw, 4)
        price = cents((lowest + highest) / 2)
        if offer.max_price is not None and evidence.terms.caps(offer, bid.location):
            price = min(price, offer.max_price)
        right = {
            "price": price,
            "amount": cents(Fraction(price) * mwh),
            "seller_benefit": cents((Fraction(price) - lowest) * mwh),
            "buyer_benefit": cents((highest - Fraction(price)) * mwh),
        }
        for name, value in right.items():
            if getattr(exchange, name) != value:
                yield exchange.id, f"Its {name} is {getattr(exchange, name)}, and should be {value}."
        owed = sorted((each.provider, each.payer, cents(each.per_mwh * mwh)) for each in charges)
        if sorted((each.provider, each.payer, each.amount) for each in exchange.loss_charges) != owed:
            listed = ", ".join(f"{amount} from the {payer} to {provider}" for provider, payer, amount in owed)
            yield exchange.id, f"Its loss charges should be {listed}."
        total, count = total + (highest - lowest) * mwh, count + 1
    outcome = evidence.outcome
    if outcome and count == outcome.exchange_count and outcome.total_benefit != cents(total):
        yield "total", f"The total benefit is {outcome.total_benefit}, and should be {cents(total)}."
    if outcome and outcome.upper_bound is not None and total > outcome.upper_bound:
        yield "total", f"The total benefit, {cents(total)}, is above its upper bound of {outcome.upper_bound}."


def price_cap(evidence: Evidence) -> Faults:
    for exchange, offer, bid in evidence.matches:
        if (
            offer.max_price is not None
            and exchange.price > offer.max_price
            and evidence.terms.caps(offer, bid.location)
        ):
            yield exchange.id, f"Its price, {exchange.price}, is over the offer's maximum of {offer.max_price}."


def tags(evidence: Evidence) -> Faults:
    for each in evidence.due_a_tag:
        execution = evidence.executions.get(each.id)
        if execution is None or execution.tag_id is None:
            yield each.id, f"It has no tag. {execution.cause or '' if execution else ''}".strip()
        elif execution.tag_status is None:
            yield each.id, f"The tag authority never acknowledged its tag {execution.tag_id}."
        elif (execution.seller, execution.buyer, execution.mw) != (each.seller, each.buyer, each.mw):
            yield each.id, f"Its tag {execution.tag_id} is for other parties or another volume."
        elif execution.status == "executed":
            reserved = {leg.segment for leg in execution.legs if leg.assignment_ref}
            if missing := [segment for segment in each.path if segment not in reserved]:
                yield each.id, f"It flowed with no reservation on {', '.join(missing)}."


def offsetting(evidence: Evidence) -> Faults:
    first_of: dict[Direction, str] = {}
    for exchange, offer, bid in evidence.matches:
        directions = evidence.directions(offer, bid)
        if earlier := [first_of[each.reverse] for each in directions if each.reverse in first_of]:
            yield exchange.id, f"It reverses exchange {earlier[0]}."
        for each in directions:
            first_of.setdefault(each, exchange.id)
