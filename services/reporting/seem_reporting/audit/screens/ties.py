"""Whether ties are drawn fairly (manual §3.7.6).

Orders tie when they have one side, zone and price, and each could have taken any exchange that the others got. In
each tie a participant is set against one rival, picked by the orders' random ids. Under a fair draw it is then as
likely to be filled ahead of the rival as behind, whatever their sizes. So its wins are tosses of a coin.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import exp, lgamma, log

from seem_reporting.audit.screens.evidence import Evidence, Match
from seem_reporting.read_models.records import StoredOrder

UNFAIR_BELOW = 1e-4
"""With 25 participants, fair draws then fail at most about one run in 400."""

_UNFILLED, _PARTLY_FILLED, _FILLED = range(3)  # from the worst result to the best


def contests(evidence: Evidence) -> Iterator[tuple[str, bool]]:
    """A participant, and whether it won, for each tie that parted it from its rival."""

    def rank(order: StoredOrder) -> int:
        matched_mw = evidence.matched_mw[order.id]
        has_some, has_all = matched_mw > 0, matched_mw >= order.mw
        if has_some and has_all:
            return _FILLED
        return _PARTLY_FILLED if has_some or has_all else _UNFILLED

    for tied in _ties(evidence):
        first_of = list({order.participant: order for order in sorted(tied, key=lambda o: o.id, reverse=True)}.values())
        for order, rival in zip(first_of, first_of[1:] + first_of[:1], strict=True):
            if rank(order) != rank(rival):
                yield order.participant, rank(order) > rank(rival)


def _ties(evidence: Evidence) -> Iterator[list[StoredOrder]]:
    terms, alike, matches_of = evidence.terms, defaultdict(list), defaultdict(list)
    for order in evidence.orders.values():
        counts = terms.counterparty_count(order.participant, order.side) >= terms.min_counterparties
        if counts and order.status != "error" and not order.in_full and order.location in terms.zone_at:
            alike[order.side, terms.zone_at[order.location].code, order.price].append(order)
    sales = set()
    for match in evidence.matches:
        matches_of[match.offer.id].append(match)
        matches_of[match.bid.id].append(match)
        sales.update(evidence.directions(match.offer, match.bid))

    def could_take(order: StoredOrder, matches: Sequence[Match]) -> bool:
        pairs = ((order, each.bid) if order.side == "offer" else (each.offer, order) for each in matches)
        return all(
            offer.participant != bid.participant
            and offer.location != bid.location
            and not terms.objection(offer.participant, offer.location, bid.participant, bid.location)
            and not (offer is order and terms.caps(offer, bid.location))
            and not any(each.reverse in sales for each in evidence.directions(offer, bid))
            for offer, bid in pairs
        )

    for orders in alike.values():
        matches = [match for order in orders for match in matches_of[order.id]]
        if len(orders) > 1 and matches:
            yield [order for order in orders if could_take(order, matches)]


def chance_if_fair(won: int, lost: int) -> float:
    """The two-sided sign test: how often a fair coin gives a record at least this lopsided."""
    n = won + lost
    tail = (lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) - n * log(2) for k in range(min(won, lost) + 1))
    return min(1.0, 2 * sum(map(exp, tail)))
