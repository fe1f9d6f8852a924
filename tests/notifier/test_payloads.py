"""A notification shows the fields that its payload names, and no others."""

from datetime import UTC, date, datetime
from decimal import Decimal
from types import SimpleNamespace, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import pytest
from pydantic import AwareDatetime, BaseModel, create_model

from seem_market.orders import OrderLabels, OrderTerms
from seem_notifier.payloads import OrderPayload, Payload
from seem_notifier.service import SERVICE

ADDED = "added_later"
MOMENT = datetime(2026, 7, 15, 19, 15, tzinfo=UTC)
PLAIN_EXAMPLES = {
    str: "P1",
    int: 4,
    float: 1.5,
    bool: True,
    Decimal: Decimal("12.50"),
    date: MOMENT.date(),
    datetime: MOMENT,
    AwareDatetime: MOMENT,
}
NOTIFYING_EVENTS = [event for event in SERVICE.handlers if event in SERVICE.only_when_new]


def example(annotation):
    """A value of this type. Every model in it has gained a field, as it might in a later release."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Annotated, Union, UnionType):
        return example(arguments[0])
    if origin is Literal:
        return arguments[-1]
    if origin is tuple:
        return (example(arguments[0]),)
    if origin is dict:
        return {example(arguments[0]): example(arguments[1])}
    if annotation in PLAIN_EXAMPLES:
        return PLAIN_EXAMPLES[annotation]
    added = {f"{ADDED}_to_{annotation.__name__}": (str, "private")}
    grown = create_model(annotation.__name__, __base__=annotation, **added)
    return grown(**{name: example(field.annotation) for name, field in annotation.model_fields.items()})


async def notifications_of(event_type):
    sent = []

    async def participants(_query):
        return ["P1"]

    tx = SimpleNamespace(defer=lambda _store, notifications: sent.extend(notifications), values=participants)
    await SERVICE.handlers[event_type](tx, example(event_type))
    return sent


def models_in(annotation):
    """The models that a type holds, at any depth."""
    if get_origin(annotation):
        for argument in get_args(annotation):
            yield from models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
        for field in annotation.model_fields.values():
            yield from models_in(field.annotation)


@pytest.mark.parametrize("event_type", NOTIFYING_EVENTS, ids=lambda event_type: event_type.__name__)
async def test_a_field_that_is_added_to_an_event_is_not_shown(event_type):
    assert ADDED in example(event_type).model_dump_json()
    notifications = await notifications_of(event_type)
    assert notifications
    for notification in notifications:
        assert ADDED not in notification.body("null", 1)


@pytest.mark.parametrize("event_type", NOTIFYING_EVENTS, ids=lambda event_type: event_type.__name__)
async def test_a_payload_takes_no_fields_from_a_model_that_is_not_a_payload(event_type):
    for notification in await notifications_of(event_type):
        for model in models_in(type(notification.data)):
            assert {each for each in model.__mro__ if not issubclass(each, Payload)} == {BaseModel, object}


def test_the_order_payload_has_every_term_and_label_of_an_order():
    missing = (OrderTerms.model_fields.keys() | OrderLabels.model_fields.keys()) - OrderPayload.model_fields.keys()
    assert not missing, "add these to OrderPayload, in seem_notifier/payloads.py"
