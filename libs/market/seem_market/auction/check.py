"""Checks a result against the rules before it is published. It shares no code with the search."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from seem_market.auction.case import AuctionCase, AuctionResult


def faults_in(case: AuctionCase, result: AuctionResult) -> list[str]:
    if result.clearing_price is None:
        listed = result.awards or result.credit_limited or result.credit_undecided
        return ["there are awards or credit notices without a price"] if listed else []
    awarded: Counter[str] = Counter()
    for award in result.awards:
        awarded.update({award.offer_block: award.units, award.bid_block: award.units})
    return [
        *_of_awards(case, result, result.clearing_price),
        *_of_blocks(case, awarded),
        *_of_credit_notices(case, result, result.clearing_price, awarded),
    ]


def _of_credit_notices(
    case: AuctionCase, result: AuctionResult, price: Decimal, awarded: Counter[str]
) -> Iterator[str]:
    """Whether lifting a limit would have helped takes a clearing to say, so that is left to the tests' brute force."""
    within = {block.id for each in case.offers for block in each.blocks if block.price <= price}
    within |= {block.id for each in case.bids for block in each.blocks if block.price >= price}
    for block, times in Counter([*result.credit_limited, *result.credit_undecided]).items():
        if awarded[block]:
            yield f"{block} is awarded, yet listed as kept out"
        if block not in within:
            yield f"{block} is listed as kept out, but is no block within the price"
        if times > 1:
            yield f"{block} is listed as kept out more than once"


def _of_awards(case: AuctionCase, result: AuctionResult, price: Decimal) -> Iterator[str]:
    sellers = {block.id: each.participant for each in case.offers for block in each.blocks if block.price <= price}
    buyers = {block.id: each.participant for each in case.bids for block in each.blocks if block.price >= price}
    sold: Counter[tuple[str, str]] = Counter()
    for award in result.awards:
        sold[award.seller, award.buyer] += award.units
        if (sellers.get(award.offer_block), buyers.get(award.bid_block)) != (award.seller, award.buyer):
            yield f"{award.offer_block} and {award.bid_block} are not these parties' blocks within the price"
        if award.seller == award.buyer:
            yield f"{award.seller} trades with itself"
        if award.units < 1:
            yield f"the award of {award.offer_block} to {award.bid_block} is empty"
    limits = {(each.seller, each.buyer): each.limit for each in case.credit}
    for (seller, buyer), units in sold.items():
        if (seller, buyer) not in limits or units * case.unit_mwh * price > limits[seller, buyer]:
            yield f"{seller} sells to {buyer} beyond its credit"


def _of_blocks(case: AuctionCase, awarded: Counter[str]) -> Iterator[str]:
    for order in (*case.offers, *case.bids):
        for block in order.blocks:
            if awarded[block.id] > block.units:
                yield f"{block.id} is awarded more than its units"
            elif block.in_full and 0 < awarded[block.id] < block.units:
                yield f"{block.id} is indivisible, but awarded in part"
    for offer in case.offers:
        short = min((block.price for block in offer.blocks if awarded[block.id] < block.units), default=None)
        for block in offer.blocks:
            if offer.dependent and short is not None and block.price > short and awarded[block.id]:
                yield f"{block.id} is awarded before a cheaper block of its dependent offer"
