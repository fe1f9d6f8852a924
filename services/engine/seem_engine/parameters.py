"""What the administrator sets for the engine (manual §3.6.4). Each change is a version, for open intervals only."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import func, insert, select

from seem_common.database import Session
from seem_common.gate import first_open, require_open
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_common.settings import Settings
from seem_common.tokens import OVERSEERS, SEEM_ROLES, Caller, Role
from seem_common.trail import record
from seem_engine.tables import outcomes, parameters, pending
from seem_market.intervals import IntervalStart, first_open_interval
from seem_market.values import Remark, Value

router = api_router("engine")
Here = Annotated[Runtime, runtime_of("engine")]


class Parameters(BaseModel):
    version: int = Field(description="0 until the administrator makes a change; the setting holds till then.")
    effective_from: datetime | None
    time_limit_s: float
    mip_gap: Literal[0] = Field(default=0, description="Fixed: every result is proven optimal.")
    min_counterparties: int = Field(description="A market rule that several services apply, so it is a setting.")


class NewParameters(Value):
    time_limit_s: float = Field(ge=1, le=170, description="It must leave time before the cutoff.")
    effective_from: IntervalStart | None = Field(default=None, description="By default, the first open interval.")
    reason: Remark | None = None


class ParameterVersion(BaseModel):
    version: int
    effective_from: datetime
    time_limit_s: float
    reason: str | None
    changed_at: datetime
    changed_by: str


async def parameters_for(session: Session, settings: Settings, start: datetime) -> Parameters:
    """A newer version supersedes any older one from its own first interval on."""
    in_force = select(parameters).where(parameters.c.effective_from <= start).order_by(parameters.c.version.desc())
    unchanged = {"version": 0, "effective_from": None, "time_limit_s": settings.time_limit_s}
    row = await session.row(in_force.limit(1)) or unchanged
    return Parameters.model_validate({**row, "min_counterparties": settings.min_counterparties})


@router.get("/parameters", dependencies=[allow(*SEEM_ROLES)])
async def get_parameters(runtime: Here, interval_start: IntervalStart | None = None) -> Parameters:
    """What the engine clears an interval with. By default, the first open one."""
    start = interval_start or first_open_interval(await runtime.clock.now())
    async with runtime.read() as session:
        return await parameters_for(session, runtime.settings, start)


@router.put("/parameters")
async def set_parameters(
    runtime: Here, caller: Annotated[Caller, allow(Role.ADMIN)], new: NewParameters
) -> ParameterVersion:
    """Make a new version. Each outcome records the one that it was cleared with."""
    async with runtime.write() as tx:
        await tx.lock("parameters")
        closed = [await tx.value(select(func.max(table.c.interval_start))) for table in (pending, outcomes)]
        first = first_open(tx.now, max(filter(None, closed), default=None))
        require_open("effective_from", new.effective_from or first, first)
        version = ParameterVersion(
            version=(await tx.value(select(func.max(parameters.c.version))) or 0) + 1,
            effective_from=new.effective_from or first,
            time_limit_s=new.time_limit_s,
            reason=new.reason,
            changed_at=tx.now,
            changed_by=caller.subject,
        )
        await tx.execute(insert(parameters).values(vars(version)))
        details = version.model_dump(include={"effective_from", "time_limit_s", "reason"})
        record(tx, caller, None, "parameters.changed", str(version.version), **details)
    return version


@router.get("/parameters/versions", dependencies=[allow(Role.OPERATOR, *OVERSEERS)])
async def list_parameter_versions(runtime: Here, page: Annotated[PageQuery, Query()]) -> Page[ParameterVersion]:
    return await read_page(runtime, select(parameters), [parameters.c.version], page, ParameterVersion.model_validate)
