"""Answers a request for a report, in any format."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable
from contextlib import ExitStack, aclosing
from datetime import date, datetime

from fastapi import Response
from fastapi.responses import StreamingResponse
from sqlalchemy import select
from starlette.types import Receive, Scope, Send

from seem_common.auth.tokens import Caller
from seem_common.http.problems import Problem
from seem_common.http.routes import NOT_CACHED
from seem_common.http.scope import ParticipantScope, visible_participants, visible_providers
from seem_common.runtime import Runtime, per_runtime
from seem_market.calendar import DAY, add_months
from seem_market.intervals import INTERVAL, market_day
from seem_market.postings import period_of_days
from seem_market.values import FieldError, shown
from seem_reporting.framework.columns import to_plain
from seem_reporting.framework.definition import CATALOGUE, Reading, Report
from seem_reporting.framework.exports import as_csv, as_xlsx
from seem_reporting.framework.layout import Layout, plan_for
from seem_reporting.framework.models import ColumnInfo, DaysQuery, PublicQuery, ReportPage, ReportQuery
from seem_reporting.framework.postings import archive_bytes, as_posted, latest_posting, of_revision, visible
from seem_reporting.framework.query import ReportTable, shape
from seem_reporting.tables import enabled_reports

MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}
MOST_AT_ONCE = 3
WAIT_FOR_TURN_S = 20.0


def report_named(name: str, caller: Caller | None) -> Report:
    report = CATALOGUE.get(name)
    if report is None or (caller is None and report.roles):
        names = ", ".join(each.name for each in CATALOGUE.values() if each.is_open_to(caller))
        raise Problem("not_found", f"There is no {'' if caller else 'public '}report {shown(name)}. Try: {names}.")
    if not report.is_open_to(caller):
        raise Problem("forbidden", f"This report needs one of the roles: {', '.join(report.roles)}.")
    return report


async def turned_off(runtime: Runtime) -> frozenset[str]:
    async with runtime.read() as session:
        enabled = await session.values(select(enabled_reports.c.report))
    return frozenset(name for name, each in CATALOGUE.items() if each.is_optional and name not in enabled)


async def answer(
    runtime: Runtime, report: Report, caller: Caller | None, query: PublicQuery, layout: Layout
) -> Response:
    if report.is_optional and report.name in await turned_off(runtime):
        raise Problem("not_found", f"The administrator has not turned the report {report.name} on.")
    if query.revision and not report.posting:
        raise FieldError("revision", f"{report.name} is always up to date, and has no revisions")
    owners, posted = _owners(report, caller, query), as_posted(report, query.revision)
    plan = plan_for(posted.columns, layout)
    first, last = await _days(runtime, report, query)
    reading = Reading(runtime, period_of_days(first, last), caller, owners)
    name = f"{report.name}_{first}" if first == last else f"{report.name}_{first}_{last}"
    with ExitStack() as turn:
        turn.callback(await _take_turn(runtime, is_public=caller is None, is_export=query.format != "json"))
        if query.format == "zip":
            return await _archive(report, reading, query.revision, turn)
        if query.format == "json":
            table = await shape(posted, reading, plan, query.cursor)
            return await _page(table, query, report=report.name, first=first, last=last)
        table = await shape(posted, reading, plan)
        chunks = (as_csv if query.format == "csv" else as_xlsx)(table.columns, table.all_rows(), report.name)
        return _Download(chunks, name, query.format, turn)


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


async def _page(table: ReportTable, query: PublicQuery, **about: object) -> Response:
    rows, cursor = await table.page(query.cursor, query.limit)
    items = [{each.name: to_plain(each, row[each.name]) for each in table.columns} for row in rows]
    columns = [ColumnInfo.of(each) for each in table.columns]
    page = ReportPage.model_validate({**about, "columns": columns, "items": items, "next": cursor})
    return Response(page.model_dump_json(by_alias=True), headers=NOT_CACHED, media_type="application/json")


async def _archive(report: Report, reading: Reading, revision: int | None, turn: ExitStack) -> Response:
    """The latest one in the range."""
    if not report.archive:
        raise FieldError("format", f"{report.name} is not an archive. Ask for json, csv or xlsx")
    runtime = reading.runtime
    wanted = [*visible(report, await runtime.clock.now(), reading.period), of_revision(revision)]
    async with runtime.read() as session:
        posting = await latest_posting(session, *wanted)
    if posting is None:
        raise Problem(
            "not_found", f"No such archive has been posted. {report.schedule.description}, there is a new one."
        )
    name = f"{report.name}_{market_day(posting.period_start)}_r{posting.revision}"
    return _Download(archive_bytes(runtime, posting), name, "zip", turn)


@per_runtime
def _queues(_runtime: Runtime) -> defaultdict[tuple[bool, bool], asyncio.Semaphore]:
    return defaultdict(lambda: asyncio.Semaphore(MOST_AT_ONCE))


async def _take_turn(runtime: Runtime, *, is_public: bool, is_export: bool) -> Callable[[], None]:
    """Returns what gives it back. Each kind of request has its own queue, so that none can crowd out another."""
    turns = _queues(runtime)[is_public, is_export]
    try:
        async with asyncio.timeout(WAIT_FOR_TURN_S):
            await turns.acquire()
    except TimeoutError:
        detail = (
            f"{MOST_AT_ONCE} other {'exports' if is_export else 'reports'} are still being made. Try again shortly."
        )
        raise Problem("too_many_requests", detail, headers={"Retry-After": "10"}) from None
    return turns.release


class _Download(StreamingResponse):
    """Keeps its turn until the last byte is sent, or the reader has gone."""

    def __init__(self, chunks: AsyncGenerator[bytes, None], name: str, format_: str, turn: ExitStack) -> None:
        headers = {**NOT_CACHED, "Content-Disposition": f'attachment; filename="{name}.{format_}"'}
        super().__init__(chunks, headers=headers, media_type=MEDIA_TYPES[format_])
        self._chunks = chunks
        self._turn = turn.pop_all()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._turn:
            async with aclosing(self._chunks):
                await super().__call__(scope, receive, send)
