"""The base of every market value, and errors that name the field and the cause."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, StringConstraints, ValidationError
from pydantic_core import ErrorDetails

__all__ = ["Code", "FieldError", "Remark", "Value", "describe", "exact_number", "require_unique", "shown"]

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SHOWN_CHARACTERS = 60
_CAUSES = {
    "extra_forbidden": "is not a known field",
    "missing": "is required",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "dict_type": "must be an object",
    "tuple_type": "must be a list",
    "list_type": "must be a list",
}


class Value(BaseModel):
    """Immutable, and strict about field names so that a misspelling is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A copy without the original's cached look-ups, which an update would make stale."""
        copy = super().model_copy(update=update, deep=deep)
        for name in vars(copy).keys() - type(self).model_fields.keys():
            del vars(copy)[name]
        return copy


class FieldError(ValueError):
    """Bad input: where it is, and why it is refused."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(field, cause)
        self.field = field
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


def shown(value: object) -> str:
    """A user's value, short and with control characters escaped, for use in a message."""
    text = str(value) if isinstance(value, Decimal) else repr(value)
    return text if len(text) <= _SHOWN_CHARACTERS else f"{text[:_SHOWN_CHARACTERS]}..."


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{shown(text)} holds a control or invisible character")
    return text


Code = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100), AfterValidator(_printable)
]
Remark = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500), AfterValidator(_printable)
]


def _paragraphs(text: str) -> str:
    if not "".join(text.split()).isprintable():
        raise ValueError("holds a control or invisible character")
    return "\n".join(text.splitlines())


LongText = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=20_000), AfterValidator(_paragraphs)
]
"""Plain text, which may have several lines."""


def exact_number(value: object) -> Decimal:
    """Read a number or its text, without passing through binary floating point."""
    text = str(value).strip() if isinstance(value, str | int | float | Decimal) else ""
    if not _PLAIN_NUMBER.fullmatch(text):
        raise ValueError(f"{shown(value)} is not a finite number such as 24.50")
    try:
        return Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{shown(value)} is out of range") from None


def require_unique(field: str, key: str, codes: Iterable[str]) -> None:
    first_at: dict[str, int] = {}
    for index, code in enumerate(codes):
        if first_at.setdefault(code, index) != index:
            raise FieldError(
                f"{field}[{index}]{key and '.'}{key}", f"duplicate: {shown(code)} is also at {field}[{first_at[code]}]"
            )


def describe(error: ValidationError) -> list[FieldError]:
    """Each fault, with its place written as in `orders[3].mw`."""
    return [_described(details) for details in error.errors(include_url=False)]


def _described(details: ErrorDetails) -> FieldError:
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{_step(step)}" for step in details["loc"])
    raised = details.get("ctx", {}).get("error")
    if isinstance(raised, FieldError):
        return FieldError(f"{place}.{raised.field}".strip("."), raised.cause)
    if isinstance(raised, ValueError):
        return FieldError(place.lstrip("."), str(raised))
    return FieldError(place.lstrip("."), _CAUSES.get(details["type"]) or details["msg"].replace("Input should", "must"))


def _step(name: str) -> str:
    return name if name.isprintable() and len(name) <= 100 else shown(name)
