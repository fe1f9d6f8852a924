"""Every ATC override, also those that a later one replaced (manual §3.9.3.1)."""

from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from datetime import timedelta

from sqlalchemy import RowMapping

from seem_common.db.keyset import scan
from seem_common.http.paging import where_given
from seem_market.intervals import INTERVAL
from seem_market.postings import Period
from seem_reporting.framework.columns import Column, Row, central_text
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.ordering import BATCH_ROWS, Batches
from seem_reporting.reports import capability
from seem_reporting.reports.joins import listed
from seem_reporting.reports.traders import PROVIDER
from seem_reporting.tables import overrides

_LONGEST = timedelta(days=31)  # of one override
_MOST_IN_A_CELL = 20


def _touching(reading: Reading, period: Period) -> AsyncIterator[Sequence[RowMapping]]:
    """Oldest first."""
    ends_in_reach = (overrides.c.ends_at > period.start) & (overrides.c.ends_at < period.end + _LONGEST)
    own = where_given(overrides, provider=reading.owners).where(ends_in_reach, overrides.c.starts_at < period.end)
    return scan(reading.runtime, own, [overrides.c.number], BATCH_ROWS)


async def _change_rows(reading: Reading) -> Batches:
    async for rows in _touching(reading, reading.period):
        yield [{**row, "segment": row["id"], "override_mw": row["mw"], "is_cleared": row["mw"] is None} for row in rows]


def _in_words(changes: Sequence[RowMapping]) -> str | None:
    earlier = [f"{len(changes) - _MOST_IN_A_CELL:,} earlier"] if len(changes) > _MOST_IN_A_CELL else []
    texts = (
        ("cleared" if each["mw"] is None else f"{each['mw']} MW")
        + f" by {each['changed_by']} at {central_text(each['changed_at'])}"
        for each in changes[-_MOST_IN_A_CELL:]
    )
    return listed([*earlier, *texts])


async def _capability_rows(reading: Reading) -> Batches:
    async for limits in capability.CAPABILITY_HISTORY.rows(reading):
        changes: defaultdict[tuple[str, str], list[RowMapping]] = defaultdict(list)
        if limits:
            start = limits[0]["interval_start"]
            async for rows in _touching(reading, Period(start, start + INTERVAL)):
                for row in rows:
                    changes[row["provider"], row["id"]].append(row)
        yield [_with_changes(each, changes.get((each["provider"], each["segment"]))) for each in limits]


def _with_changes(row: Row, changes: Sequence[RowMapping] | None) -> Row:
    return {**row, "override_history": _in_words(changes) if changes else None}


CAPABILITY_HISTORY = replace(
    capability.CAPABILITY_HISTORY,
    columns=(*capability.CAPABILITY_HISTORY.columns, Column("override_history", "Every override")),
    rows=_capability_rows,
)

OVERRIDE_HISTORY = Report(
    "override-history",
    "Override history",
    "Each override that was set or cleared for an interval in the range, in the order in which they were made.",
    columns=(
        Column("number", "Number", "integer"),
        PROVIDER,
        capability.SEGMENT,
        Column("starts_at", "From", "time"),
        Column("ends_at", "Until", "time"),
        Column("override_mw", "Override", "integer", "MW", total="mean"),
        Column("is_cleared", "Cleared", "flag"),
        Column("changed_at", "Changed", "time"),
        Column("changed_by", "Changed by"),
    ),
    key=("number",),
    rows=_change_rows,
    roles=CAPABILITY_HISTORY.roles,
    scope="provider",
)
