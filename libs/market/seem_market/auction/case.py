"""A case holds everything that decides one auction. Its result follows from it alone."""

from collections.abc import Iterable
from typing import Self

from pydantic import model_validator

from seem_market.auction.credit import Credit
from seem_market.auction.orders import AuctionCaseOrder
from seem_market.auction.schedule import UNIT_MWH, Kind, Product, kind_of
from seem_market.money import Dollars
from seem_market.values import FieldError, Value, require_unique, shown

__all__ = ["MAX_BLOCKS", "MAX_PARTIES", "AuctionCase", "AuctionResult", "Award"]

MAX_BLOCKS = 200_000
MAX_PARTIES = 2_000


class AuctionCase(Value):
    note: str | None = None
    auction: Kind
    product: Product | None = None
    offers: tuple[AuctionCaseOrder, ...]
    bids: tuple[AuctionCaseOrder, ...]
    credit: tuple[Credit, ...]

    @property
    def unit_mwh(self) -> int:
        return UNIT_MWH[self.auction]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.product and kind_of(self.product) != self.auction:
            raise FieldError("product", f"{shown(self.product)} is not sold in the {self.auction} auction")
        sides = {"offers": self.offers, "bids": self.bids}
        orders = {f"{side}[{n}]": order for side, listed in sides.items() for n, order in enumerate(listed)}
        if sum(len(order.blocks) for order in orders.values()) > MAX_BLOCKS:
            raise FieldError("", f"the case has over the limit of {MAX_BLOCKS:,} blocks")
        if len({order.participant for order in orders.values()}) > MAX_PARTIES:
            raise FieldError("", f"the case has over the limit of {MAX_PARTIES:,} participants")
        for side, listed in sides.items():
            require_unique(side, "id", (order.id for order in listed))
        for n, bid in enumerate(self.bids):
            if bid.dependent:
                raise FieldError(f"bids[{n}].dependent", "only an offer can be dependent")
        _once(
            (f"{place}.blocks[{n}].id", block.id)
            for place, order in orders.items()
            for n, block in enumerate(order.blocks)
        )
        bidders = ((f"bids[{n}].participant", bid.participant) for n, bid in enumerate(self.bids))
        _once(bidders, "a bidder has one bid in an auction, and")
        _once((f"credit[{n}]", (each.seller, each.buyer)) for n, each in enumerate(self.credit))
        return self


def _once(placed: Iterable[tuple[str, object]], rule: str = "duplicate:") -> None:
    first_at: dict[object, str] = {}
    for place, value in placed:
        if first_at.setdefault(value, place) != place:
            raise FieldError(place, f"{rule} {shown(value)} is also at {first_at[value]}")


class Award(Value):
    offer_block: str
    bid_block: str
    seller: str
    buyer: str
    units: int


class AuctionResult(Value):
    clearing_price: Dollars | None = None
    awards: tuple[Award, ...] = ()
    credit_limited: tuple[str, ...] = ()
    """Blocks that got nothing, and would have got something with all limits lifted, or their owner's (§5.4.2.7)."""
    credit_undecided: tuple[str, ...] = ()
    """Blocks that got nothing, where time ran out before it was known whether credit kept them out."""

    def agrees_with(self, other: "AuctionResult") -> bool:
        """The same price and awards, and the same credit notices for every block that both have decided."""
        differing = set(self.credit_limited) ^ set(other.credit_limited)
        is_same_trade = (self.clearing_price, self.awards) == (other.clearing_price, other.awards)
        return is_same_trade and differing <= {*self.credit_undecided, *other.credit_undecided}
