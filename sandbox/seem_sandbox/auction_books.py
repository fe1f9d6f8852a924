"""Seeded auction books, for tests and benchmarks. The prices and sizes are made up."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from random import Random
from typing import Any

from seem_market.auction.case import AuctionCase

_OPENED = datetime(2026, 7, 15, 12, 35, tzinfo=UTC)
_USUAL_OFFER_PRICE = 30  # $/MWh
_USUAL_BID_PRICE = 40


@dataclass(frozen=True)
class AuctionShape:
    blocks: int = 1000
    parties: int = 30
    in_full_share: float = 0.2
    dependent_share: float = 0.3
    most_units: int = 100
    unit_step: int = 1
    eligible_share: float = 0.7
    credit_share: float = 0.5
    """A seller's limits together cover about this much of what it offers."""
    on_both_sides: bool = False


def make_blocks(rng: Random, count: int, usual_price: int, shape: AuctionShape) -> list[dict[str, Any]]:
    return [
        {
            "units": shape.unit_step * rng.randint(1, shape.most_units // shape.unit_step),
            "price": Decimal(round(rng.gauss(usual_price, 8) * 100)).scaleb(-2),
            "in_full": rng.random() < shape.in_full_share,
        }
        for _ in range(count)
    ]


def make_auction(shape: AuctionShape, seed: int) -> AuctionCase:
    """An hour-ahead auction near $35/MWh, with half of the blocks on each side."""
    rng, names = Random(seed), [f"P{n}" for n in range(shape.parties)]
    sellers, buyers = (names, names) if shape.on_both_sides else (names[::2], names[1::2])

    def side(kind: str, owners: list[str], usual_price: int) -> list[dict[str, Any]]:
        blocks = make_blocks(rng, shape.blocks // 2, usual_price, shape)
        numbered = [{"id": f"{kind}{n}", **block} for n, block in enumerate(blocks)]
        return [
            {
                "id": f"{kind}-{owner}",
                "participant": owner,
                "submitted_at": _OPENED + timedelta(seconds=rng.randrange(900)),
                "blocks": numbered[n :: len(owners)],
            }
            for n, owner in enumerate(owners)
        ]

    offers = [
        each | {"dependent": rng.random() < shape.dependent_share} for each in side("O", sellers, _USUAL_OFFER_PRICE)
    ]
    usual_price = (_USUAL_OFFER_PRICE + _USUAL_BID_PRICE) / 2
    offered_dollars = usual_price * shape.blocks / 2 * (shape.most_units + shape.unit_step) / 2
    usual_limit = shape.credit_share * offered_dollars / (len(sellers) * len(buyers) * shape.eligible_share)
    credit = [
        {"seller": seller, "buyer": buyer, "limit": round(usual_limit * rng.uniform(0, 2))}
        for seller in sellers
        for buyer in buyers
        if seller != buyer and rng.random() < shape.eligible_share
    ]
    return AuctionCase(auction="hour_ahead", offers=offers, bids=side("B", buyers, _USUAL_BID_PRICE), credit=credit)
