"""From the price to the awards (§5.4.2.4, §5.4.2.7)."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from decimal import Decimal
from heapq import heapify, heappop, heappush
from time import monotonic

from seem_engine.auction.clearing.filling import Filling
from seem_engine.auction.clearing.flow import Flow, Limits
from seem_engine.auction.clearing.holdings import Holding
from seem_market.auction.case import AuctionCase, AuctionResult, Award
from seem_market.auction.check import faults_in
from seem_market.auction.credit import units_covered
from seem_market.auction.price import Step, clearing_price, demand_curve, supply_curve

VERSION = "auction-1"


class AuctionWithheldError(Exception):
    """The result broke a rule, so it must not be published."""


def clear_auction(case: AuctionCase, time_limit_s: float = 100) -> AuctionResult:
    """Raises TimeoutError past the limit."""
    stop_s = monotonic() + time_limit_s
    demand, supply = demand_curve(case), supply_curve(case)
    if (price := clearing_price(demand, supply)) is None:
        return AuctionResult()
    book = _Book(
        [step for step in demand if step.block.price >= price], [step for step in supply if step.block.price <= price]
    )
    limits, unlimited = book.credit(case, price), book.without_credit()
    fills = list(book.fill(limits, stop_s))
    kept_out: list[str] = []
    if limits != unlimited and 0 in fills:
        last_empty = len(fills) - fills[::-1].index(0)
        compared = zip(book.steps, fills[:last_empty], book.fill(unlimited, stop_s), strict=False)
        kept_out = [step.block.id for step, units, otherwise in compared if otherwise and not units]
    result = AuctionResult(clearing_price=price, awards=book.pair(fills, limits), credit_limited=sorted(kept_out))
    if faults := faults_in(case, result):
        raise AuctionWithheldError(f"The result failed its check: {'; '.join(faults[:10])}")
    return result


class _Book:
    """The blocks within the price, bids first. A participant on both sides is two parties."""

    def __init__(self, bids: Sequence[Step], offers: Sequence[Step]) -> None:
        self.steps, self._bid_count = [*bids, *offers], len(bids)
        self._buyers = {name: n for n, name in enumerate(dict.fromkeys(step.order.participant for step in bids))}
        sellers = dict.fromkeys(step.order.participant for step in offers)
        self._sellers = {name: n for n, name in enumerate(sellers, len(self._buyers))}
        self._sells = [False] * len(self._buyers) + [True] * len(self._sellers)
        self._owners = [self._buyers[step.order.participant] for step in bids]
        self._owners += [self._sellers[step.order.participant] for step in offers]
        own: list[list[Step]] = [[] for _ in self._sells]
        for party, step in zip(self._owners, self.steps, strict=True):
            own[party].append(step)
        self._holdings = [Holding.of(steps) for steps in own]

    def _most_between(self, seller: int, buyer: int) -> int:
        return min(self._holdings[seller].ends[-1], self._holdings[buyer].ends[-1])

    def credit(self, case: AuctionCase, price: Decimal) -> Limits:
        limits = {}
        for each in case.credit:
            if each.seller != each.buyer and each.seller in self._sellers and each.buyer in self._buyers:
                pair = self._sellers[each.seller], self._buyers[each.buyer]
                most, covered = self._most_between(*pair), units_covered(each.limit, case.unit_mwh, price)
                limits[pair] = most if covered is None else min(most, covered)
        return limits

    def without_credit(self) -> Limits:
        return {
            (seller, buyer): self._most_between(seller, buyer)
            for selling, seller in self._sellers.items()
            for buying, buyer in self._buyers.items()
            if selling != buying
        }

    def fill(self, limits: Limits, stop_s: float) -> Iterator[int]:
        return map(Filling(self._holdings, Flow(self._sells, limits), stop_s).give, self._owners, self.steps)

    def pair(self, fills: Sequence[int], limits: Limits) -> Iterator[Award]:
        """With the totals fixed, each bid block in turn takes from the earliest offer blocks that it can."""
        left, totals = list(fills), [0] * len(self._sells)
        on_offer: defaultdict[int, deque[int]] = defaultdict(deque)
        for n, (party, units) in enumerate(zip(self._owners, fills, strict=True)):
            totals[party] += units
            if units and self._sells[party]:
                on_offer[party].append(n)
        flow = Flow(self._sells, limits)
        flow.fit(totals, totals)
        spent: set[tuple[int, int]] = set()  # a pair that has once run out can never get more
        for bid, buyer in enumerate(self._owners[: self._bid_count]):
            earliest = [own[0] for seller, own in on_offer.items() if own and (seller, buyer) not in spent]
            heapify(earliest)
            while left[bid] and earliest:
                seller = self._owners[offer := heappop(earliest)]
                wanted = min(left[bid], left[offer])
                if units := flow.take(seller, buyer, wanted):
                    yield self._award(offer, bid, units)
                left[bid] -= units
                left[offer] -= units
                if units < wanted:
                    spent.add((seller, buyer))
                elif not left[offer]:
                    on_offer[seller].popleft()
                    if on_offer[seller]:
                        heappush(earliest, on_offer[seller][0])

    def _award(self, offer: int, bid: int, units: int) -> Award:
        sold, bought = self.steps[offer], self.steps[bid]
        parties = {"seller": sold.order.participant, "buyer": bought.order.participant}
        return Award(offer_block=sold.block.id, bid_block=bought.block.id, units=units, **parties)
