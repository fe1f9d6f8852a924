"""Exact money. Amounts are decimals, written as strings; halves round away from zero."""

from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from seem_market.values import exact_number, shown

CENT = Decimal("0.01")
MAX_PRICE = Decimal(10_000)


def to_cents(amount: Decimal) -> Decimal:
    # Adding zero turns -0.00 into 0.00.
    return amount.quantize(CENT, ROUND_HALF_UP) + 0


def _reader(lowest: Decimal, highest: Decimal, places: int, unit: str) -> Callable[[object], Decimal]:
    step = Decimal(10) ** -places

    @lru_cache(maxsize=8192)  # a large book repeats its prices
    def read_text(text: str) -> Decimal:
        return read(text)

    def read(value: object) -> Decimal:
        number = exact_number(value)
        if not lowest <= number <= highest:
            raise ValueError(f"{shown(number)} is outside {lowest} to {highest} {unit}")
        if (rounded := number.quantize(step)) != number:
            raise ValueError(f"{shown(number)} has more than {places} decimals")
        return rounded + 0

    def read_any(value: object) -> Decimal:
        text = str(value) if type(value) is Decimal and value.is_finite() else value
        return read_text(text) if type(text) is str and len(text) < 20 else read(value)

    return read_any


_AS_TEXT = PlainSerializer(lambda amount: f"{amount:f}", return_type=str, when_used="json")

DecimalText = Annotated[Decimal, WithJsonSchema({"type": "string", "format": "decimal"}, mode="serialization")]
"""Marked in the OpenAPI document, so that a generated client can tell it from other text."""
Dollars = Annotated[DecimalText, _AS_TEXT]
Price = Annotated[DecimalText, BeforeValidator(_reader(-MAX_PRICE, MAX_PRICE, 2, "$/MWh")), _AS_TEXT]
LossRate = Price
LossFactor = Annotated[DecimalText, BeforeValidator(_reader(Decimal(0), Decimal(100), 4, "percent")), _AS_TEXT]
