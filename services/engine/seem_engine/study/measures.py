"""Sums over a result."""

from collections import Counter
from decimal import Decimal
from functools import cache

from seem_market.case import Case
from seem_market.losses import PathLosses, path_losses
from seem_market.money import CENT
from seem_market.pricing import benefit
from seem_market.result import Result


def exact_total(case: Case, result: Result) -> Decimal:
    """The total benefit before it is rounded."""
    orders = {order.id: order for order in case.orders}

    @cache
    def losses_on(path: tuple[str, ...]) -> PathLosses:
        return path_losses(case.network, [case.network.segment_by_id[id_] for id_ in path], case.losses)

    each_benefit = (benefit(orders[e.offer], orders[e.bid], losses_on(e.path), e.mw) for e in result.exchanges)
    return sum(each_benefit, Decimal(0))


def trimmed(amount: Decimal) -> Decimal:
    """With two decimals, or as many more as it needs."""
    return amount.quantize(CENT) + 0 if amount % CENT == 0 else amount.normalize()


def used_mw(case: Case, result: Result) -> Counter[str]:
    """On each segment and interface."""
    used: Counter[str] = Counter()
    for exchange in result.exchanges:
        for segment in exchange.path:
            used.update(dict.fromkeys(case.network.limits_of_segment[segment], exchange.mw))
    return used


def matched_mw(result: Result) -> Counter[str]:
    """Of each order."""
    matched: Counter[str] = Counter()
    for exchange in result.exchanges:
        matched.update({exchange.offer: exchange.mw, exchange.bid: exchange.mw})
    return matched
