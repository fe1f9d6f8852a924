"""Setting a company's trading limits, and stopping its trading. Its traders can do neither."""

from typing import Annotated

from fastapi import Query
from pydantic import Field

from seem_common.auth import audit_log
from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF, Caller, Role
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router
from seem_common.http.scope import one_participant
from seem_common.runtime import Transaction
from seem_intake.api import RuntimeDep
from seem_intake.cancelling import cancel_everything
from seem_intake.controls import CompanyControls, TradingLimits, controls_of
from seem_intake.tables import trading_controls
from seem_market.values import Code, Value, shown

router = api_router("intake")
SecurityAdmin = Annotated[Caller, allow(Role.SECURITY_ADMIN)]
Reader = Annotated[Caller, allow(Role.SECURITY_ADMIN, *TRADING_STAFF, *OVERSEERS)]


class CompanyQuery(Value):
    participant: Code | None = Field(default=None, description="By default, your own company.")


Company = Annotated[CompanyQuery, Query()]


@router.get("/trading-limits")
async def get_trading_limits(runtime: RuntimeDep, caller: Reader, query: Company) -> CompanyControls:
    """A company's limits, and whether its trading is stopped. An agent's traders can read their principal's."""
    is_own = caller.entity is not None and query.participant in (None, caller.entity)
    participant = caller.own_entity if is_own else one_participant(caller, query.participant)
    async with runtime.read() as session:
        return await controls_of(session, participant)


@router.put("/trading-limits")
async def set_trading_limits(
    runtime: RuntimeDep, caller: SecurityAdmin, query: Company, limits: TradingLimits
) -> CompanyControls:
    """Replace all of your company's limits. Orders that are already on the book stay there."""
    async with runtime.write() as tx:
        old = await _hold(tx, caller, query)
        audit_log.record(tx, caller, old.participant, "trading_limits.set", old.participant, **limits.model_dump())
        return await _store(tx, old, **limits.model_dump(), changed_at=tx.now, changed_by=caller.subject)


@router.put("/trading-stop")
async def stop_trading(runtime: RuntimeDep, caller: SecurityAdmin, query: Company) -> CompanyControls:
    """Cancel all of your company's open orders in both markets, and refuse new ones until the stop is lifted."""
    async with runtime.write() as tx:
        controls = await _hold(tx, caller, query)
        code = controls.participant
        await cancel_everything(tx, [code], caller.subject, "The company's security administrator stopped its trading.")
        if controls.stopped_at:
            return controls
        audit_log.record_uncounted(tx, caller, code, "trading.stopped", code)
        return await _store(tx, controls, stopped_at=tx.now, stopped_by=caller.subject)


@router.delete("/trading-stop")
async def resume_trading(runtime: RuntimeDep, caller: SecurityAdmin, query: Company) -> CompanyControls:
    """Let your company trade again. The cancelled orders stay cancelled."""
    async with runtime.write() as tx:
        controls = await _hold(tx, caller, query)
        if not controls.stopped_at:
            return controls
        audit_log.record(tx, caller, controls.participant, "trading.resumed", controls.participant)
        return await _store(tx, controls, stopped_at=None, stopped_by=None)


async def _hold(tx: Transaction, caller: Caller, query: CompanyQuery) -> CompanyControls:
    if query.participant not in (None, caller.own_entity):
        raise Problem.about(
            "forbidden", "participant", f"you are no security administrator of {shown(query.participant)}"
        )
    await tx.lock(f"trading-controls/{caller.own_entity}")
    return await controls_of(tx, caller.own_entity)


async def _store(tx: Transaction, old: CompanyControls, **changes: object) -> CompanyControls:
    new = old.model_copy(update=changes)
    await tx.upsert(trading_controls, [{"participant": new.participant, "document": new.model_dump_json()}])
    return new
