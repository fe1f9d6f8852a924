"""From a report's rows and a reader's plan to the table that it asked for."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from seem_reporting.framework.columns import Column, Row
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.groups import Groups, pivoted
from seem_reporting.framework.layout import Plan, find
from seem_reporting.framework.ordering import Batches, SortOrder, all_sorted, first_rows, in_batches


@dataclass(frozen=True)
class ReportTable:
    columns: Sequence[Column]
    batches: Batches
    order: SortOrder
    in_order: bool

    def all_rows(self) -> Batches:
        return self.batches if self.in_order else all_sorted(self.batches, self.order)

    async def page(self, cursor: str | None, limit: int) -> tuple[list[Row], str | None]:
        after = self.order.last_row(cursor) if cursor else None
        rows = await first_rows(self.batches, self.order, after, limit + 1, in_order=self.in_order)
        return rows[:limit], self.order.cursor(rows[limit - 1]) if len(rows) > limit else None


async def shape(report: Report, reading: Reading, plan: Plan, cursor: str | None = None) -> ReportTable:
    if plan.is_grouped:
        return await _grouped(report, reading, plan)
    order = _order(report.columns, plan.sort, report.key)
    if cursor and not plan.sort:
        first = order.last_row(cursor)[report.key[0]]
        if isinstance(first, datetime):
            reading = replace(reading, resume_at=first)
    return ReportTable(plan.columns, rows_by_key(report, reading, plan), order, in_order=not plan.sort)


async def rows_by_key(report: Report, reading: Reading, plan: Plan | None = None) -> Batches:
    order, tests = _order(report.columns, (), report.key), plan.tests if plan else ()
    async for batch in report.rows(reading):
        passed = [row for row in batch if all(test(row) for test in tests)] if tests else batch
        for part in in_batches(iter(sorted(passed, key=order.place))):
            yield part
            await asyncio.sleep(0)


async def _grouped(report: Report, reading: Reading, plan: Plan) -> ReportTable:
    groups = Groups([*plan.group_by, *filter(None, [plan.pivot])], plan.measures)
    async for batch in rows_by_key(report, reading, plan):
        groups.add(batch)
    columns, rows = plan.columns, list(groups.rows())
    if plan.pivot:
        columns, rows = pivoted(rows, plan.group_by, plan.pivot, [each.shown for each in plan.measures])
    order = _order(columns, plan.sort, [each.name for each in plan.group_by])
    await asyncio.to_thread(rows.sort, key=order.place)
    return ReportTable(columns, _batches_of(rows), order, in_order=True)


async def _batches_of(rows: Sequence[Row]) -> Batches:
    for batch in in_batches(iter(rows)):
        yield batch
        await asyncio.sleep(0)


def _order(columns: Sequence[Column], sort: Sequence[tuple[str, bool]], key: Sequence[str]) -> SortOrder:
    known = {each.name: each for each in columns}
    directions = dict(sort) | {name: False for name in key if name not in dict(sort)}
    return SortOrder([(find("sort", known, name), is_downward) for name, is_downward in directions.items()])
