"""Whether bids that could never be awarded have moved the price. The rules let them (§5.4.2.3), so it is only told."""

from collections import Counter, defaultdict
from decimal import Decimal
from typing import Literal, NamedTuple

from seem_market.auction.case import AuctionCase
from seem_market.auction.price import Step, clearing_price, demand_curve, supply_curve

Obstacle = Literal["own_offers", "no_credit", "in_full"]


class PriceReview(NamedTuple):
    obstacles: dict[str, Obstacle]  # by the id of a bid block at or above the price
    price_without: Decimal | None


def review_price(case: AuctionCase, price: Decimal) -> PriceReview | None:
    """None unless the price would differ without the units that their bidder could not get even as the only one."""
    offered: Counter[str] = Counter()
    for offer in case.offers:
        offered[offer.participant] += sum(block.units for block in offer.blocks if block.price <= price)
    within_reach: defaultdict[str, int] = defaultdict(int)
    for line in (line for line in case.credit if line.seller != line.buyer):
        affordable = int(line.limit // (price * case.unit_mwh)) if price > 0 else offered[line.seller]
        within_reach[line.buyer] += min(offered[line.seller], affordable)

    obstacles: dict[str, Obstacle] = {}
    attainable, asked = [], Counter[str]()
    for bid, block in demand_curve(case):
        of_others, units = offered.total() - offered[bid.participant], block.units
        reach = max(within_reach[bid.participant] - asked[bid.participant], 0)
        if block.price >= price and block.in_full and 0 < of_others < units:
            obstacles[block.id], units = "in_full", 0
        elif block.price >= price and reach < units and within_reach[bid.participant] < offered.total():
            obstacles[block.id] = "no_credit" if within_reach[bid.participant] < of_others else "own_offers"
            units = 0 if block.in_full else reach
        if units:
            attainable.append(Step(bid, block.model_copy(update={"units": units})))
            asked[bid.participant] += units
    if not obstacles:
        return None
    price_without = clearing_price(attainable, supply_curve(case))
    return None if price_without == price else PriceReview(obstacles, price_without)
