"""Orders and profiles, as the API takes and shows them."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field, SkipValidation, StrictBool, model_validator
from typing_extensions import TypedDict

from seem_common.events.engine import FinalStatus
from seem_common.http.paging import PageQuery, Serial
from seem_common.http.problems import ProblemDocument
from seem_market.intervals import IntervalStart
from seem_market.money import Dollars, Price
from seem_market.orders import Megawatts, Side
from seem_market.values import Code, FieldError, Value, require_unique

MOST_IN_A_BATCH = 10_000

Status = Literal["submitted", "cancelled", FinalStatus]


class NewOrder(Value):
    side: Side
    location: Code = Field(description="One of your sources for an offer, or of your sinks for a bid.")
    interval_start: IntervalStart
    mw: Megawatts
    price: Price
    in_full: StrictBool = False
    max_price: Price | None = None
    client_order_id: Code | None = Field(
        default=None, description="Your own name for the order. A repeat is refused, which makes a retry safe."
    )
    participant: Code | None = Field(default=None, description="If given, it must be the one that you act for.")


class OrderChange(Value):
    """Only the fields that are sent change. Null removes `max_price`."""

    location: Code | None = None
    mw: Megawatts | None = None
    price: Price | None = None
    in_full: StrictBool | None = None
    max_price: Price | None = None
    version: Serial | None = Field(default=None, description="If given, the order must still be at this version.")

    def terms(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.model_fields_set - {"version"}}

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.terms():
            raise FieldError("", "send at least one of location, mw, price, in_full and max_price")
        for name, value in self.terms().items():
            if value is None and name != "max_price":
                raise FieldError(name, "cannot be null")
        return self


class OrderRecord(BaseModel):
    id: str
    version: int
    client_order_id: str | None
    participant: str
    interval_start: datetime
    side: Side
    location: str
    mw: int
    price: Dollars
    in_full: bool
    max_price: Dollars | None
    status: Status
    matched_mw: int | None = Field(description="Null until the interval is decided.")
    error: str | None = Field(description="Why the order was left out, when its status is `error`.")
    created_at: datetime
    changed_at: datetime
    changed_by: str


class NewOrders(Value):
    # Each is read by itself, so that one bad row does not hide the others' results.
    items: list[SkipValidation[NewOrder]] = Field(min_length=1, max_length=MOST_IN_A_BATCH, fail_fast=True)
    all_or_none: StrictBool = Field(default=False, description="Store nothing unless every order is accepted.")


class RowResult(TypedDict):
    id: str | None
    problem: ProblemDocument | None


class BatchResult(BaseModel):
    accepted: int
    refused: int
    items: list[RowResult] = Field(description="For each order in turn: its new id, or why it was refused.")


class OrderQuery(PageQuery):
    interval_start: IntervalStart | None = None
    status: Status | None = None
    side: Side | None = None
    client_order_id: Code | None = None
    participant: Code | None = None


class ProfileTerms(Value):
    """Whom the participant trades with, and in which balancing areas (manual §3.5.1)."""

    counterparties: tuple[Code, ...]
    affiliates: tuple[Code, ...] = ()
    no_sell_to: tuple[Code, ...] = ()
    no_buy_from: tuple[Code, ...] = ()
    price_cap_areas: tuple[Code, ...] = ()

    @model_validator(mode="after")
    def _no_repeats(self) -> Self:
        for name in ProfileTerms.model_fields:
            require_unique(name, "", getattr(self, name))
        return self


class Profile(BaseModel):
    participant: str
    version: int = Field(default=0, description="0 until a profile is set.")
    effective_from: datetime | None = None
    counterparties: tuple[str, ...] = ()
    affiliates: tuple[str, ...] = ()
    no_sell_to: tuple[str, ...] = ()
    no_buy_from: tuple[str, ...] = ()
    price_cap_areas: tuple[str, ...] = ()
