"""What is counted in each interval. Intervals add up to days, and days to months."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Self

from pydantic import BaseModel, Field

from seem_common.events.engine import MatchedExchange
from seem_market.intervals import INTERVALS_PER_HOUR
from seem_market.money import CENT, to_cents
from seem_market.orders import BLOCK_MW, OrderTerms
from seem_market.reasons import is_economic
from seem_market.result import Exchange, average_price

SPREAD_BANDS = {"Under $2": 2, "$2 to $4": 4, "$4 to $6": 6, "$6 to $10": 10, "$10 to $20": 20, "$20 or more": None}
"""Each band of the bid less the offer, with the $/MWh at which it ends."""

_HHI_OF_A_MONOPOLY = 10_000  # the Herfindahl-Hirschman index adds up the squares of shares in percent


def ratio(part: int | Decimal, whole: int, scale: int = 1) -> Decimal | None:
    return to_cents(Decimal(part) * scale / whole) if whole else None


def hhi(mw: Counter[str]) -> Decimal | None:
    return ratio(sum(each**2 for each in mw.values()), mw.total() ** 2, _HHI_OF_A_MONOPOLY)


class MarketFigures(BaseModel):
    totals: Counter[str] = Field(default_factory=Counter)
    amount: Decimal = Decimal("0.00")
    benefit: Decimal = Decimal("0.00")
    price_range: list[Decimal] = []
    # By participant:
    sold_mw: Counter[str] = Field(default_factory=Counter)
    bought_mw: Counter[str] = Field(default_factory=Counter)
    benefit_cents: Counter[str] = Field(default_factory=Counter)
    # By band of spread:
    cleared_mw: Counter[str] = Field(default_factory=Counter)
    uncleared_mw: Counter[str] = Field(default_factory=Counter)
    # By segment or interface, summed over the intervals:
    used_mw: Counter[str] = Field(default_factory=Counter)
    atc_mw: Counter[str] = Field(default_factory=Counter)
    used_of_atc_mw: Counter[str] = Field(default_factory=Counter)
    intervals_on_map: Counter[str] = Field(default_factory=Counter)
    intervals_limited: Counter[str] = Field(default_factory=Counter)
    intervals_shut: Counter[str] = Field(default_factory=Counter)
    intervals_full: Counter[str] = Field(default_factory=Counter)

    @property
    def average_price(self) -> Decimal | None:
        return ratio(self.amount, self.totals["matched_mw"], INTERVALS_PER_HOUR)

    # Days that an earlier release screened have no spreads, so these three are of the volume that has.
    @property
    def spread_per_mwh(self) -> Decimal | None:
        return ratio(self.totals["spread_cents_mw"] * CENT, self.cleared_mw.total())

    @property
    def segments_per_mwh(self) -> Decimal | None:
        return ratio(self.totals["segment_mw"], self.cleared_mw.total())

    @property
    def economic_cleared_share(self) -> Decimal | None:
        on_both_sides_mw = 2 * self.cleared_mw.total()
        return ratio(on_both_sides_mw, on_both_sides_mw + self.totals["economic_uncleared_mw"])

    def add(self, other: Self) -> None:
        for name in type(self).model_fields:
            if isinstance(value := getattr(other, name), Counter):
                getattr(self, name).update(value)
            elif isinstance(value, Decimal):
                setattr(self, name, getattr(self, name) + value)
        self._widen_prices(other.price_range)

    def _widen_prices(self, prices: list[Decimal]) -> None:
        if prices := [*self.price_range, *prices]:
            self.price_range = [min(prices), max(prices)]

    def count_exchange(self, exchange: Exchange | MatchedExchange, seller: str, buyer: str) -> None:
        self.totals.update(exchanges=1, matched_mw=exchange.mw)
        self.sold_mw[seller] += exchange.mw
        self.bought_mw[buyer] += exchange.mw
        self.amount += exchange.amount
        self.benefit += exchange.seller_benefit + exchange.buyer_benefit
        self.benefit_cents[seller] += int(exchange.seller_benefit / CENT)
        self.benefit_cents[buyer] += int(exchange.buyer_benefit / CENT)
        self._widen_prices([exchange.price])

    def count_book(
        self,
        orders: Mapping[str, OrderTerms],
        exchanges: Sequence[Exchange | MatchedExchange],
        reasons: Mapping[str, str | None],
    ) -> None:
        """One interval's orders by their ids, the exchanges between them, and why the rest did not clear."""
        left_mw = {id_: order.mw for id_, order in orders.items()}
        for each in exchanges:
            spread = orders[each.bid].price - orders[each.offer].price
            self.cleared_mw[_band(spread)] += each.mw
            self.totals.update(spread_cents_mw=int(spread / CENT) * each.mw, segment_mw=len(each.path) * each.mw)
            left_mw[each.offer] -= each.mw
            left_mw[each.bid] -= each.mw
        average = average_price(exchanges)
        for id_, order in orders.items():
            self.totals.update({f"{order.side}s": 1, f"{order.side}_mw": order.mw})
            if left_mw[id_] > 0 and is_economic(order.side, order.price, reasons.get(id_), average):
                self.totals["economic_uncleared_mw"] += left_mw[id_]
        for spread, mw in _crossing(orders, left_mw):
            self.uncleared_mw[_band(spread)] += mw

    def count_limit(self, limit: str, atc_mw: int | None, used_mw: int) -> None:
        self.intervals_on_map[limit] += 1
        self.used_mw[limit] += used_mw
        if atc_mw is not None:
            self.intervals_limited[limit] += 1
            self.atc_mw[limit] += atc_mw
            self.used_of_atc_mw[limit] += used_mw
            if atc_mw - used_mw < BLOCK_MW:
                (self.intervals_full if used_mw else self.intervals_shut)[limit] += 1


def _band(spread: Decimal) -> str:
    return next(name for name, end in SPREAD_BANDS.items() if end is None or spread < end)


def _crossing(orders: Mapping[str, OrderTerms], left_mw: Mapping[str, int]) -> Iterator[tuple[Decimal, int]]:
    """What is left of the highest bids, paired with what is left of the lowest offers, while the bid is higher."""
    left = {id_: mw for id_, mw in left_mw.items() if mw > 0}
    by_price = sorted(left, key=lambda id_: orders[id_].price)
    bids = [id_ for id_ in by_price if orders[id_].side == "bid"]
    offers = [id_ for id_ in reversed(by_price) if orders[id_].side == "offer"]
    while bids and offers and (spread := orders[bids[-1]].price - orders[offers[-1]].price) > 0:
        mw = min(left[bids[-1]], left[offers[-1]])
        yield spread, mw
        for side in (bids, offers):
            left[side[-1]] -= mw
            if not left[side[-1]]:
                side.pop()
