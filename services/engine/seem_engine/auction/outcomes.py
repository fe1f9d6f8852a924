"""From a sealed book to a case, and from its result to what the market is told."""

import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from seem_common.events.auction import (
    AuctionAward,
    AuctionBlock,
    AuctionBook,
    AuctionDecided,
    AuctionOrder,
    AuctionOutcome,
    BlockReason,
    CreditLine,
    PriceFlag,
    UnawardableBid,
)
from seem_market.auction.case import AuctionCase, AuctionResult
from seem_market.auction.credit import in_dollars
from seem_market.auction.price_review import review_price
from seem_market.auction.schedule import Auction

Spent = Mapping[tuple[str, str], int]
"""In cents, for each seller and buyer."""


class Verdict(BaseModel):
    outcome: AuctionOutcome
    result: AuctionResult | None = None
    cause: str | None = None
    engine_version: str | None = None


class StoredAuction(Verdict):
    auction: Auction
    decided_at: datetime
    case: AuctionCase | None


def _block_id(order: AuctionOrder, number: int) -> str:
    return f"{order.id}:{number}"


def case_of(book: AuctionBook, credit: Sequence[CreditLine], spent: Spent) -> AuctionCase:
    def listed(order: AuctionOrder) -> dict[str, Any]:
        blocks = [
            {"id": _block_id(order, n), **block.model_dump(include={"units", "price", "in_full", "submitted_at"})}
            for n, block in enumerate(order.blocks, 1)
        ]
        return {"id": order.id, "participant": order.participant, "submitted_at": order.submitted_at, "blocks": blocks}

    def remaining(line: CreditLine) -> dict[str, Any]:
        left = line.limit + line.released - in_dollars(spent.get((line.seller, line.buyer), 0))
        return {"seller": line.seller, "buyer": line.buyer, "limit": max(min(left, line.limit), 0)}

    offers, bids = ([each for each in book.orders if each.side == side] for side in ("offer", "bid"))
    sellers, buyers = {each.participant for each in offers}, {each.participant for each in bids}
    return AuctionCase(
        auction=book.auction.kind,
        product=book.auction.product,
        offers=[listed(each) | {"dependent": each.dependent} for each in offers],
        bids=[listed(each) for each in bids],
        credit=[remaining(line) for line in credit if line.seller in sellers and line.buyer in buyers],
    )


def _price_flag(case: AuctionCase | None, price: Decimal | None) -> PriceFlag | None:
    if case is None or price is None or (review := review_price(case, price)) is None:
        return None
    bids = [
        UnawardableBid(participant=bid.participant, order=bid.id, block=n, obstacle=review.obstacles[block.id])
        for bid in case.bids
        for n, block in enumerate(bid.blocks, 1)
        if block.id in review.obstacles
    ]
    return PriceFlag(bids=bids, price_without=review.price_without)


def announce(stored: StoredAuction, book: AuctionBook) -> AuctionDecided:
    result = stored.result or AuctionResult()
    awards, awarded = [], Counter[str]()
    kept_out, undecided = set(result.credit_limited), set(result.credit_undecided)
    for each in result.awards:
        awarded.update({each.offer_block: each.units, each.bid_block: each.units})
        (offer, offer_block), (bid, bid_block) = each.offer_block.split(":"), each.bid_block.split(":")
        places = {"offer": offer, "offer_block": offer_block, "bid": bid, "bid_block": bid_block}
        # A random id tells a party nothing of how many other awards there were.
        awards.append(AuctionAward.model_validate({**vars(each), **places, "id": str(uuid.uuid4())}))

    def reason(order: AuctionOrder, number: int, block: AuctionBlock) -> BlockReason:
        if (price := result.clearing_price) is None:
            return "no_price" if stored.outcome == "cleared" else "not_cleared"
        if block.price < price if order.side == "bid" else block.price > price:
            return "price"
        return "credit" if _block_id(order, number) in kept_out else "unmatched"

    def explanation(order: AuctionOrder) -> str | None:
        if stored.outcome != "cleared":
            return f"The auction's outcome is {stored.outcome}."
        if any(_block_id(order, n) in undecided for n, _ in enumerate(order.blocks, 1)):
            return "Credit may have kept out blocks that show as unmatched. Time ran out before that was known."
        return None

    def ended(order: AuctionOrder) -> AuctionOrder:
        units = [awarded[_block_id(order, n)] for n, _ in enumerate(order.blocks, 1)]
        blocks = tuple(
            block.model_copy(update={"awarded_units": got, "reason": None if got else reason(order, n, block)})
            for n, (block, got) in enumerate(zip(order.blocks, units, strict=True), 1)
        )
        if sum(units) == sum(block.units for block in order.blocks):
            status = "awarded"
        else:
            status = "partly_awarded" if any(units) else "not_awarded"
        return order.model_copy(update={"blocks": blocks, "status": status, "explanation": explanation(order)})

    return AuctionDecided(
        auction=stored.auction,
        outcome=stored.outcome,
        decided_at=stored.decided_at,
        clearing_price=result.clearing_price,
        orders=map(ended, book.orders),
        awards=awards,
        price_flag=_price_flag(stored.case, result.clearing_price),
    )
