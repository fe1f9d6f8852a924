"""The events that announce an interval's analysis."""

from collections.abc import AsyncIterator, Iterator

from sqlalchemy import select

from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan
from seem_common.events.engine import AtcValued, LimitValue, UnclearedTallied
from seem_common.runtime import Runtime
from seem_engine.study.models import Analysis
from seem_engine.tables import analyses


def announce_analysis(analysis: Analysis) -> Iterator[Event]:
    if analysis.status != "done":
        return
    yield AtcValued(
        interval_start=analysis.interval_start,
        limits=tuple(
            LimitValue(id=each.id, dollars_per_mwh=each.dollars_per_mwh)
            for each in analysis.limits
            if each.binds and each.dollars_per_mwh is not None
        ),
        unvalued=tuple(each.id for each in analysis.limits if each.dollars_per_mwh is None),
    )
    yield UnclearedTallied(
        interval_start=analysis.interval_start, by_reason=tuple(analysis.uncleared), by_limit=tuple(analysis.blocked)
    )


async def stored_analyses(runtime: Runtime) -> AsyncIterator[Event]:
    async for rows in scan(runtime, select(analyses), [analyses.c.interval_start], size=10):
        for row in rows:
            for event in announce_analysis(Analysis.model_validate_json(row["document"])):
                yield event
