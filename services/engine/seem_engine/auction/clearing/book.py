"""The blocks that can be awarded, and how they are filled and paired within given limits (§5.4.2.4)."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from heapq import heapify, heappop, heappush
from itertools import product

from seem_engine.auction.clearing.filling import Filling
from seem_engine.auction.clearing.flow import Flow, Limits
from seem_engine.auction.clearing.holdings import Holding
from seem_market.auction.case import AuctionCase, Award
from seem_market.auction.credit import units_covered
from seem_market.auction.price import Step


class Book:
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

    def without_credit(self, participant: str | None = None) -> Limits:
        """All that each seller and buyer could trade. With a participant, only the pairs that it is in."""
        pairs: Iterable[tuple[str, str]] = product(self._sellers, self._buyers)
        if participant is not None:
            pairs = [(participant, buying) for buying in self._buyers if participant in self._sellers]
            pairs += [(selling, participant) for selling in self._sellers if participant in self._buyers]
        numbered = ((self._sellers[selling], self._buyers[buying]) for selling, buying in pairs if selling != buying)
        return {pair: self._most_between(*pair) for pair in numbered}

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
