"""The limits on how many orders a participant has. Drafts and cancelled orders count, until their gate."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import UTC, datetime

from sqlalchemy import bindparam, func, select

from seem_common.auth.limits import OPEN_ORDERS, ORDERS_PER_INTERVAL, Limit, UsageKey, usage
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


async def count_orders(tx: Transaction, rows: Collection[Values], first_open: datetime) -> dict[str, Problem]:
    """Count all the new orders, since they nearly always fit. Returns by id those that do not, taking them in turn.

    It holds their participants. Call `uncount_orders` with every one that is not stored after all.
    """
    if not rows:
        return {}
    settings, participants = tx.runtime.settings, {row["participant"] for row in rows}
    added = Counter(map(_key, rows))
    # One statement does both. Its rows are locked in turn, so the participants' come first.
    holds = [_usage_row(OPEN_ORDERS, (code, _NO_PERIOD), 0) for code in sorted(participants)]
    counts = [_usage_row(ORDERS_PER_INTERVAL, key, count) for key, count in sorted(added.items())]
    after = {(row["owner"], row["period"]): row["count"] for row in await tx.add_to(usage, "count", holds + counts)}
    totals = await tx.execute(_OPEN_TOTALS, {"participants": list(participants), "first_open": first_open})
    in_interval = {key: after[key] - count for key, count in added.items()}
    in_open_intervals = Counter({code: int(total) for code, total in totals})
    in_open_intervals.subtract(row["participant"] for row in rows)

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


async def uncount_orders(tx: Transaction, rows: Iterable[Values]) -> None:
    await ORDERS_PER_INTERVAL.add(tx, {key: -count for key, count in Counter(map(_key, rows)).items()})


def _usage_row(limit: Limit, key: UsageKey, count: int) -> Values:
    owner, period = key
    return {"setting": limit.setting, "owner": owner, "period": period, "count": count}


def _key(row: Values) -> UsageKey:
    return row["participant"], row["interval_start"]
