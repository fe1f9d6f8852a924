"""The two curves, and the price at which they cross (§5.4.2, §6.4.1)."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from seem_market.auction.case import AuctionCase
from seem_market.auction.orders import AuctionCaseOrder, Block


class Step(NamedTuple):
    """One block in its place on a curve."""

    order: AuctionCaseOrder
    block: Block


def _curve(orders: Sequence[AuctionCaseOrder], sign: int) -> list[Step]:
    """By price, then time. The sort is stable, so what still ties ranks as it is listed."""
    steps = (Step(order, block) for order in orders for block in order.blocks)
    return sorted(steps, key=lambda step: (sign * step.block.price, step.block.submitted_at or step.order.submitted_at))


def demand_curve(case: AuctionCase) -> list[Step]:
    return _curve(case.bids, -1)


def supply_curve(case: AuctionCase) -> list[Step]:
    return _curve(case.offers, 1)


def clearing_price(demand: Sequence[Step], supply: Sequence[Step]) -> Decimal | None:
    """The greater of the last matched offer and the first bid with a unit left (§5.4.2.3).

    Credit and block conditions play no part. There is no price unless some bid is above the lowest offer (§5.4.2.6).
    """
    if not demand or not supply or demand[0].block.price <= supply[0].block.price:
        return None
    offers = (step.block for step in supply)
    last_matched, on_offer = supply[0].block.price, 0
    for _, bid in demand:
        wanted = bid.units
        while wanted > on_offer:
            if (offer := next(offers, None)) is None or offer.price > bid.price:
                return max(last_matched, bid.price)
            last_matched, on_offer = offer.price, on_offer + offer.units
        on_offer -= wanted
    return last_matched
