"""An award as each reader sees it. A party learns its counterparty, but nothing of that party's order."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from seem_common.events.auction import AuctionAward, AuctionDecided
from seem_market.auction.schedule import UNIT_MW, UNIT_MWH, Kind, Product
from seem_market.money import Dollars
from seem_market.orders import Side


class AwardTerms(BaseModel):
    id: str
    auction: str
    kind: Kind
    product: Product
    delivery_start: datetime
    delivery_end: datetime
    awarded_at: datetime
    seller: str
    buyer: str
    units: int
    mw: int
    mwh: int
    price: Dollars
    amount: Dollars


class FullAward(AwardTerms):
    offer: str
    offer_block: int = Field(description="Its place in the order, from 1.")
    bid: str
    bid_block: int

    @classmethod
    def all_in(cls, decided: AuctionDecided) -> list["FullAward"]:
        auction, price = decided.auction, decided.clearing_price
        if price is None:
            return []
        shared = auction.model_dump(include={"kind", "product", "delivery_start", "delivery_end"})
        shared |= {"auction": auction.id, "awarded_at": decided.decided_at, "price": price}

        def one(award: AuctionAward) -> "FullAward":
            mwh = award.units * UNIT_MWH[auction.kind]
            return cls(**shared, **vars(award), mw=award.units * UNIT_MW[auction.kind], mwh=mwh, amount=mwh * price)

        return [one(award) for award in decided.awards]


class OwnAward(AwardTerms):
    side: Side
    counterparty: str
    order: str
    block: int = Field(description="Its place in your order, from 1.")

    @classmethod
    def of(cls, award: FullAward, party: str) -> Self:
        terms = {name: getattr(award, name) for name in AwardTerms.model_fields}
        if party == award.seller:
            return cls(**terms, side="offer", counterparty=award.buyer, order=award.offer, block=award.offer_block)
        return cls(**terms, side="bid", counterparty=award.seller, order=award.bid, block=award.bid_block)
