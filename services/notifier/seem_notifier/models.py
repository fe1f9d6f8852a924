"""Webhooks and their deliveries, as the API takes and shows them."""

import json
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, Field
from sqlalchemy import RowMapping

from seem_common.db.database import Values
from seem_common.http.paging import PageQuery
from seem_market.values import Code, Value, shown
from seem_notifier.audiences import AudienceChoice
from seem_notifier.handlers import TYPES
from seem_notifier.sender import Attempt

DeliveryStatus = Literal["pending", "delivered", "failed"]


def _known_type(name: str) -> str:
    if name not in TYPES:
        raise ValueError(f"{shown(name)} is not one of {', '.join(TYPES)}")
    return name


_Types = Annotated[frozenset[Annotated[str, AfterValidator(_known_type)]], Field(description="Empty for every type.")]
_Url = Annotated[str, Field(max_length=2000, examples=["https://example.com/seem"])]


class NewWebhook(AudienceChoice):
    url: _Url
    types: _Types = frozenset()
    description: Code | None = None


class WebhookChange(Value):
    """What is left out stays as it is."""

    url: _Url | None = None
    types: _Types | None = None
    description: Code | None = None
    enabled: Literal[True] | None = Field(default=None, description="Ends a pause, or a stop after an answer of 410.")


class Webhook(BaseModel):
    id: str
    audience: str = Field(description="Such as `participant:P1` or `provider:TVA`.")
    entity: str | None = Field(description="Who made it, which may be an agent.")
    url: str
    types: list[str]
    description: str | None
    created_at: datetime
    created_by: str
    disabled_at: datetime | None = Field(default=None, description="When its listener answered 410.")

    @classmethod
    def from_row(cls, row: Values | RowMapping, **more: str) -> Self:
        return cls.model_validate({**row, "types": row["types"].split(), **more})


class WebhookWithSecret(Webhook):
    secret: str = Field(repr=False, description="Shown only in this answer.")


class FailingWebhook(BaseModel):
    id: str
    audience: str
    failing: int = Field(description="Deliveries that have failed and will be tried again.")


class FailingDelivery(BaseModel):
    """Without its event or its error's text, either of which could tell an operator a company's business."""

    number: int
    failures: int
    http_status: int | None = Field(description="Of the last attempt. Null if the listener gave no answer.")
    next_attempt_at: datetime = Field(description="Wall time.")

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        return cls(
            number=row["number"],
            failures=row["failures"],
            http_status=json.loads(row["attempts"])[-1].get("http_status"),
            next_attempt_at=datetime.fromtimestamp(row["due_s"], UTC),
        )


class FeedEvent(BaseModel):
    id: str = Field(description="The same in the feed, in the `webhook-id` header, and in every retry.")
    type: str
    timestamp: datetime
    sequence: int | None = Field(
        description="Its place in your feed, from 1. It jumps after a restore. Null for a ping."
    )
    data: dict[str, Any]


class Delivery(BaseModel):
    number: int
    status: DeliveryStatus
    next_attempt_at: datetime | None = Field(description="Wall time.")
    attempts: list[Attempt]
    event: FeedEvent

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        return cls(
            number=row["number"],
            status=row["status"],
            next_attempt_at=row["due_s"] and datetime.fromtimestamp(row["due_s"], UTC),
            attempts=json.loads(row["attempts"]),
            event=FeedEvent.model_validate_json(row["body"]),
        )


class DeliveryQuery(PageQuery):
    status: DeliveryStatus | None = None
    event_id: Code | None = None
