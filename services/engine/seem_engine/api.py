from typing import Annotated

from pydantic import BaseModel
from sqlalchemy import select

from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_common.tokens import OVERSEERS, SEEM_ROLES
from seem_engine.outcomes import StoredOutcome
from seem_engine.tables import outcomes
from seem_market.intervals import IntervalStart

router = api_router("engine")
Here = Annotated[Runtime, runtime_of("engine")]


class Parameters(BaseModel):
    time_limit_s: float
    min_counterparties: int


@router.get("/parameters", dependencies=[allow(*SEEM_ROLES)])
async def get_parameters(runtime: Here) -> Parameters:
    """The settings that the engine clears with (manual §3.6.4)."""
    return Parameters.model_validate(runtime.settings, from_attributes=True)


@router.get("/outcomes/{interval_start}", dependencies=[allow(*OVERSEERS)])
async def get_outcome(runtime: Here, interval_start: IntervalStart) -> StoredOutcome:
    """What the engine stored for an interval. `seem clear` takes its `case` and `seed`, and gives its `result`."""
    async with runtime.read() as session:
        row = await session.row(select(outcomes).where(outcomes.c.interval_start == interval_start))
    if row is None:
        raise Problem("not_found", f"The interval {interval_start.isoformat()} has no outcome.")
    return StoredOutcome.from_row(row)
