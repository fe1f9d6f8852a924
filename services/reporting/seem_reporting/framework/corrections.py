"""Finds the postings whose records have changed. It looks back only as far as the oldest change not yet checked."""

from collections.abc import Collection, Sequence

from sqlalchemy import RowMapping, bindparam, func, select, update

from seem_common.runtime import Runtime, Transaction
from seem_market.postings import Period
from seem_reporting.read_models.late_changes import changes_to
from seem_reporting.tables import IS_UNCHECKED, late_changes, postings

OLDEST_UNCHECKED = select(func.min(late_changes.c.hour_start)).where(IS_UNCHECKED)

_LOCK = "corrections"
_CORRECTED_AT_ONCE = 20
_UNCHECKED = select(late_changes).where(IS_UNCHECKED).order_by(late_changes.c.hour_start).limit(1000)
_MARK = update(late_changes).filter_by(is_lasting=bindparam("lasting"), hour_start=bindparam("hour"))


async def stale_postings(runtime: Runtime, reports: Collection[str], *, are_all: bool) -> Sequence[RowMapping]:
    """The oldest few. If there are none, and these are all the reports, the changes so far count as checked."""
    async with runtime.write() as tx:
        await tx.lock(_LOCK)
        if not (hours := await tx.rows(_UNCHECKED)):
            return []
        changed = postings.c.changes_seen < changes_to(postings.c.period_start, postings.c.period_end)
        query = select(postings).where(postings.c.period_end > hours[0]["hour_start"], postings.c.is_latest, changed)
        query = query.where(postings.c.report.in_(reports)).order_by(postings.c.period_end)
        stale = await tx.rows(query.limit(_CORRECTED_AT_ONCE))
        if are_all and not stale:
            seen = sorted((row["is_lasting"], row["hour_start"], row["count"]) for row in hours)  # as writers lock them
            await tx.execute(_MARK, [{"lasting": lasting, "hour": hour, "checked": n} for lasting, hour, n in seen])
    return stale


async def recheck_if_changed(tx: Transaction, drafted: list[tuple[Period, int]]) -> None:
    """For periods that are being posted, each with the changes that its draft has seen.

    A change that came during the draft may have been checked already, when there was no posting to find.
    """
    await tx.lock(_LOCK)
    for period, changes in drafted:
        if await tx.value(select(changes_to(*period))) > changes:
            one_less = {"is_lasting": False, "hour_start": period.start, "count": 0, "checked": -1}
            await tx.add_to(late_changes, "checked", [one_less])
