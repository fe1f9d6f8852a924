"""Bids and offers (manual §3.3)."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from seem_market.money import DecimalText, Price
from seem_market.network import Network, require_known
from seem_market.participants import Participant
from seem_market.values import Code, FieldError, Value, exact_number, shown

__all__ = [
    "BLOCK_MW",
    "MAX_SIDE_MW",
    "CheckedTerms",
    "Megawatts",
    "Order",
    "OrderLabels",
    "OrderTerms",
    "Side",
    "check_location",
    "check_side_total",
]

BLOCK_MW = 4  # the lot size: every order and exchange is a whole number of these blocks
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


class OrderTerms(BaseModel):
    """What an order asks of the market. The API, the events, the reports and the engine all inherit these fields.

    They are plain types here, so that stored orders are quick to read, and the auditor can read one that breaks a rule.
    """

    side: Side
    location: str
    mw: int
    price: DecimalText
    in_full: bool
    max_price: DecimalText | None


class CheckedTerms(Value, OrderTerms):
    """The terms as they come in, from a request or a case file: with their checks and defaults."""

    location: Code = Field(description="One of your sources for an offer, or of your sinks for a bid.")
    mw: Megawatts
    price: Price
    in_full: bool = False
    max_price: Price | None = None


class OrderLabels(BaseModel):
    """A participant's own names for an order. They have no effect on a result."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=True)

    client_order_id: Code | None = Field(
        default=None, description="Your own name for the order. A repeat is refused, which makes a retry safe."
    )
    book: Code | None = None
    strategy: Code | None = None
    trader: Code | None = None


class Order(CheckedTerms):
    id: Code
    participant: Code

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
