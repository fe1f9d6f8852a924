"""Energy that was awarded and not delivered (§5.6, §5.7.2, §6.7)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal, NamedTuple

from seem_market.auction.schedule import Product
from seem_market.money import to_cents

AdjustmentKind = Literal["curtailment", "failure_to_take"]

PRODUCTS_OF: dict[AdjustmentKind, tuple[Product, ...]] = {
    "curtailment": ("recallable", "non_firm"),  # Non-Firm energy can be interrupted for any reason (§2.40)
    "failure_to_take": ("recallable", "non_firm"),
}
BUY_BACK_SHARE = Decimal("0.9")
_MINUTE = timedelta(minutes=1)


class Undelivered(NamedTuple):
    start: datetime
    end: datetime
    mw: int

    @property
    def mw_minutes(self) -> int:
        return self.mw * ((self.end - self.start) // _MINUTE)

    @property
    def mwh(self) -> Decimal:
        return (Decimal(self.mw_minutes) / 60).quantize(Decimal("0.001"), ROUND_HALF_UP)


def buy_back(untaken: Undelivered, price: Decimal) -> tuple[Decimal, Decimal]:
    """What the seller pays to buy the energy back, and the difference that the buyer owes. They sum to its value."""
    paid = to_cents(untaken.mw_minutes * price * BUY_BACK_SHARE / 60)
    return paid, to_cents(untaken.mw_minutes * price / 60) - paid


def peak_mw(recorded: Sequence[Undelivered], start: datetime, end: datetime) -> int:
    """The most that is already recorded at any moment of a span."""
    moments = [start, *(each.start for each in recorded if start < each.start < end)]
    return max(sum(each.mw for each in recorded if each.start <= moment < each.end) for moment in moments)
