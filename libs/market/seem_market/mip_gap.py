"""The MIP gap (manual §3.6.4): how far a result's upper bound may lie above its total, as a share of that total."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import BeforeValidator, PlainSerializer

from seem_market.values import exact_number, shown

_PLACES = 12  # so few digits pass through a JSON number unchanged


def read_mip_gap(value: object) -> Decimal:
    gap = exact_number(value)
    if not 0 <= gap < 1:
        raise ValueError(f"{shown(gap)} is not a fraction from 0 to under 1; write 0.001 for 0.1%")
    if round(gap, _PLACES) != gap:
        raise ValueError(f"{shown(gap)} has more than {_PLACES} decimals")
    return abs(gap).normalize()


def _as_number(gap: Decimal) -> Literal[0] | float:
    return float(gap) if gap else 0  # clients may read the default as a whole number


MipGap = Annotated[Decimal, BeforeValidator(read_mip_gap), PlainSerializer(_as_number, when_used="json")]
