"""Bids and offers, each of one or more blocks (§2.11, §2.16a, §2.26, §2.29a)."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from seem_market.intervals import Instant
from seem_market.money import Price
from seem_market.values import Code, Value, exact_number, shown

MAX_UNITS = 1_000_000


def _whole_units(value: object) -> int:
    units = value if type(value) is int else exact_number(value)
    if units > MAX_UNITS:
        raise ValueError(f"{shown(units)} is over the limit of {MAX_UNITS:,} units in a block")
    if units < 1 or units != int(units):
        raise ValueError(f"{shown(units)} is not a positive whole number of units")
    return int(units)


def _not_empty(items: tuple[Any, ...]) -> tuple[Any, ...]:
    if not items:
        raise ValueError("must not be empty")
    return items


Units = Annotated[int, BeforeValidator(_whole_units)]
NOT_EMPTY = AfterValidator(_not_empty)
"""`min_length` would also blame a list whose only item is bad."""


class BlockTerms(Value):
    units: Units = Field(description="Day-ahead, a unit is 50 MW for 16 hours. Hour-ahead, it is 1 MW for the hour.")
    price: Price
    in_full: bool = Field(default=False, description="Awarded whole or not at all.")


class Block(BlockTerms):
    id: Code
    submitted_at: Instant | None = Field(
        default=None,
        exclude_if=lambda moment: moment is None,
        description="Its time priority. By default, its order's.",
    )


class AuctionCaseOrder(Value):
    id: Code
    participant: Code
    submitted_at: Instant
    blocks: Annotated[tuple[Block, ...], NOT_EMPTY]
    dependent: bool = False
    """Of an offer: a block is awarded only when all its cheaper blocks are awarded whole (§5.2.3)."""
