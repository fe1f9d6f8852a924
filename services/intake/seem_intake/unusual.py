"""Warnings about an order that is valid, but looks like a slip of the finger."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from statistics import median_high

from sqlalchemy import bindparam, select

from seem_common.db.database import Values
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_intake.tables import orders, public_price
from seem_market.intervals import interval_containing

PUBLIC_PRICE = select(public_price.c.price)
"""Only a posted price is used. A warning that came from a private one would give that price away."""

_PRICE_RATIO = 3
_PRICE_GAP = Decimal(20)  # so that prices near zero are not all far apart
_HIGH_PRICE = Decimal(1000)  # stands in until a price has been posted
_SIZE_RATIO = 5
_SMALL_MW = 100
_FEWEST_ORDERS = 3
_LATEST_SIZES = (
    select(orders.c.mw)
    .where(orders.c.participant == bindparam("code"))
    .order_by(orders.c.interval_start.desc(), orders.c.created_at.desc())
    .limit(100)
)


def price_warnings(price: Decimal, public: Decimal | None) -> list[str]:
    if public is None:
        return [f"The price is over ${_HIGH_PRICE:,} a MWh, above or below zero."] if abs(price) > _HIGH_PRICE else []
    is_in_proportion = price * public > 0 and abs(public) / _PRICE_RATIO <= abs(price) <= abs(public) * _PRICE_RATIO
    if is_in_proportion or abs(price - public) <= _PRICE_GAP:
        return []
    return [f"The price is far {'above' if price > public else 'below'} the last public price, ${public:,}."]


def size_warnings(mw: int, usual_mw: int | None) -> list[str]:
    if usual_mw is None or mw <= max(_SMALL_MW, usual_mw * _SIZE_RATIO):
        return []
    return [f"The size is far above the participant's usual order, of {usual_mw:,} MW."]


def max_price_warnings(price: Decimal, max_price: Decimal, cap_areas: Collection[str]) -> list[str]:
    warnings = []
    if max_price < price:
        warnings.append("The max_price is below the offer's price, so the offer cannot sell where that cap applies.")
    if not cap_areas:
        warnings.append("The max_price applies in no area, since the participant's profile has no price_cap_areas.")
    return warnings


def usual_size(sizes: Sequence[int]) -> int | None:
    return median_high(sizes) if len(sizes) >= _FEWEST_ORDERS else None


@per_runtime
def _known_sizes(_runtime: Runtime) -> dict[str, tuple[datetime, int]]:
    """By participant: the interval in which it was last worked out, and the usual size."""
    return {}


async def read_usual_sizes(tx: Transaction, new_orders: Iterable[Values]) -> dict[str, int]:
    """Of the participants that may need a warning. Call it before their orders are stored. Most cost no query."""
    known, this_interval, usual = _known_sizes(tx.runtime), interval_containing(tx.now), {}
    largest: dict[str, int] = {}
    for order in new_orders:
        largest[order["participant"]] = max(order["mw"], largest.get(order["participant"], 0))
    for code, mw in largest.items():
        as_of, usual_mw = known.get(code, (None, 0))
        if size_warnings(mw, usual_mw if as_of == this_interval else 0):
            sizes = [row["mw"] for row in await tx.rows(_LATEST_SIZES, {"code": code})]
            if (found := usual_size(sizes)) is not None:
                known[code], usual[code] = (this_interval, found), found
    return usual
