"""An event, from the feed or from a webhook."""

from contextlib import suppress
from typing import Any

from pydantic import AwareDatetime, ValidationError, ValidationInfo, field_validator

from seem_client.base import Model
from seem_client.calls import adapter
from seem_client.models import PAYLOADS


class Event(Model):
    id: str
    type: str
    timestamp: AwareDatetime
    sequence: int | None
    """Its place in your feed. Save it, and give it as `cursor` to go on from here. A ping has none."""
    data: Any
    """The model that `models.PAYLOADS` names for its type. For an unknown type, a plain model of its fields."""

    @field_validator("data")
    @classmethod
    def _typed(cls, data: Any, info: ValidationInfo) -> Any:
        with suppress(KeyError, ValidationError):  # an event in a new form must not stop the feed
            return adapter(PAYLOADS[info.data["type"]]).validate_python(data)
        return Model.model_validate(data)
