"""A month's audit summary as a page with charts."""

import asyncio
from datetime import date
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import HTMLResponse

from seem_common.auth.tokens import OVERSEERS
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router
from seem_common.runtime import Runtime
from seem_common.summary.page import summary_page
from seem_common.summary.run import Run
from seem_market.calendar import DAY, add_months
from seem_market.intervals import market_day, to_mwh
from seem_market.postings import MONTHLY, central, month_of
from seem_reporting.api import RuntimeDep
from seem_reporting.audit.figures import Figures, stored_days
from seem_reporting.audit.summaries import screen_results

router = api_router("reporting", "audit")

Month = Annotated[str | None, Query(pattern=r"^2\d{3}-(0[1-9]|1[0-2])$", description="Such as 2026-07.")]


@router.get("/audit/summary.html", dependencies=[allow(*OVERSEERS)], response_class=HTMLResponse)
async def get_summary_page(runtime: RuntimeDep, month: Month = None) -> Response:
    """With the participants' codes. By default, this month."""
    first = date.fromisoformat(f"{month}-01") if month else add_months(market_day(await runtime.clock.now()), 0)
    return await _page(runtime, first, names_members=True)


@router.get("/public/audit/summary.html", dependencies=[PUBLIC], response_class=HTMLResponse)
async def get_public_summary_page(runtime: RuntimeDep, month: Month = None) -> Response:
    """It names no participant, and is there once `audit-monthly` is due. By default, the latest such month."""
    now = await runtime.clock.now()
    latest = add_months(market_day(now), -1)
    if MONTHLY.due_at(month_of(central(latest))) > now:
        latest = add_months(latest, -1)
    first = date.fromisoformat(f"{month}-01") if month else latest
    if first > latest:
        raise Problem("not_found", f"The summary of {month} is not public yet. The latest is of {latest:%Y-%m}.")
    return await _page(runtime, first, names_members=False)


async def _page(runtime: Runtime, first: date, *, names_members: bool) -> Response:
    last, total = add_months(first, 1) - DAY, Figures()
    run = Run(f"{first:%B %Y}")
    async for day, figures in stored_days(runtime, first, last):
        run.add(day, figures)
        total.add(figures)
    notes = [f"{len(run.days)} of the month's {last.day} days have been screened. The figures are of those alone."]
    if failed := [each.screen for each in screen_results(total) if each.status == "failed"]:
        notes.append(f"These screens failed: {', '.join(failed)}.")
    if left_out_mw := total.totals["matched_mw"] - total.cleared_mw.total():
        notes.append(
            f"The spreads, the path lengths and the members' benefits lack {to_mwh(left_out_mw):,} MWh. "
            "If an earlier release screened those days, run their screens again."
        )
    page = await asyncio.to_thread(
        summary_page, "Audit summary", first, last, [run], notes, names_members=names_members
    )
    return HTMLResponse(page)
