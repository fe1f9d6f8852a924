"""Bids and offers (manual §3.3)."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from seem_market.money import Price
from seem_market.network import Network, require_known
from seem_market.participants import Participant
from seem_market.values import Code, FieldError, Value, exact_number, shown

BLOCK_MW = 4  # one block for one interval is 1 MWh
MAX_SIDE_MW = 100_000  # from one participant, on one side of one interval

Side = Literal["offer", "bid"]


def _whole_blocks(value: object) -> int:
    mw = value if type(value) is int else exact_number(value)
    if mw > MAX_SIDE_MW:
        raise ValueError(f"{shown(mw)} is over the limit of {MAX_SIDE_MW:,} MW")
    if mw < BLOCK_MW or mw != int(mw) or int(mw) % BLOCK_MW:
        raise ValueError(f"{shown(mw)} is not a positive multiple of {BLOCK_MW} MW")
    return int(mw)


Megawatts = Annotated[int, BeforeValidator(_whole_blocks)]


class Order(Value):
    id: Code
    side: Side
    participant: Code
    location: Code
    mw: Megawatts
    price: Price
    in_full: bool = False
    max_price: Price | None = None

    @model_validator(mode="after")
    def _only_offers_have_a_cap(self) -> Self:
        if self.side == "bid" and self.max_price is not None:
            raise FieldError("max_price", "only an offer can have a maximum price")
        return self


def check_location(network: Network, participant: Participant, side: Side, location: str) -> None:
    """An offer needs one of the participant's own sources, and a bid one of its sinks."""
    require_known("location", "location", [location], network.zone_of_location)
    kind, own = ("source", participant.sources) if side == "offer" else ("sink", participant.sinks)
    if location not in own:
        raise FieldError("location", f"{shown(location)} is not a {kind} of participant {shown(participant.code)}")


def check_side_total(participant: str, side: Side, total_mw: int) -> None:
    if total_mw > MAX_SIDE_MW:
        raise FieldError(
            "mw",
            f"the {side}s of {shown(participant)} for this interval would total {total_mw:,} MW; "
            f"the limit is {MAX_SIDE_MW:,} MW",
        )
