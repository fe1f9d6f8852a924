"""The result of clearing one interval, as the administrator sees it (manual §3.8.1)."""

from typing import Literal

from seem_market.losses import Payer
from seem_market.money import Dollars
from seem_market.reasons import Reason
from seem_market.values import Value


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
    status: Literal["optimal", "time_limit"]
    seed: int
    total_benefit: Dollars
    exchanges: tuple[Exchange, ...]
    unmatched: tuple[Unmatched, ...]
