from collections.abc import Sequence
from datetime import date, datetime
from typing import Annotated, Literal

from fastapi import Query
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import select

from seem_common.auth.limits import count_change
from seem_common.auth.tokens import SEEM_ROLES
from seem_common.events.engine import Outcome
from seem_common.http.operations import Staff
from seem_common.http.paging import Page, PageQuery, Serial, page_of, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router, runtime_of
from seem_common.market_state.exchanges import WithinGap
from seem_common.runtime import Runtime
from seem_market import intervals as rules
from seem_market.intervals import IntervalStart
from seem_market.values import Value
from seem_scheduler import halts, tables
from seem_scheduler.tables import intervals

router = api_router("scheduler")
RuntimeDep = Annotated[Runtime, runtime_of("scheduler")]

Status = Literal["upcoming", "open", "closed", "overdue", "decided"]


class ClockReading(BaseModel):
    now: datetime
    market_day: date
    first_open_interval: datetime
    next_gate_at: datetime
    halted: bool


class NewHalt(Value):
    reason: str = Field(
        min_length=1, max_length=500, pattern=r"^[^\x00-\x1f\x7f]*$", description="Every user can read it."
    )


class Halt(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: int
    reason: str
    halted_at: datetime
    halted_by: str
    first_interval: datetime
    resumed_at: datetime | None
    resumed_by: str | None
    resumed_interval: datetime | None = Field(description="The first interval that clears again.")


class IntervalRecord(BaseModel):
    interval_start: datetime
    local_start: datetime = Field(description="The same moment in Central Prevailing Time.")
    gate_at: datetime
    cutoff_at: datetime
    status: Status
    outcome: Outcome | None = None
    decided_at: datetime | None = None
    order_count: int | None = None
    exchange_count: int | None = None
    matched_mw: int | None = None
    within_gap: WithinGap = False


class IntervalQuery(PageQuery):
    day: date | None = Field(
        default=None, ge=date(2000, 1, 1), le=date(2999, 1, 1), description="A market day. By default, today."
    )


@router.get("/clock", dependencies=[PUBLIC])
async def read_clock(runtime: RuntimeDep) -> ClockReading:
    """Market time, which decides every gate."""
    now = await runtime.clock.now()
    first = rules.first_open_interval(now)
    async with runtime.read() as session:
        halted = await session.value(halts.HALT_IN_FORCE) is not None
    return ClockReading(
        now=now,
        market_day=rules.market_day(now),
        first_open_interval=first,
        next_gate_at=rules.gate_at(first),
        halted=halted,
    )


@router.post("/halts", status_code=201)
async def halt_market(runtime: RuntimeDep, caller: Staff, new: NewHalt) -> Halt:
    """Stop clearing, from the next gate on. Orders can be cancelled, but not submitted or changed."""
    async with runtime.write() as tx:
        await count_change(tx, caller)
        return Halt.model_validate(await halts.halt(tx, new.reason, caller.subject))


@router.post("/halts/{halt_id}/resume")
async def resume_market(runtime: RuntimeDep, caller: Staff, halt_id: Serial) -> Halt:
    """Clear again from the next gate on. Resuming twice changes nothing."""
    async with runtime.write() as tx:
        return Halt.model_validate(await halts.resume(tx, halt_id, caller.subject))


@router.get("/halts", dependencies=[allow(*SEEM_ROLES)])
async def list_halts(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[Halt]:
    return await read_page(runtime, select(tables.halts), [tables.halts.c.id], page, lambda row: Halt(**row))


@router.get("/intervals", dependencies=[allow(*SEEM_ROLES)])
async def list_intervals(runtime: RuntimeDep, query: Annotated[IntervalQuery, Query()]) -> Page[IntervalRecord]:
    """The 92, 96 or 100 intervals of a market day, less any from before this market began."""
    day = query.day or rules.market_day(await runtime.clock.now())
    records = await _records(runtime, rules.intervals_of_day(day))
    return page_of(records, lambda record: record.interval_start.isoformat(), query)


@router.get("/intervals/{interval_start}", dependencies=[allow(*SEEM_ROLES)])
async def get_interval(runtime: RuntimeDep, interval_start: IntervalStart) -> IntervalRecord:
    for record in await _records(runtime, [interval_start]):
        return record
    raise Problem("not_found", f"The gate for {interval_start.isoformat()} closed before this market began.")


async def _records(runtime: Runtime, starts: Sequence[datetime]) -> list[IntervalRecord]:
    now = await runtime.clock.now()
    async with runtime.read() as session:
        rows = await session.rows(select(intervals).where(intervals.c.interval_start.between(starts[0], starts[-1])))
    decided = {row["interval_start"]: dict(row) for row in rows if row["outcome"]}
    return [
        IntervalRecord(
            local_start=start.astimezone(rules.MARKET_ZONE),
            gate_at=rules.gate_at(start),
            cutoff_at=rules.cutoff_at(start),
            status="decided" if start in decided else _status(start, now),
            **decided.get(start, {"interval_start": start}),
        )
        for start in starts
        if start >= rules.first_open_interval(runtime.clock.started_at)
    ]


def _status(start: datetime, now: datetime) -> Status:
    if now < rules.opens_at(start):
        return "upcoming"
    if now < rules.gate_at(start):
        return "open"
    return "closed" if now < rules.cutoff_at(start) else "overdue"
