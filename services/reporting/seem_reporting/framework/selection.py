"""What a reader has asked of a report, checked, and in a form that can be stored until an export is made of it."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any

from pydantic import BaseModel
from sqlalchemy import select

from seem_common.auth.tokens import Caller
from seem_common.http.problems import Problem
from seem_common.http.scope import ParticipantScope, visible_participants, visible_providers
from seem_common.runtime import Runtime
from seem_market.calendar import DAY, add_months
from seem_market.intervals import INTERVAL, market_day
from seem_market.postings import period_of_days
from seem_market.values import FieldError
from seem_reporting.framework.definition import CATALOGUE, Reading, Report
from seem_reporting.framework.layout import Layout, Plan, plan_for
from seem_reporting.framework.models import DaysQuery, PublicQuery, ReportQuery
from seem_reporting.framework.postings import as_posted, latest_posting, visible
from seem_reporting.tables import enabled_reports


class Selection(BaseModel):
    report_name: str
    revision: int | None
    first: date
    last: date
    layout: dict[str, Any]
    caller: Caller | None
    owners: ParticipantScope

    @property
    def report(self) -> Report:
        return as_posted(CATALOGUE[self.report_name], self.revision)

    @property
    def file_stem(self) -> str:
        days = self.first if self.first == self.last else f"{self.first}_{self.last}"
        return f"{self.report_name}_{days}"

    def plan(self) -> Plan:
        return plan_for(self.report.columns, Layout.model_construct(**self.layout))

    def reading(self, runtime: Runtime) -> Reading:
        return Reading(runtime, period_of_days(self.first, self.last), self.caller, self.owners)


async def select_rows(
    runtime: Runtime, report: Report, caller: Caller | None, query: PublicQuery, layout: Layout
) -> Selection:
    await require_turned_on(runtime, report)
    if query.revision and not report.posting:
        raise FieldError("revision", f"{report.name} is always up to date, and has no revisions")
    owners = _owners(report, caller, query)
    plan_for(as_posted(report).columns, layout)
    first, last = await _days(runtime, report, query)
    return Selection(
        report_name=report.name,
        revision=query.revision,
        first=first,
        last=last,
        layout=layout.model_dump(include=set(Layout.model_fields)),
        caller=caller and replace(caller, session=None),
        owners=owners,
    )


async def turned_off(runtime: Runtime) -> frozenset[str]:
    async with runtime.read() as session:
        enabled = await session.values(select(enabled_reports.c.report))
    return frozenset(name for name, each in CATALOGUE.items() if each.is_optional and name not in enabled)


async def require_turned_on(runtime: Runtime, report: Report) -> None:
    if report.is_optional and report.name in await turned_off(runtime):
        raise Problem("not_found", f"The administrator has not turned the report {report.name} on.")


def _owners(report: Report, caller: Caller | None, query: PublicQuery) -> ParticipantScope:
    if caller is None or not isinstance(query, ReportQuery):
        return None
    for field, named in (("participant", query.participant), ("provider", query.provider)):
        if named and report.scope != field:
            raise FieldError(field, f"does not apply to {report.name}. Use `filter` on one of its columns")
    if report.scope == "participant":
        return visible_participants(caller, query.participant)
    return visible_providers(caller, query.provider) if report.scope else None


async def _days(runtime: Runtime, report: Report, query: DaysQuery) -> tuple[date, date]:
    now = await runtime.clock.now()
    first, last = query.days(market_day(now)) or await _usual_days(runtime, report, now)
    return (add_months(first, 0), add_months(last, 1) - DAY) if report.span == "month" else (first, last)


async def _usual_days(runtime: Runtime, report: Report, now: datetime) -> tuple[date, date]:
    if report.posting:
        async with runtime.read() as session:
            if latest := await latest_posting(session, *visible(report, now)):
                return market_day(latest.period_start), market_day(latest.period_end - INTERVAL)
    return market_day(now), market_day(now)
