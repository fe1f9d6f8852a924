"""Each interval's progress, and what is stored with its outcome."""

import asyncio
from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel, Field
from sqlalchemy import select

from seem_common.auth.tokens import OVERSEERS, Role
from seem_common.events.engine import Outcome, SlowSolveStudied
from seem_common.http.idempotency import json_response
from seem_common.http.paging import Page, PageQuery, page_of, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.market_state.exchanges import WithinGap
from seem_common.runtime import Runtime
from seem_engine.history import CheckedLink, checked_link, stored_row
from seem_engine.outcomes import StoredOutcome
from seem_engine.study.models import Analysis, Flows, FullLimit
from seem_engine.tables import (
    MILESTONES,
    analyses,
    certificates,
    outcomes,
    pending,
    slow_solves,
    unanalysed,
    uncertified,
)
from seem_market.case import Case
from seem_market.intervals import IntervalStart, cutoff_at, intervals_of_day, market_day
from seem_market.orders import BLOCK_MW
from seem_market.result import Result

router = api_router("engine")
RuntimeDep = Annotated[Runtime, runtime_of("engine")]
_OVERSEERS = [allow(*OVERSEERS)]


class SolveProgress(BaseModel):
    """Times are the market's, as the engine heard of each step. It shows no orders and no prices."""

    interval_start: datetime
    stage: Literal["sealing", "solving", "decided"]
    cutoff_at: datetime
    closed_at: datetime | None
    orders_sealed_at: datetime | None
    limits_sealed_at: datetime | None
    decided_at: datetime | None = None
    outcome: Outcome | None = None
    solve_s: float | None = Field(default=None, description="Wall time in the solver's process.")
    time_limit_s: float | None = None
    within_gap: WithinGap = False


class ProgressQuery(PageQuery):
    day: date | None = Field(
        default=None,
        ge=date(2000, 1, 1),
        le=date(2999, 1, 1),
        description="A market day. By default, the last 96 intervals that have closed.",
    )


class ChainQuery(PageQuery):
    limit: int = Field(default=100, ge=1, le=100)


@router.get("/outcomes", dependencies=[allow(Role.OPERATOR, *OVERSEERS)])
async def list_progress(runtime: RuntimeDep, query: Annotated[ProgressQuery, Query()]) -> Page[SolveProgress]:
    """How far each interval has come since its gate."""
    starts, found = intervals_of_day(query.day or market_day(await runtime.clock.now())), {}
    async with runtime.read() as session:
        for table in (pending, outcomes):  # in this order, an interval that is decided meanwhile is not lost
            rows = select(*(table.c[name] for name in SolveProgress.model_fields if name in table.c))
            rows = rows.where(table.c.interval_start.between(starts[0], starts[-1])) if query.day else rows.limit(96)
            for row in await session.rows(rows.order_by(table.c.interval_start.desc())):
                found[row["interval_start"]] = _progress(dict(row))
    listed = [found[start] for start in sorted(found)]
    return page_of(listed if query.day else listed[-96:], lambda each: each.interval_start.isoformat(), query)


def _progress(row: dict[str, Any]) -> SolveProgress:
    if "outcome" in row:
        stage = "decided"
    elif all(row[name] for name in MILESTONES):
        stage = "solving"
    else:
        stage = "sealing"
    return SolveProgress.model_validate({**row, "stage": stage, "cutoff_at": cutoff_at(row["interval_start"])})


@router.get("/outcomes/chain", dependencies=_OVERSEERS)
async def check_chain(runtime: RuntimeDep, page: Annotated[ChainQuery, Query()]) -> Page[CheckedLink]:
    """Every outcome in the order stored, each checked now against its digests and its neighbours."""
    query = select(outcomes.c.sequence, outcomes.c.interval_start)
    starts = await read_page(runtime, query, [outcomes.c.sequence], page, lambda row: row["interval_start"])
    return Page(items=[await checked_link(runtime, start) for start in starts.items], next=starts.next)


@router.get("/outcomes/{interval_start}", dependencies=_OVERSEERS, response_model=StoredOutcome)
async def get_outcome(runtime: RuntimeDep, interval_start: IntervalStart) -> Response:
    """What the engine stored for an interval. `seem clear` takes its `case` and `seed`, and gives its `result` if
    that is optimal.
    """
    row = await stored_row(runtime, interval_start)
    return json_response(await asyncio.to_thread(lambda: StoredOutcome.from_row(row).model_dump_json().encode()), 200)


@router.get("/outcomes/{interval_start}/case", dependencies=_OVERSEERS, response_model=Case)
async def export_case(runtime: RuntimeDep, interval_start: IntervalStart) -> Response:
    """The case file. The SHA-256 of these bytes is the link's `case_digest`.

    One that has no `rules_version` was cleared under version 1, so give `seem clear` the flag `--rules-version 1`.
    """
    return await _document(runtime, interval_start, "case")


@router.get("/outcomes/{interval_start}/result", dependencies=_OVERSEERS, response_model=Result)
async def export_result(runtime: RuntimeDep, interval_start: IntervalStart) -> Response:
    """The result file. The SHA-256 of these bytes is the link's `result_digest`."""
    return await _document(runtime, interval_start, "result")


async def _document(runtime: Runtime, start: datetime, name: str) -> Response:
    row = await stored_row(runtime, start)
    if (document := row[f"{name}_document"]) is None:
        raise Problem("not_found", f"The interval {start.isoformat()} has no {name}; its outcome is {row['outcome']}.")
    return _file(name, start, document)


def _file(name: str, start: datetime, document: str) -> Response:
    download = {"Content-Disposition": f'attachment; filename="{name}-{start:%Y%m%dT%H%MZ}.json"'}
    return json_response(document.encode(), 200, download)


@router.get("/outcomes/{interval_start}/link", dependencies=_OVERSEERS)
async def get_link(runtime: RuntimeDep, interval_start: IntervalStart) -> CheckedLink:
    """The interval's seed and digests, and its place in the chain."""
    return await checked_link(runtime, interval_start)


@router.get("/outcomes/{interval_start}/analysis", dependencies=[allow(Role.AUDITOR, Role.REGULATOR)])
async def get_analysis(runtime: RuntimeDep, interval_start: IntervalStart) -> Analysis:
    """Flows, binding limits, what 4 MW more on each is worth, and uncleared volume. It follows the result."""
    async with runtime.read() as session:
        is_waiting = await session.row(select(unanalysed).filter_by(interval_start=interval_start))
        document = await session.value(select(analyses.c.document).filter_by(interval_start=interval_start))
    if document:
        return Analysis.model_validate_json(document)
    if is_waiting:
        return Analysis(interval_start=interval_start, status="pending")
    raise Problem("not_found", f"The interval {interval_start.isoformat()} has not cleared on a map.")


@router.get("/outcomes/{interval_start}/flows", dependencies=[allow(Role.OPERATOR, *OVERSEERS)])
async def get_flows(runtime: RuntimeDep, interval_start: IntervalStart) -> Flows:
    """The part of the analysis that tells nothing of prices."""
    analysis = await get_analysis(runtime, interval_start)
    used = (each for each in analysis.limits if each.used_mw and each.atc_mw is not None)
    full = [FullLimit(**vars(each)) for each in used if (each.atc_mw or 0) - each.used_mw < BLOCK_MW]
    return Flows(**vars(analysis), full_limits=full)


@router.get(
    "/outcomes/{interval_start}/certificate",
    dependencies=[allow(Role.AUDITOR, Role.REGULATOR)],
    response_model=dict[str, Any],
)
async def export_certificate(runtime: RuntimeDep, interval_start: IntervalStart) -> Response:
    """The proof that no matching beats the result, for `seem verify`. It follows the result by a few seconds."""
    async with runtime.read() as session:
        is_waiting = await session.row(select(uncertified).filter_by(interval_start=interval_start))
        row = await session.row(select(certificates).filter_by(interval_start=interval_start))
    if row and row["certificate"]:
        return _file("certificate", interval_start, row["certificate"])
    if row:
        raise Problem("wrong_state", f"Its certificate could not be made. {row['cause']}")
    if is_waiting:
        raise Problem("wrong_state", "Its certificate is being made.", headers={"Retry-After": "5"})
    raise Problem("not_found", f"The interval {interval_start.isoformat()} has no certificate.")


@router.get("/outcomes/{interval_start}/slow-solve", dependencies=[allow(Role.AUDITOR, Role.REGULATOR)])
async def get_slow_solve(runtime: RuntimeDep, interval_start: IntervalStart) -> SlowSolveStudied:
    """Whose orders made the solve slow, if it took over a tenth of its limit. It follows the outcome."""
    async with runtime.read() as session:
        row = await session.row(select(slow_solves).filter_by(interval_start=interval_start))
    if row is None:
        raise Problem("not_found", f"The interval {interval_start.isoformat()} has had no slow solve.")
    if row["document"] is None:
        return SlowSolveStudied(interval_start=interval_start, finding="pending", summary="It is being studied.")
    return SlowSolveStudied.model_validate_json(row["document"])
