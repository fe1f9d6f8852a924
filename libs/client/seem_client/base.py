"""What the generated models are built from."""

from decimal import Decimal
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

Item = TypeVar("Item")

Number = Decimal | str | int
"""Money, or another exact number, as you may give it."""


class Model(BaseModel):
    """An answer. It keeps the fields that this version of the client does not know."""

    model_config = ConfigDict(extra="allow", defer_build=True, serialize_by_alias=True)

    def __getitem__(self, name: str) -> Any:
        return dict(self)[name]


class Page(Model, Generic[Item]):
    items: list[Item]
    next: str | None
