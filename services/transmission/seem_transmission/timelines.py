"""The posted and override values that are to come, as spans of time."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import groupby, pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple

from sqlalchemy import select

from seem_common.db.database import Session
from seem_common.http.problems import Problem
from seem_transmission.atc_steps import rows_in_force
from seem_transmission.models import AtcOverride
from seem_transmission.tables import atc, atc_steps

_MOST_STEPS = 100_000
# An override is far above a posted value when it is over both of these.
_FAR_RATIO = 2
_FAR_MW = 100


class Values(NamedTuple):
    start: datetime
    end: datetime
    posted_mw: int | None
    override_mw: int | None


async def read_timelines(
    session: Session, providers: Collection[str], ids: Collection[str], start: datetime, end: datetime
) -> dict[tuple[str, str], list[Values]]:
    """By provider and id, in time order. Times with neither value are left out."""
    steps = atc_steps.c
    later = select(steps.provider, steps.id, steps.kind, steps.starts_at, atc.c.mw)
    later = later.outerjoin(atc, atc.c.number == steps.number).where(steps.provider.in_(providers), steps.id.in_(ids))
    rows = await session.rows(later.where(steps.starts_at > start, steps.starts_at < end).limit(_MOST_STEPS + 1))
    if len(rows) > _MOST_STEPS:
        raise Problem("limit_reached", f"There are over {_MOST_STEPS:,} values in that time. Ask for fewer.")
    changes: defaultdict[tuple[str, str], list[tuple[datetime, str, int | None]]] = defaultdict(list)
    for row in (*await rows_in_force(session, start), *rows):
        if row["provider"] in providers and row["id"] in ids:
            changes[row["provider"], row["id"]].append((max(row["starts_at"], start), row["kind"], row["mw"]))
    return {key: _as_spans(sorted(changes[key], key=itemgetter(0)), end) for key in sorted(changes)}


def _as_spans(changes: Sequence[tuple[datetime, str, int | None]], end: datetime) -> list[Values]:
    in_force: dict[str, int | None] = {"posted": None, "override": None}
    points: list[tuple[datetime, tuple[int | None, int | None]]] = []
    for moment, together in groupby(changes, itemgetter(0)):
        in_force |= {kind: mw for _, kind, mw in together}
        values = in_force["posted"], in_force["override"]
        if not points or points[-1][1] != values:
            points.append((moment, values))
    spans = pairwise([*points, (end, (None, None))])
    return [Values(start, until, *values) for (start, values), (until, _) in spans if values != (None, None)]


async def override_warnings(
    session: Session, providers: Collection[str], overrides: Sequence[AtcOverride]
) -> list[tuple[int | None, str]]:
    """Each with the position of the override that it is about."""
    large = {n: each for n, each in enumerate(overrides) if (each.mw or 0) > _FAR_MW}
    if not large:
        return []
    start, end = min(each.start for each in large.values()), max(each.end for each in large.values())
    try:
        timelines = await read_timelines(session, providers, {each.id for each in large.values()}, start, end)
    except Problem:
        return [(None, "There are too many values in that time to compare the overrides with those posted.")]
    warnings: list[tuple[int | None, str]] = []
    for n, override in large.items():
        posted = [mw for code in providers for mw in _posted_during(timelines.get((code, override.id), []), override)]
        if posted and (override.mw or 0) > max(min(posted) * _FAR_RATIO, min(posted) + _FAR_MW):
            warnings.append((n, f"The override is far above the posted value, {min(posted):,} MW."))
    return warnings


def _posted_during(timeline: Sequence[Values], override: AtcOverride) -> list[int]:
    first = bisect_right(timeline, override.start, key=attrgetter("end"))
    last = bisect_right(timeline, override.end, key=attrgetter("start"))
    during = (each for each in timeline[first:last] if each.start < override.end)
    return [each.posted_mw for each in during if each.posted_mw is not None]
