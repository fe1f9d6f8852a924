"""What the administrator sets for the engine (manual §3.6.4). Each change is a version, for open intervals only."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import func, insert, select

from seem_common.auth.audit_log import record
from seem_common.auth.tokens import OVERSEERS, SEEM_ROLES, Caller, Role
from seem_common.db.database import Session
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.market_state.gate import first_open, require_open
from seem_common.runtime import Runtime, Transaction
from seem_common.settings import Settings
from seem_engine.tables import outcomes, parameters, pending
from seem_market.intervals import IntervalStart, first_open_interval
from seem_market.mip_gap import MipGap
from seem_market.result import AtTimeLimit
from seem_market.values import FieldError, Remark, Value

router = api_router("engine")
RuntimeDep = Annotated[Runtime, runtime_of("engine")]


_MIP_GAP = "Relative: at 0.001 the search may stop once no result can be over 0.1% better. At 0 it proves the optimum."
_AT_TIME_LIMIT = "With `best_found`, the best checked result so far is traded when the time limit passes."


class SolverParameters(BaseModel):
    time_limit_s: float
    mip_gap: MipGap = Field(default=Decimal(0), description=_MIP_GAP)
    at_time_limit: AtTimeLimit = Field(default="no_matches", description=_AT_TIME_LIMIT)


class Parameters(SolverParameters):
    version: int = Field(description="0 until the administrator makes a change; the setting holds till then.")
    effective_from: datetime | None
    min_counterparties: int = Field(description="A market rule that several services apply, so it is a setting.")


class NewParameters(Value):
    """A parameter that is left out keeps its value."""

    time_limit_s: float | None = Field(default=None, ge=1, le=170, description="It must leave time before the cutoff.")
    mip_gap: MipGap | None = Field(default=None, description=_MIP_GAP)
    at_time_limit: AtTimeLimit | None = Field(default=None, description=_AT_TIME_LIMIT)
    effective_from: IntervalStart | None = Field(default=None, description="By default, the first open interval.")
    reason: Remark | None = None


class ParameterVersion(SolverParameters):
    version: int
    effective_from: datetime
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
async def get_parameters(runtime: RuntimeDep, interval_start: IntervalStart | None = None) -> Parameters:
    """What the engine clears an interval with. By default, the first open one."""
    start = interval_start or first_open_interval(await runtime.clock.now())
    async with runtime.read() as session:
        return await parameters_for(session, runtime.settings, start)


@router.put("/parameters")
async def set_parameters(
    runtime: RuntimeDep, caller: Annotated[Caller, allow(Role.ADMIN)], new: NewParameters
) -> ParameterVersion:
    """Make a new version. Each outcome records the one that it was cleared with."""
    changes = new.model_dump(include=set(SolverParameters.model_fields), exclude_none=True)
    if not changes:
        raise FieldError("time_limit_s", "is required, unless `mip_gap` or `at_time_limit` is given")
    async with runtime.write() as tx:
        await tx.lock("parameters")
        closed = [await tx.value(select(func.max(table.c.interval_start))) for table in (pending, outcomes)]
        first = first_open(tx.now, max(filter(None, closed), default=None))
        require_open("effective_from", new.effective_from or first, first)
        schedule = await _schedule(tx, new.effective_from or first, changes)
        versions = [await _add_version(tx, caller, start, values, new.reason) for start, values in schedule.items()]
    return versions[0]


async def _schedule(tx: Transaction, first: datetime, changes: dict[str, Any]) -> dict[datetime, SolverParameters]:
    """The values from `first` on. A new version would supersede later changes to other parameters, so those follow."""
    column = parameters.c.effective_from
    later = await tx.values(select(column).where(column > first).distinct().order_by(column))
    schedule, previous = {}, None
    for start in (first, *later):
        in_force = await parameters_for(tx, tx.runtime.settings, start)
        values = SolverParameters(**vars(in_force) | changes)
        if values != previous:
            schedule[start] = previous = values
    return schedule


async def _add_version(
    tx: Transaction, caller: Caller, start: datetime, values: SolverParameters, reason: str | None
) -> ParameterVersion:
    version = ParameterVersion(
        **vars(values),
        version=(await tx.value(select(func.max(parameters.c.version))) or 0) + 1,
        effective_from=start,
        reason=reason,
        changed_at=tx.now,
        changed_by=caller.subject,
    )
    await tx.execute(insert(parameters).values(vars(version) | {"mip_gap": f"{version.mip_gap:f}"}))
    details = version.model_dump(mode="json", exclude={"version", "changed_at", "changed_by"})
    record(tx, caller, None, "parameters.changed", str(version.version), **details)
    return version


@router.get("/parameters/versions", dependencies=[allow(Role.OPERATOR, *OVERSEERS)])
async def list_parameter_versions(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[ParameterVersion]:
    return await read_page(runtime, select(parameters), [parameters.c.version], page, ParameterVersion.model_validate)
