"""Work on many orders, done a step at a time so that no transaction, and no hold on the gate, grows with them.

The first step is taken at once, and for most intervals it is the only one. What remains is stored for a job.
"""

from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, TypeAdapter
from sqlalchemy import delete, select, update

from seem_common.auth.tokens import Caller
from seem_common.db.keyset import after
from seem_common.events.intake import ORDERS_PER_EVENT
from seem_common.events.network import ParticipantRegistered
from seem_common.market_state.gate import hold_gate
from seem_common.market_state.replicas import find_participant
from seem_common.runtime import Runtime, Transaction
from seem_intake import changing
from seem_intake.orders import as_events, as_final_events
from seem_intake.tables import orders, tasks

ORDERS_PER_STEP = 2 * ORDERS_PER_EVENT
_POLL_S = 1.0


class EndOrders(BaseModel):
    """Give a sealed interval's orders of one status their final one."""

    kind: Literal["end"] = "end"
    interval_start: datetime
    status: str
    final_status: str
    explanation: str
    reason: str | None = None

    @property
    def key(self) -> str:
        return f"end {self.status} {self.interval_start.isoformat()}"

    async def step(self, tx: Transaction) -> Self | None:
        some = select(orders.c.id).filter_by(interval_start=self.interval_start, status=self.status)
        ids = await tx.values(some.limit(ORDERS_PER_STEP).with_for_update())
        if not ids:
            return None
        ending = update(orders).where(orders.c.id.in_(ids)).values(status=self.final_status, matched_mw=0)
        ended = await tx.rows(ending.values(reason=self.reason, explanation=self.explanation).returning(orders))
        tx.publish(*as_final_events(ended))
        return self if len(ids) == ORDERS_PER_STEP else None


class CancelOrders(BaseModel):
    """Cancel the open orders of a participant that was suspended or terminated, the nearest first.

    Any that meet their gate first are left out of the case by the engine, since their owner is barred.
    """

    kind: Literal["cancel"] = "cancel"
    sanctioned: ParticipantRegistered

    @property
    def key(self) -> str:
        return f"cancel {self.sanctioned.version}"

    async def step(self, tx: Transaction) -> Self | None:
        await hold_gate(tx)  # so that the participant cannot be reinstated during the step
        code = self.sanctioned.code
        newest = await find_participant(tx, code)
        own = [orders.c.participant == code]
        if newest and not newest.sanction:
            own.append(orders.c.created_at <= self.sanctioned.changed_at)  # not those placed since it was reinstated
        if not self.sanctioned.sanction:
            own.append(orders.c.interval_start >= self.sanctioned.terminates_at)
        by = Caller(self.sanctioned.changed_by, frozenset(), None)
        why = f"The participant was {self.sanctioned.sanction or 'terminated'}."
        cancelled = await changing.cancel_matching(tx, own, by, why, ORDERS_PER_STEP)
        return self if cancelled.more else None


class CancelAll(BaseModel):
    """Cancel the orders that were open at a moment, the nearest first: a company's, or one account's."""

    kind: Literal["cancel_all"] = "cancel_all"
    participants: tuple[str, ...]
    last_changed_by: str | None = None
    at: datetime
    by: str
    explanation: str

    @property
    def key(self) -> str:
        return f"cancel all {self.last_changed_by or self.participants[0]} {self.at.isoformat()}"

    async def step(self, tx: Transaction) -> Self | None:
        wanted = [orders.c.participant.in_(self.participants), orders.c.created_at <= self.at]
        if self.last_changed_by:
            wanted.append(orders.c.changed_by == self.last_changed_by)
        by = Caller(self.by, frozenset(), None)
        cancelled = await changing.cancel_matching(tx, wanted, by, self.explanation, ORDERS_PER_STEP)
        return self if cancelled.more else None


class ResendOrders(BaseModel):
    """Publish a sealed interval's orders again. Cancelled ones go too, in case it was a cancellation that was lost."""

    kind: Literal["resend"] = "resend"
    interval_start: datetime
    last_sent: tuple[datetime, str] | None = None

    @property
    def key(self) -> str:
        return f"resend {self.interval_start.isoformat()}"

    async def step(self, tx: Transaction) -> Self | None:
        every = select(orders).filter_by(interval_start=self.interval_start)
        rows = await tx.rows(after(every, [orders.c.created_at, orders.c.id], self.last_sent).limit(ORDERS_PER_STEP))
        tx.publish(*as_events(rows), again=True)
        if len(rows) < ORDERS_PER_STEP:
            return None
        return self.model_copy(update={"last_sent": (rows[-1]["created_at"], rows[-1]["id"])})


Task = EndOrders | CancelOrders | CancelAll | ResendOrders
_TASK: TypeAdapter[Task] = TypeAdapter(Annotated[Task, Field(discriminator="kind")])
_LONGEST_WAITING = select(tasks.c.key).order_by(tasks.c.stepped_at).limit(50)


async def start_task(tx: Transaction, task: Task) -> None:
    """A task that is already under way is left to go on."""
    if await tx.row(select(tasks.c.key).filter_by(key=task.key)) is None and (rest := await task.step(tx)):
        await tx.insert_new(tasks, _as_row(rest))


async def take_step(runtime: Runtime) -> bool:
    """One step of the task that has waited longest, passing over any that has just failed. False if there is none."""
    async with runtime.read() as session:
        waiting = await session.values(_LONGEST_WAITING)
    for key in runtime.job.due(waiting):
        if await runtime.job.attempt(key, _step(runtime, key)):
            return True
    return False


async def _step(runtime: Runtime, key: str) -> bool:
    """False if another replica has the task."""
    async with runtime.write() as tx:
        row = await tx.row(select(tasks).filter_by(key=key).with_for_update(skip_locked=True))
        if row is None:
            return False
        if rest := await _TASK.validate_json(row["document"]).step(tx):
            await tx.upsert(tasks, [_as_row(rest)])
        else:
            await tx.execute(delete(tasks).filter_by(key=key))
    return True


async def run_tasks(runtime: Runtime) -> None:
    await runtime.repeat(lambda: take_step(runtime), idle_s=_POLL_S)


def _as_row(task: Task) -> dict[str, object]:
    return {"key": task.key, "stepped_at": datetime.now(UTC), "document": task.model_dump_json()}
