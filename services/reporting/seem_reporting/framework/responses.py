"""Answers a request for a report, in any format."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable
from contextlib import ExitStack, aclosing

from fastapi import Response
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from seem_common.auth.tokens import Caller
from seem_common.http.problems import Problem
from seem_common.http.routes import NOT_CACHED
from seem_common.runtime import Runtime, per_runtime
from seem_market.intervals import market_day
from seem_market.values import FieldError, shown
from seem_reporting.framework import streaming
from seem_reporting.framework.columns import to_plain
from seem_reporting.framework.definition import CATALOGUE, Reading, Report
from seem_reporting.framework.exports import CSV_CUT_SHORT, WRITERS, opening_of
from seem_reporting.framework.layout import Layout
from seem_reporting.framework.models import ColumnInfo, PublicQuery, ReportPage
from seem_reporting.framework.postings import archive_bytes, latest_posting, of_revision, visible
from seem_reporting.framework.query import ReportTable, shape
from seem_reporting.framework.selection import Selection, select_rows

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


async def answer(
    runtime: Runtime, report: Report, caller: Caller | None, query: PublicQuery, layout: Layout
) -> Response:
    selection = await select_rows(runtime, report, caller, query, layout)
    reading = selection.reading(runtime)
    with ExitStack() as turn:
        turn.callback(await _take_turn(runtime, is_public=caller is None, is_export=query.format != "json"))
        if query.format == "zip":
            return await _archive(report, reading, query.revision, turn)
        if query.format == "json":
            table = await shape(selection.report, reading, selection.plan(), query.cursor)
            return await _page(table, query, report=report.name, first=selection.first, last=selection.last)
        return await _export(runtime, selection, query.format, turn)


async def _export(runtime: Runtime, selection: Selection, format_: str, turn: ExitStack) -> Response:
    """Groups are totalled before the response begins, so that too many can be refused, unless that takes too long."""
    plan = selection.plan()
    shaping = asyncio.create_task(shape(selection.report, selection.reading(runtime), plan))
    turn.callback(shaping.cancel)
    await asyncio.wait([shaping], timeout=streaming.QUIET_S)
    if shaping.done():
        shaping.result()

    async def chunks() -> AsyncGenerator[bytes, None]:
        yield (opening := opening_of(format_, plan.group_by if plan.pivot else plan.columns))
        table = await shaping
        async with aclosing(WRITERS[format_](table.columns, table.all_rows(), selection.report_name)) as file:
            yield (await anext(file)).removeprefix(opening)
            async for chunk in file:
                yield chunk

    steady = streaming.steadily(chunks(), CSV_CUT_SHORT if format_ == "csv" else b"")
    return Download(steady, selection.file_stem, format_, turn)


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
    return Download(archive_bytes(runtime, posting), name, "zip", turn)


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


class Download(StreamingResponse):
    """Keeps any turn that it has until the last byte is sent, or the reader has gone."""

    def __init__(
        self, chunks: AsyncGenerator[bytes, None], name: str, format_: str, turn: ExitStack | None = None
    ) -> None:
        headers = {**NOT_CACHED, "Content-Disposition": f'attachment; filename="{name}.{format_}"'}
        super().__init__(chunks, headers=headers, media_type=MEDIA_TYPES[format_])
        self._chunks = chunks
        self._turn = turn.pop_all() if turn else ExitStack()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._turn:
            async with aclosing(self._chunks):
                await super().__call__(scope, receive, send)
