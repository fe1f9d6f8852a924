"""The screens' results, and running them on demand."""

import asyncio
from datetime import date
from typing import Annotated

from fastapi import Query, Response
from pydantic import BaseModel, Field
from sqlalchemy import func, select

from seem_common.auth.limits import count_change
from seem_common.auth.tokens import OVERSEERS, Caller, Role
from seem_common.http.paging import Page, PageQuery, Serial, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router
from seem_common.runtime import Runtime
from seem_market.values import Code, FieldError, Value, shown
from seem_reporting.api import RuntimeDep
from seem_reporting.audit.figures import Figures
from seem_reporting.audit.runs import Run, ScreenResult, checked_days, enqueue
from seem_reporting.audit.screening import Finding
from seem_reporting.audit.screens import SCREENS
from seem_reporting.audit.tables import findings, runs

router = api_router("reporting", "audit")
_OVERSEERS = [allow(*OVERSEERS)]

MOST_QUEUED = 5
_ANSWER_WITHIN_S = 20.0
_LOOK_EVERY_S = 0.1


class Overview(BaseModel):
    screens: list[ScreenResult] = Field(description="Every screen, with its result in the latest run.")
    latest_run: Run | None
    latest_daily_run: Run | None


class NewRun(Value):
    first_day: date | None = Field(default=None, description="A market day. By default, today.")
    last_day: date | None = Field(default=None, description="By default, the first day.")


class RunQuery(PageQuery):
    day: date | None = Field(default=None, description="Only the runs that cover this market day.")


class FindingQuery(PageQuery):
    screen: Code | None = None


@router.get("/audit", dependencies=_OVERSEERS)
async def get_overview(runtime: RuntimeDep) -> Overview:
    """The screens, and what they last found."""
    newest = select(runs).where(runs.c.status != "queued").order_by(runs.c.id.desc()).limit(1)
    async with runtime.read() as session:
        rows = [await session.row(query) for query in (newest, newest.where(runs.c.daily_for.is_not(None)))]
    latest, daily = (Run.from_row(row) if row else None for row in rows)
    screens = latest.screens if latest else ScreenResult.all_in(Figures())
    return Overview(screens=screens, latest_run=latest, latest_daily_run=daily)


@router.post("/audit/runs", status_code=201, responses={202: {"model": Run, "description": "Not yet finished"}})
async def start_run(
    runtime: RuntimeDep, caller: Annotated[Caller, allow(Role.AUDITOR, Role.ADMIN)], new: NewRun, response: Response
) -> Run:
    """Run every screen now. If that takes over 20 s the answer is 202, and the run goes on."""
    async with runtime.write() as tx:
        first, last = checked_days(new.first_day, new.last_day, tx.now)
        await tx.lock("audit/runs")
        if await tx.value(select(func.count()).select_from(runs).filter_by(status="queued")) >= MOST_QUEUED:
            raise Problem("limit_reached", f"{MOST_QUEUED} runs are already waiting. Try again when one has finished.")
        await count_change(tx, caller)
        run_id = await enqueue(tx, first, last, caller.subject)
    give_up_s = asyncio.get_running_loop().time() + _ANSWER_WITHIN_S
    while (run := await _run(runtime, run_id)).status == "queued":
        if runtime.stopping or asyncio.get_running_loop().time() >= give_up_s:
            response.status_code = 202
            break
        await asyncio.sleep(_LOOK_EVERY_S)
    return run


@router.get("/audit/runs", dependencies=_OVERSEERS)
async def list_runs(runtime: RuntimeDep, query: Annotated[RunQuery, Query()]) -> Page[Run]:
    """Oldest first."""
    covering = (runs.c.first_day <= query.day, runs.c.last_day >= query.day) if query.day else ()
    return await read_page(runtime, select(runs).where(*covering), [runs.c.id], query, Run.from_row)


@router.get("/audit/runs/{run_id}", dependencies=_OVERSEERS)
async def get_run(runtime: RuntimeDep, run_id: Serial) -> Run:
    return await _run(runtime, run_id)


@router.get("/audit/runs/{run_id}/findings", dependencies=_OVERSEERS)
async def list_findings(runtime: RuntimeDep, run_id: Serial, query: Annotated[FindingQuery, Query()]) -> Page[Finding]:
    """The first 500 of each screen."""
    await _run(runtime, run_id)
    if query.screen and all(each.name != query.screen for each in SCREENS):
        raise FieldError("screen", f"{shown(query.screen)} is not one of {', '.join(each.name for each in SCREENS)}")
    matching = where_given(findings, run=run_id, screen=query.screen)
    return await read_page(runtime, matching, [findings.c.number], query, Finding.model_validate)


async def _run(runtime: Runtime, run_id: int) -> Run:
    async with runtime.read() as session:
        row = await session.row(select(runs).filter_by(id=run_id))
    if row is None:
        raise Problem("not_found", f"There is no run {run_id}.")
    return Run.from_row(row)
