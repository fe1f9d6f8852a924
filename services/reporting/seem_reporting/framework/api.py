"""The routes that serve every report, its postings and its saved views."""

from typing import Annotated, Any

from fastapi import Depends, Query, Response
from sqlalchemy import delete, func, select

from seem_common.auth import audit_log
from seem_common.auth.tokens import Caller, Role
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router
from seem_common.runtime import Runtime
from seem_market.intervals import market_day
from seem_market.postings import period_of_days
from seem_market.values import Code, FieldError, shown
from seem_reporting.api import RuntimeDep
from seem_reporting.framework.definition import CATALOGUE, Report
from seem_reporting.framework.layout import Layout, plan_for
from seem_reporting.framework.models import (
    Correction,
    DaysQuery,
    Publication,
    PublicQuery,
    ReportInfo,
    ReportPage,
    ReportQuery,
    View,
)
from seem_reporting.framework.postings import Posting, as_posted, latest_posting, post, visible
from seem_reporting.framework.responses import MEDIA_TYPES, answer, report_named
from seem_reporting.framework.selection import turned_off
from seem_reporting.tables import enabled_reports, postings, views

MOST_VIEWS = 50

router = api_router("reporting")
Reader = Annotated[Caller, allow(*Role)]  # each report names its own roles
Admin = Annotated[Caller, allow(Role.ADMIN)]

_OR_A_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {each: {} for each in MEDIA_TYPES.values()}}}


async def _turned_off(runtime: RuntimeDep) -> frozenset[str]:
    return await turned_off(runtime)


TurnedOff = Annotated[frozenset[str], Depends(_turned_off)]


def _catalogue(caller: Caller | None, off: frozenset[str]) -> Page[ReportInfo]:
    readable = (each for each in CATALOGUE.values() if each.is_open_to(caller) and each.name not in off)
    return Page(items=[ReportInfo.of(each) for each in readable])


@router.get("/reports")
async def list_reports(caller: Reader, off: TurnedOff = frozenset()) -> Page[ReportInfo]:
    """The reports that you may read, public ones included, with their columns and filters."""
    return _catalogue(caller, off)


@router.get("/public/reports", dependencies=[PUBLIC])
async def list_public_reports(off: TurnedOff = frozenset()) -> Page[ReportInfo]:
    return _catalogue(None, off)


@router.put("/reports/{name}/publication")
async def set_publication(runtime: RuntimeDep, caller: Admin, name: Code, wanted: Publication) -> Publication:
    """Turn an optional report on or off. While it is on, it shows earlier days too."""
    if not report_named(name, caller).is_optional:
        raise Problem("wrong_state", f"{name} cannot be turned on or off.")
    async with runtime.write() as tx:
        if wanted.enabled:
            await tx.insert_new(enabled_reports, {"report": name})
        else:
            await tx.execute(delete(enabled_reports).filter_by(report=name))
        audit_log.record(tx, caller, None, "publication.set", name, enabled=wanted.enabled)
    return wanted


@router.get("/reports/{name}", response_model=ReportPage, responses=_OR_A_FILE)
async def get_report(
    runtime: RuntimeDep, caller: Reader, name: Code, query: Annotated[ReportQuery, Query()]
) -> Response:
    """With no range: today, this month, or the latest posting."""
    report = report_named(name, caller)
    return await answer(runtime, report, caller, query, await layout_of(runtime, caller, report, query))


async def layout_of(runtime: Runtime, caller: Caller, report: Report, query: ReportQuery) -> Layout:
    """The query's own, laid over the saved view if it names one."""
    if not query.view:
        return query
    async with runtime.read() as session:
        saved = await session.value(select(views.c.document).filter_by(**_of(caller, report), name=query.view))
    if saved is None:
        raise Problem.about("not_found", "view", f"you have no view {shown(query.view)} of this report")
    view = View.model_validate_json(saved)
    given = query.model_dump(include=set(Layout.model_fields), exclude_none=True)
    return view.model_copy(update=given | {"filter": view.filter + query.filter})


@router.get("/public/reports/{name}", response_model=ReportPage, responses=_OR_A_FILE, dependencies=[PUBLIC])
async def get_public_report(runtime: RuntimeDep, name: Code, query: Annotated[PublicQuery, Query()]) -> Response:
    """With no range: the days of the latest posting. A period that is not yet posted has no rows."""
    return await answer(runtime, report_named(name, None), None, query, query)


async def _postings(runtime: Runtime, report: Report, query: DaysQuery) -> Page[Posting]:
    now = await runtime.clock.now()
    days = query.days(market_day(now))
    matching = select(postings).where(*visible(_posted(report), now, period_of_days(*days) if days else None))
    return await read_page(
        runtime, matching, [postings.c.period_start, postings.c.revision], query, Posting.model_validate
    )


def _posted(report: Report) -> Report:
    if not report.posting:
        raise Problem("not_found", f"{report.name} is always up to date, and has no postings.")
    return report


@router.get("/reports/{name}/postings")
async def list_postings(
    runtime: RuntimeDep, caller: Reader, name: Code, query: Annotated[DaysQuery, Query()]
) -> Page[Posting]:
    """Every revision of every period, oldest first."""
    return await _postings(runtime, report_named(name, caller), query)


@router.get("/public/reports/{name}/postings", dependencies=[PUBLIC])
async def list_public_postings(runtime: RuntimeDep, name: Code, query: Annotated[DaysQuery, Query()]) -> Page[Posting]:
    return await _postings(runtime, report_named(name, None), query)


@router.post("/reports/{name}/postings")
async def correct_posting(runtime: RuntimeDep, caller: Admin, name: Code, correction: Correction) -> Posting:
    """Make a posted period again. If its rows come out the same, the last revision stands."""
    report = _posted(report_named(name, caller))
    period = report.schedule.period_of(correction.period_start)
    async with runtime.read() as session:
        before = await latest_posting(session, *visible(report, await runtime.clock.now(), period))
    if before is None:
        raise Problem.about("wrong_state", "period_start", "that period has not been posted yet")
    posting = await post(runtime, report, period, correction.reason)
    async with runtime.write() as tx:
        about = {"period_start": period.start, "revision": posting.revision, "reason": correction.reason}
        audit_log.record(tx, caller, None, "posting.remade", report.name, **about)
    return posting


def _of(caller: Caller, report: Report) -> dict[str, str]:
    return {"owner": caller.subject, "report": report.name}


@router.get("/reports/{name}/views")
async def list_views(
    runtime: RuntimeDep, caller: Reader, name: Code, page: Annotated[PageQuery, Query()]
) -> Page[View]:
    """Your own saved views of a report."""
    own = select(views).filter_by(**_of(caller, report_named(name, caller)))
    return await read_page(runtime, own, [views.c.name], page, lambda row: View.model_validate_json(row["document"]))


@router.put("/reports/{name}/views/{view}")
async def save_view(runtime: RuntimeDep, caller: Reader, name: Code, view: Code, layout: Layout) -> View:
    report = report_named(name, caller)
    plan = plan_for(as_posted(report).columns, layout)
    for sorted_by, _ in plan.sort if plan.group_by and not plan.pivot else ():
        if sorted_by not in (each.name for each in plan.columns):
            raise FieldError("sort", f"{shown(sorted_by)} is not one of the groups' columns")
    saved, own = View(name=view, **vars(layout)), _of(caller, report)
    async with runtime.write() as tx:
        await tx.lock(f"views/{caller.subject}")
        await tx.upsert(views, [{**own, "name": view, "document": saved.model_dump_json()}])
        if await tx.value(select(func.count()).select_from(views).filter_by(**own)) > MOST_VIEWS:
            raise Problem("limit_reached", f"You have {MOST_VIEWS} views of this report. Delete one first.")
    return saved


@router.delete("/reports/{name}/views/{view}")
async def delete_view(runtime: RuntimeDep, caller: Reader, name: Code, view: Code) -> View:
    own = _of(caller, report_named(name, caller))
    async with runtime.write() as tx:
        document = await tx.value(delete(views).filter_by(**own, name=view).returning(views.c.document))
    if document is None:
        raise Problem("not_found", f"You have no view {shown(view)} of this report.")
    return View.model_validate_json(document)
