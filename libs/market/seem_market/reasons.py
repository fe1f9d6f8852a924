"""Why an order did not clear, as a code and as a sentence. No sentence gives another's price, cap or name."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal, get_args

from seem_market.orders import Side

PairReason = Literal[
    "too_few_counterparties",
    "no_counterparty",
    "price",
    "no_transmission",
    "losses",
    "price_cap",
    "exhausted",
    "congestion",
    "offsetting",
    "in_full",
]
Reason = Literal[PairReason, "time_limit", "withheld"]

RANKED_REASONS: tuple[PairReason, ...] = get_args(PairReason)
"""A pair of orders is stopped by the first of these that applies. An order's reason is the last over all its pairs."""

_SENTENCES: dict[Reason, str] = {
    "too_few_counterparties": "Its participant could {trade} too few others who are not its affiliates.",
    "no_counterparty": "There was no {other} that it was allowed to trade with.",
    "price": "No {other} that it was allowed to trade with could be matched at its price.",
    "no_transmission": "No path had 4 MW of ATC between it and any {other} that met its price.",
    "losses": "After losses and rounding, no open path left a benefit for both sides.",
    "price_cap": "Both sides could have gained, but not at or below the offer's maximum price.",
    "exhausted": "Every {other} that it could have traded with was fully matched.",
    "congestion": "Every path to a remaining {other} on which both sides would gain was full.",
    "offsetting": "Any further match would have reversed a trade that the same two parties made in this interval.",
    "in_full": "An all-or-nothing condition, its own or a remaining {other}'s, was not met in the best matching.",
    "time_limit": "The engine passed its time limit, so nothing cleared in this interval.",
    "withheld": "The engine gave no result that passed its check, so nothing cleared in this interval.",
}
_WORDS: dict[Side, dict[str, str]] = {
    "offer": {"other": "bid", "trade": "sell to"},
    "bid": {"other": "offer", "trade": "buy from"},
}
_BY_SIDE = {side: {reason: text.format(**_WORDS[side]) for reason, text in _SENTENCES.items()} for side in _WORDS}


def explanation(reason: Reason, side: Side) -> str:
    return _BY_SIDE[side][reason]


def as_told_to_owner(reason: Reason, side: Side) -> Reason:
    """That a seller has a cap is the seller's secret."""
    return "price" if (reason, side) == ("price_cap", "bid") else reason


def is_economic(side: Side, price: Decimal, reason: str | None, average_price: Fraction | None) -> bool:
    """Priced better than the interval's average; or where nothing traded, better than some order that it may meet."""
    if average_price is None:
        return reason in RANKED_REASONS[RANKED_REASONS.index("price") + 1 :]
    return Fraction(price) < average_price if side == "offer" else Fraction(price) > average_price
