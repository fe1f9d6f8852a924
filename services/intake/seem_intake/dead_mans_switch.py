"""A timer that an account keeps renewing. If it runs out, the account's open orders are cancelled."""

import json
from datetime import datetime, timedelta

from pydantic import BaseModel, Field
from sqlalchemy import select, update

from seem_common.auction.scope import own_parties
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.http.routes import api_router
from seem_common.runtime import Runtime, Transaction
from seem_intake.api import RuntimeDep, Trader
from seem_intake.cancelling import cancel_everything
from seem_intake.tables import dead_mans_switches as switches
from seem_market.values import Value

router = api_router("intake")

_POLL_S = 0.5
_AT_ONCE = 100
_EXPLANATION = "Its dead man's switch was not renewed in time."


class Timeout(Value):
    timeout_s: int = Field(strict=True, ge=5, le=86_400, description="Seconds from now, on the market's clock.")


class Switch(BaseModel):
    expires_at: datetime | None = Field(default=None, description="Null unless it is armed.")
    triggered_at: datetime | None = Field(default=None, description="When it last ran out, and cancelled orders.")


@router.get("/dead-mans-switch")
async def get_switch(runtime: RuntimeDep, caller: Trader) -> Switch:
    async with runtime.read() as session:
        return await _read(session, caller)


@router.put("/dead-mans-switch")
async def arm_switch(runtime: RuntimeDep, caller: Trader, wanted: Timeout) -> Switch:
    """Arm or renew it. If it runs out, the open orders that this account last placed or changed are cancelled."""
    async with runtime.write() as tx:
        return await _set(tx, caller, tx.now + timedelta(seconds=wanted.timeout_s))


@router.delete("/dead-mans-switch")
async def disarm_switch(runtime: RuntimeDep, caller: Trader) -> Switch:
    async with runtime.write() as tx:
        return await _set(tx, caller, None)


async def _read(session: Session, caller: Caller) -> Switch:
    return Switch.model_validate(await session.row(select(switches).filter_by(subject=caller.subject)) or {})


async def _set(tx: Transaction, caller: Caller, expires_at: datetime | None) -> Switch:
    await _trigger_if_due(tx, caller.subject)  # a late renewal is late, even if the job has not yet come round
    switch = Switch(expires_at=expires_at, triggered_at=(await _read(tx, caller)).triggered_at)
    owner = {"subject": caller.subject, "participants": json.dumps(sorted(own_parties(caller)))}
    await tx.upsert(switches, [owner | switch.model_dump()])
    return switch


async def _trigger_if_due(tx: Transaction, subject: str) -> None:
    due = update(switches).where(switches.c.subject == subject, switches.c.expires_at <= tx.now)
    if participants := await tx.value(
        due.values(expires_at=None, triggered_at=tx.now).returning(switches.c.participants)
    ):
        await cancel_everything(tx, json.loads(participants), subject, _EXPLANATION, last_changed_by=subject)


async def watch_switches(runtime: Runtime) -> None:
    async def trigger(subject: str) -> None:
        async with runtime.write() as tx:
            await _trigger_if_due(tx, subject)

    async def step() -> None:
        due = select(switches.c.subject).where(switches.c.expires_at <= await runtime.clock.now())
        async with runtime.read() as session:
            subjects = await session.values(due.order_by(switches.c.expires_at).limit(_AT_ONCE))
        for subject in runtime.job.due(subjects):
            await runtime.job.attempt(subject, trigger(subject))

    await runtime.repeat(step, idle_s=_POLL_S)
