"""Credit that an offeror gives a bidder (§4.4.1)."""

from decimal import Decimal
from typing import Annotated

from pydantic import BeforeValidator

from seem_market.money import CENT, Dollars
from seem_market.values import Code, Value, exact_number, shown

MAX_DOLLARS = Decimal(10**15)


def read_amount(value: object) -> Decimal:
    amount = exact_number(value)
    if not 0 <= amount <= MAX_DOLLARS:
        raise ValueError(f"{shown(amount)} is outside $0 to ${MAX_DOLLARS:,}")
    if (rounded := amount.quantize(CENT)) != amount:
        raise ValueError(f"{shown(amount)} has more than 2 decimals")
    return rounded + 0


Amount = Annotated[Dollars, BeforeValidator(read_amount)]


class Credit(Value):
    seller: Code
    buyer: Code
    limit: Amount
    """What remains of it."""


def credit_used(mwh: int, price: Decimal) -> Decimal:
    return mwh * max(price, Decimal("0.00"))


def units_covered(limit: Decimal, unit_mwh: int, price: Decimal) -> int | None:
    """None is any number: at a price of zero or less an award uses no credit."""
    return int(limit // (unit_mwh * price)) if price > 0 else None


def in_cents(amount: Decimal) -> int:
    return int(amount * 100)


def in_dollars(cents: int | Decimal) -> Decimal:
    return int(cents) * CENT
