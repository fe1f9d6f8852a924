"""Whether bids that could never be awarded have moved the price. The rules let them (§5.4.2.3), so it is only told."""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import Literal, NamedTuple

from seem_market.auction.case import AuctionCase
from seem_market.auction.price import clearing_price, demand_curve, supply_curve

Obstacle = Literal["own_offers", "no_credit", "in_full"]


class PriceReview(NamedTuple):
    obstacles: dict[str, Obstacle]  # by the id of a bid block at or above the price
    price_without: Decimal | None


def review_price(case: AuctionCase, price: Decimal) -> PriceReview | None:
    """None unless the price would differ without the blocks that could get nothing even as the only bid."""
    offered: Counter[str] = Counter()
    for offer in case.offers:
        offered[offer.participant] += sum(block.units for block in offer.blocks if block.price <= price)
    within_reach: defaultdict[str, int] = defaultdict(int)
    for line in (line for line in case.credit if line.seller != line.buyer):
        affordable = int(line.limit // (price * case.unit_mwh)) if price > 0 else offered[line.seller]
        within_reach[line.buyer] += min(offered[line.seller], affordable)

    obstacles: dict[str, Obstacle] = {}
    for bid in case.bids:
        of_others = offered.total() - offered[bid.participant]
        for block in (block for block in bid.blocks if block.price >= price):
            needed = block.units if block.in_full else 1
            if not of_others:
                obstacles[block.id] = "own_offers"
            elif of_others < needed:
                obstacles[block.id] = "in_full"
            elif within_reach[bid.participant] < needed:
                obstacles[block.id] = "no_credit"
    if not obstacles:
        return None
    others = [step for step in demand_curve(case) if step.block.id not in obstacles]
    price_without = clearing_price(others, supply_curve(case))
    return None if price_without == price else PriceReview(obstacles, price_without)
