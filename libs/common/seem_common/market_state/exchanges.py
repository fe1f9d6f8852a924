"""An exchange as an overseer sees it, and as one of its two parties does."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import BaseModel, Field

from seem_common.events.engine import ExchangesMatched, MatchedExchange
from seem_market.money import Dollars
from seem_market.orders import Side
from seem_market.result import LossCharge

WithinGap = Annotated[
    bool,
    Field(
        exclude_if=lambda within_gap: not within_gap,
        description="Given only if true: the interval's result keeps the rules, but may not be the best one.",
    ),
]


class FullExchange(MatchedExchange):
    interval_start: datetime
    tag_deadline: datetime
    network_version: int
    within_gap: WithinGap = False

    @classmethod
    def all_in(cls, matched: ExchangesMatched) -> list[Self]:
        of_interval = matched.model_dump(exclude={"exchanges"})
        return [cls(**vars(each), **of_interval) for each in matched.exchanges]


class OwnExchange(BaseModel):
    """It names every field that it shows, so that nothing of the other side's order can slip in."""

    id: str
    interval_start: datetime
    tag_deadline: datetime
    side: Side
    order: str = Field(description="Your own order.")
    client_order_id: str | None
    seller: str
    buyer: str
    source: str
    sink: str
    mw: int
    path: tuple[str, ...]
    price: Dollars
    amount: Dollars
    benefit: Dollars = Field(description="Your own benefit.")
    loss_charges: tuple[LossCharge, ...] = Field(description="The charges that you pay.")
    within_gap: WithinGap = False

    @classmethod
    def of(cls, exchange: FullExchange, participant: str) -> Self:
        sells = exchange.seller == participant
        own = {
            "side": "offer" if sells else "bid",
            "order": exchange.offer if sells else exchange.bid,
            "client_order_id": exchange.offer_client_order_id if sells else exchange.bid_client_order_id,
            "benefit": exchange.seller_benefit if sells else exchange.buyer_benefit,
            "loss_charges": [each for each in exchange.loss_charges if (each.payer == "seller") == sells],
        }
        return cls.model_validate(vars(exchange) | own)
