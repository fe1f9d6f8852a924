"""The last check before a result is published: the rules, one by one, with none of the solver's arrays."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import cache

from seem_market.case import Case
from seem_market.eligibility import has_enough_counterparties, may_trade
from seem_market.intervals import to_mwh
from seem_market.losses import PathLosses, path_losses
from seem_market.money import to_cents
from seem_market.orders import BLOCK_MW, Order
from seem_market.paths import is_path
from seem_market.pricing import benefit, buyer_gain, exchange_price, is_between_orders, price_cap, seller_gain
from seem_market.result import Exchange, Result


class ResultWithheldError(Exception):
    """A result broke a rule, so it must not be published."""

    def __init__(self, faults: Sequence[str]) -> None:
        super().__init__(tuple(faults))
        self.faults = tuple(faults)

    def __str__(self) -> str:
        return f"the result is withheld: {'; '.join(self.faults[:5])}"


def find_faults(case: Case, result: Result) -> list[str]:
    """Each rule that the result breaks. This shows that a result is valid, not that it is the best."""
    network, orders = case.network, {order.id: order for order in case.orders}

    @cache
    def losses_on(path: tuple[str, ...], source: str, sink: str) -> PathLosses | None:
        segments = [network.segment_by_id[each] for each in path if each in network.segment_by_id]
        if len(segments) < len(path) or not is_path(network, segments):
            return None
        joins_them = (segments[0].zone, segments[-1].zone) == (_zone(case, source), _zone(case, sink))
        return path_losses(network, segments, case.losses) if joins_them else None

    faults, total = [], Decimal(0)
    for exchange in result.exchanges:
        name, offer, bid = f"{exchange.offer} to {exchange.bid}", orders.get(exchange.offer), orders.get(exchange.bid)
        if offer is None or bid is None or (offer.side, bid.side) != ("offer", "bid"):
            return [f"{name}: not an offer and a bid of this case"]
        if (losses := losses_on(exchange.path, offer.location, bid.location)) is None:
            return [f"{name}: not a path from the source to the sink"]
        faults += [f"{name}: {fault}" for fault in _exchange_faults(case, exchange, offer, bid, losses)]
        total += benefit(offer, bid, losses, exchange.mw)
    if result.total_benefit != to_cents(total):
        faults.append(f"the total benefit should be {to_cents(total)}")
    return [
        *faults,
        *_bound_faults(result, total),
        *_order_faults(case, result),
        *_atc_faults(case, result),
        *_offsetting_faults(case, result, orders),
    ]


def _zone(case: Case, location: str) -> str:
    return case.network.zone_of_location[location].code


def _exchange_faults(case: Case, exchange: Exchange, offer: Order, bid: Order, losses: PathLosses) -> Iterator[str]:
    seller, buyer = case.participant_by_code[offer.participant], case.participant_by_code[bid.participant]
    if not may_trade(case.network, seller, offer.location, buyer, bid.location):
        yield "the two may not trade"
    mwh = to_mwh(exchange.mw)
    if exchange.mw < BLOCK_MW or exchange.mw % BLOCK_MW != 0:
        yield "the volume is not a whole number of blocks"
    price = exchange_price(offer, bid, losses, price_cap(case.network, seller, offer, bid))
    gains = seller_gain(offer, losses, price), buyer_gain(bid, losses, price)
    if min(gains) <= 0:
        yield "a side does not gain"
    if case.rules_version > 1 and not is_between_orders(offer, bid, price):
        yield "the price is under the offer or over the bid"
    if exchange.price != price:
        yield f"the price should be {price}"
    if [exchange.amount, exchange.seller_benefit, exchange.buyer_benefit] != [
        to_cents(r * mwh) for r in (price, *gains)
    ]:
        yield "the amount or a benefit is wrong"
    owed = [(charge.provider, charge.payer, to_cents(charge.per_mwh * mwh)) for charge in losses.charges]
    if [(charge.provider, charge.payer, charge.amount) for charge in exchange.loss_charges] != owed:
        yield "the loss charges are wrong"


def _bound_faults(result: Result, total: Decimal) -> Iterator[str]:
    if (result.status == "within_gap") != (result.upper_bound is not None):
        yield "a result has an upper bound if, and only if, its status is within_gap"
    elif result.upper_bound is not None and result.upper_bound < total:
        yield "the upper bound is under the total benefit"


def _order_faults(case: Case, result: Result) -> Iterator[str]:
    matched: Counter[str] = Counter()
    for exchange in result.exchanges:
        matched[exchange.offer] += exchange.mw
        matched[exchange.bid] += exchange.mw
    unmatched = {each.order: each.mw for each in result.unmatched}
    for order in case.orders:
        mw = matched[order.id]
        if mw > order.mw or (order.in_full and 0 < mw < order.mw):
            yield f"{order.id}: {mw} MW of {order.mw} is matched"
        elif mw + unmatched.get(order.id, 0) != order.mw:
            yield f"{order.id}: the unmatched MW should be {order.mw - mw}"
    for code, side in sorted({(order.participant, order.side) for order in case.orders if matched[order.id]}):
        participant = case.participant_by_code[code]
        if not has_enough_counterparties(case.network, participant, side, case.participants, case.min_counterparties):
            yield f"{code}: too few counterparties for its {side}s"


def _atc_faults(case: Case, result: Result) -> Iterator[str]:
    used: Counter[str] = Counter()
    for exchange in result.exchanges:
        for segment in exchange.path:
            for limit in case.network.limits_of_segment[segment]:
                used[limit] += exchange.mw
    for limit, mw in used.items():
        if (atc := case.usable_atc_mw(limit)) is not None and mw > atc:
            yield f"{limit}: {mw} MW is over its ATC of {atc}"


def _offsetting_faults(case: Case, result: Result, orders: dict[str, Order]) -> Iterator[str]:
    sales = set()
    for exchange in result.exchanges:
        offer, bid = orders[exchange.offer], orders[exchange.bid]
        sales.add((offer.participant, _zone(case, offer.location), bid.participant, _zone(case, bid.location)))
    deliveries = {(seller, buyer, sink) for seller, _, buyer, sink in sales}
    for seller, source, buyer, sink in sorted(sales):
        is_reversed = (buyer, sink, seller, source) in sales
        is_washed = case.rules_version > 1 and (buyer, seller, sink) in deliveries
        if seller < buyer and (is_reversed or is_washed):
            yield f"{seller!r} in {source!r} and {buyer!r} in {sink!r} have offsetting exchanges"
