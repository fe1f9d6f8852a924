"""The result of clearing one interval, as the administrator sees it (manual §3.8.1)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Protocol

from pydantic import Field

from seem_market.losses import Payer
from seem_market.money import Dollars
from seem_market.reasons import Reason
from seem_market.values import Value

__all__ = ["AtTimeLimit", "Exchange", "LossCharge", "Result", "Unmatched"]

AtTimeLimit = Literal["no_matches", "best_found"]
"""What an interval gets if its optimum is not proven in time. The manual's rule is `no_matches` (§3.6.4)."""


class LossCharge(Value):
    provider: str
    payer: Payer
    amount: Dollars


class Exchange(Value):
    offer: str
    bid: str
    mw: int
    path: tuple[str, ...]
    price: Dollars
    amount: Dollars
    seller_benefit: Dollars
    buyer_benefit: Dollars
    loss_charges: tuple[LossCharge, ...]


class Unmatched(Value):
    order: str
    mw: int
    reason: Reason
    explanation: str


class Result(Value):
    status: Literal["optimal", "within_gap", "time_limit"]
    seed: int
    total_benefit: Dollars
    upper_bound: Dollars | None = Field(
        default=None,
        exclude_if=lambda bound: bound is None,
        description="Only with `within_gap`: no matching has more benefit than this. It is rounded up to the cent.",
    )
    exchanges: tuple[Exchange, ...]
    unmatched: tuple[Unmatched, ...]


class Priced(Protocol):
    @property
    def price(self) -> Decimal: ...
    @property
    def mw(self) -> int: ...


def average_price(exchanges: Sequence[Priced]) -> Fraction | None:
    """Weighted by MW, and not rounded. None if nothing traded."""
    mw = sum(each.mw for each in exchanges)
    return Fraction(sum(each.price * each.mw for each in exchanges)) / mw if mw else None
