"""A stored case with some changes, cleared with the same seed, beside the stored result."""

from collections.abc import Iterator
from decimal import Decimal

from pydantic import ValidationError

from seem_engine.chain import Link, document_faults
from seem_engine.clearing import clear
from seem_engine.clearing.deadline import OutOfTimeError
from seem_engine.stored_case import read_stored_case
from seem_engine.study.measures import exact_total, matched_mw, trimmed, used_mw
from seem_engine.study.models import LimitDifference, OrderDifference, Record, Totals, WhatIf, WhatIfChanges
from seem_market.case import Case
from seem_market.network import require_known
from seem_market.result import AtTimeLimit, Result
from seem_market.values import FieldError, describe, require_unique, shown


def what_if(record: Record, changes: WhatIfChanges, time_limit_s: float) -> WhatIf:
    """Clears with the interval's own parameters. One that had no matches is compared with what it would have had.

    Raises FieldError or OutOfTimeError.
    """
    if faults := [*record.faults, *document_faults(record.link, record.case, record.result)]:
        raise FieldError("interval_start", f"its stored record has been altered: {faults[0]}")
    case = read_stored_case(record.case)
    changed = _changed(case, changes)
    before = Result.model_validate_json(record.result) if record.result else None
    if before is None or before.status == "time_limit":
        before = _cleared(case, record.link, time_limit_s := time_limit_s / 2)
    after = _cleared(changed, record.link, time_limit_s)
    was, now = used_mw(case, before), used_mw(changed, after)
    return WhatIf(
        interval_start=case.interval_start,
        before=_totals(before),
        after=_totals(after),
        benefit_change=trimmed(exact_total(changed, after) - exact_total(case, before)),
        orders=list(_order_differences(case, before, changed, after)),
        limits=[
            LimitDifference(id=id_, used_mw_before=was[id_], used_mw_after=now[id_])
            for id_ in case.network.limit_ids
            if was[id_] != now[id_]
        ],
        result=after,
    )


def _changed(case: Case, changes: WhatIfChanges) -> Case:
    require_unique("orders", "id", (order.id for order in changes.orders))
    require_known("remove_orders", "order", changes.remove_orders, {order.id for order in case.orders})
    given = {order.id for order in changes.orders}
    for id_ in sorted(given.intersection(changes.remove_orders)):
        raise FieldError("remove_orders", f"{shown(id_)} is also in `orders`")
    gone = given.union(changes.remove_orders)
    parts = {
        "atc_mw": {**case.atc_mw, **changes.atc_mw},
        "losses": {**case.losses, **changes.losses},
        # The new ones go first, so that a fault names its place among the changes.
        "orders": (*changes.orders, *(order for order in case.orders if order.id not in gone)),
    }
    try:
        return Case.model_validate(dict(case.model_copy()) | parts)
    except ValidationError as error:
        raise describe(error)[0] from None


def _cleared(case: Case, link: Link, time_limit_s: float) -> Result:
    at_time_limit: AtTimeLimit = "best_found" if link.at_time_limit == "best_found" else "no_matches"
    result = clear(case, link.seed or 0, time_limit_s, mip_gap=Decimal(link.mip_gap or 0), at_time_limit=at_time_limit)
    if result.status == "time_limit":
        raise OutOfTimeError
    return result


def _totals(result: Result) -> Totals:
    mw = sum(each.mw for each in result.exchanges)
    return Totals(
        total_benefit=result.total_benefit,
        matched_mw=mw,
        exchange_count=len(result.exchanges),
        upper_bound=result.upper_bound,
    )


def _order_differences(case: Case, before: Result, changed: Case, after: Result) -> Iterator[OrderDifference]:
    was, now = ({order.id: order for order in each.orders} for each in (case, changed))
    mw_before, mw_after = matched_mw(before), matched_mw(after)
    why_before, why_after = ({left.order: left.reason for left in each.unmatched} for each in (before, after))
    for id_, order in sorted((was | now).items()):
        difference = OrderDifference(
            order=id_,
            participant=order.participant,
            side=order.side,
            matched_mw_before=mw_before[id_] if id_ in was else None,
            matched_mw_after=mw_after[id_] if id_ in now else None,
            reason_before=why_before.get(id_),
            reason_after=why_after.get(id_),
        )
        if difference.matched_mw_before != difference.matched_mw_after or why_before.get(id_) != why_after.get(id_):
            yield difference
