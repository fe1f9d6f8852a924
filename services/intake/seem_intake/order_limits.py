"""The limits on how many orders a participant has. Drafts and cancelled orders count, until their gate."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import UTC, datetime

from sqlalchemy import bindparam, func, select

from seem_common.auth.limits import OPEN_ORDERS, ORDERS_PER_INTERVAL, UsageKey, usage
from seem_common.db.database import Values
from seem_common.http.problems import Problem, as_problem
from seem_common.runtime import Transaction

_NO_PERIOD = datetime(2000, 1, 1, tzinfo=UTC)
_OPEN_TOTALS = (
    select(usage.c.owner, func.sum(usage.c.count))
    .where(usage.c.setting == ORDERS_PER_INTERVAL.setting, usage.c.period >= bindparam("first_open"))
    .where(usage.c.owner.in_(bindparam("participants", expanding=True)))
    .group_by(usage.c.owner)
)


async def hold_participants(tx: Transaction, participants: Iterable[str]) -> None:
    """Keep their new orders waiting. The open total is a sum, with no row to lock, so each has a row for that alone."""
    await OPEN_ORDERS.add(tx, {(code, _NO_PERIOD): 0 for code in participants})


async def refusals_past_limits(tx: Transaction, rows: Collection[Values], first_open: datetime) -> dict[str, Problem]:
    """By id, the new orders that do not fit, taking them in turn. Call `count_orders` with those that are stored."""
    if not rows:
        return {}
    settings, participants = tx.runtime.settings, {row["participant"] for row in rows}
    await hold_participants(tx, participants)
    in_interval = await ORDERS_PER_INTERVAL.add(tx, dict.fromkeys(map(_key, rows), 0))
    totals = await tx.execute(_OPEN_TOTALS, {"participants": list(participants), "first_open": first_open})
    in_open_intervals = {code: int(total) for code, total in totals}

    interval_is_full = as_problem(ORDERS_PER_INTERVAL.refusal(settings))
    all_are_full = as_problem(OPEN_ORDERS.refusal(settings))
    refusals = {}
    for row in rows:
        if in_interval[_key(row)] >= settings.max_orders_per_interval:
            refusals[row["id"]] = interval_is_full
        elif in_open_intervals[row["participant"]] >= settings.max_open_orders:
            refusals[row["id"]] = all_are_full
        else:
            in_interval[_key(row)] += 1
            in_open_intervals[row["participant"]] += 1
    return refusals


async def count_orders(tx: Transaction, rows: Iterable[Values]) -> None:
    await ORDERS_PER_INTERVAL.add(tx, Counter(map(_key, rows)))


def _key(row: Values) -> UsageKey:
    return row["participant"], row["interval_start"]
