"""Orders, as the API takes and shows them."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, SkipValidation, StrictBool, create_model, model_validator
from typing_extensions import TypedDict

from seem_common.events.engine import FinalStatus
from seem_common.http.paging import PageQuery, Serial
from seem_common.http.problems import ProblemDocument
from seem_market.intervals import INTERVAL, ORDER_WINDOW, IntervalStart
from seem_market.orders import CheckedTerms, OrderLabels, OrderTerms, Side
from seem_market.values import Code, FieldError, Value

MOST_IN_A_BATCH = 10_000

Status = Literal["draft", "submitted", "cancelled", "unsubmitted", FinalStatus]


class NewOrder(OrderLabels, CheckedTerms):
    in_full: StrictBool = False
    interval_start: IntervalStart
    draft: StrictBool = Field(
        default=False, description="Save it, but keep it out of the market until it is submitted."
    )
    participant: Code | None = Field(default=None, description="An agent names its principal here.")


def name_in_interval(client_order_id: str, start: datetime) -> str:
    return f"{client_order_id}/{start:%Y%m%dT%H%MZ}"


class NewRange(NewOrder):
    """The same order in each interval of a range. Each gets the `client_order_id`, then `/` and its start in UTC."""

    interval_end: IntervalStart = Field(description="When the last interval ends.")

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if not INTERVAL <= self.interval_end - self.interval_start <= ORDER_WINDOW:
            raise FieldError("interval_end", "must be from 15 minutes to 7 days after interval_start")
        if len(self.client_order_id or "") > 80:
            raise FieldError("client_order_id", "can have 80 characters in a range")
        return self

    def each_order(self) -> list[NewOrder]:
        orders = []
        for n in range((self.interval_end - self.interval_start) // INTERVAL):
            start = self.interval_start + n * INTERVAL
            name = name_in_interval(self.client_order_id, start) if self.client_order_id else None
            fields = self.model_dump(exclude={"interval_end"}) | {"interval_start": start, "client_order_id": name}
            orders.append(NewOrder.model_validate(fields))
        return orders


# A change can name any field of a new order but these, with the same checks.
_NEVER_CHANGED = ("side", "interval_start", "draft", "participant", "client_order_id")
_CHANGEABLE: dict[str, Any] = {
    name: (field.rebuild_annotation() | None, None)
    for name, field in NewOrder.model_fields.items()
    if name not in _NEVER_CHANGED
}


class OrderChange(create_model("ChangeableFields", __base__=Value, **_CHANGEABLE)):  # type: ignore[misc]
    """Only the fields that are sent change. Null removes `max_price`, `book`, `strategy` or `trader`."""

    version: Serial | None = Field(default=None, description="If given, the order must still be at this version.")

    def terms(self) -> dict[str, object]:
        return dict(self.model_dump(exclude_unset=True, exclude={"version"}))

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.terms():
            raise FieldError("", "send at least one field to change, such as mw or price")
        for name, value in self.terms().items():
            if value is None and NewOrder.model_fields[name].default is not None:
                raise FieldError(name, "cannot be null")
        return self


class OrderRecord(OrderLabels, OrderTerms):
    id: str
    version: int
    participant: str
    interval_start: datetime
    status: Status
    matched_mw: int | None = Field(description="Null until the interval is decided.")
    error: str | None = Field(description="Why the order was left out, when its status is `error`.")
    reason: str | None = Field(description="A code for why some of it did not clear.")
    explanation: str | None = Field(description="In a sentence: why it did not clear, or why the market cancelled it.")
    created_at: datetime
    changed_at: datetime
    changed_by: str
    agent: str | None = Field(description="The entity that made the last change, if that was an agent.")
    request_id: str | None = Field(description="The `X-Request-ID` of the last change.")


class AcceptedOrder(OrderRecord):
    warnings: list[str] = Field(description="Why it cannot match as things stand, and what in it looks like a slip.")


class AcceptedOrders(BaseModel):
    items: list[OrderRecord]
    warnings: list[str]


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
    warnings: list[str]


class OrderFilter(Value):
    participant: Code | None = None
    interval_start: IntervalStart | None = None
    starts_from: IntervalStart | None = None
    starts_before: IntervalStart | None = None
    status: Status | None = None
    side: Side | None = None
    location: Code | None = None
    book: Code | None = None
    strategy: Code | None = None
    trader: Code | None = None
    client_order_id: Code | None = None

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.starts_from and self.starts_before and self.starts_before <= self.starts_from:
            raise FieldError("starts_before", "must be after starts_from")
        return self


class OrderQuery(OrderFilter, PageQuery):
    newest_first: bool = Field(default=False, description="Begin with the latest interval.")


class CancelQuery(OrderFilter):
    all: bool = Field(default=False, description="Needed when there is no other filter.")

    @model_validator(mode="after")
    def _is_meant(self) -> Self:
        if not any(vars(self).values()):
            raise FieldError("all", "give a filter, or `all=true` to cancel every open order")
        return self


class Cancelled(BaseModel):
    cancelled: int
    ids: list[str]
    more: bool = Field(description="One request cancels up to 10,000. If this is true, send another.")
