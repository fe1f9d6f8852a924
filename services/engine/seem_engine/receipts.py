"""Receipts: the proof that one order, or one provider's ATC, was among the inputs of a solve."""

import asyncio
from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, Field
from sqlalchemy import select

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF, TRANSMISSION_STAFF, Caller
from seem_common.http.paging import where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router
from seem_common.http.scope import acting_provider, visible_participants
from seem_common.runtime import Runtime, per_runtime
from seem_engine.api import RuntimeDep
from seem_engine.chain import PublicLink
from seem_engine.inputs_tree import InputsTree, Leaf, Sibling
from seem_engine.stored_case import read_stored_case
from seem_engine.tables import A_GATE_WAITS, order_intervals, outcomes
from seem_market.intervals import IntervalStart
from seem_market.values import Code, FieldError, shown

_KEPT_TREES = 4
_WAIT_FOR_TURN_S = 20

router = api_router("engine")


class Receipt(BaseModel):
    record: dict[str, Any] = Field(description="The order's terms, or the provider's ATC and losses, as solved.")
    salt: str
    path: list[Sibling] = Field(description="The hashes that lead from the record up to the link's `inputs_root`.")
    link: PublicLink


class _Trees:
    """A large book's tree takes seconds to build, so they are built one at a time, and never while a gate waits."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._turn = runtime, asyncio.Lock()
        self._kept: dict[datetime, tuple[PublicLink, InputsTree]] = {}

    async def of(self, start: datetime) -> tuple[PublicLink, InputsTree]:
        if start not in self._kept:
            try:
                await asyncio.wait_for(self._turn.acquire(), _WAIT_FOR_TURN_S)
            except TimeoutError:
                raise _busy() from None
            try:
                self._kept[start] = self._kept.get(start) or await self._build(start)
            finally:
                self._turn.release()
            if len(self._kept) > _KEPT_TREES:
                del self._kept[next(iter(self._kept))]
        return self._kept[start]

    async def _build(self, start: datetime) -> tuple[PublicLink, InputsTree]:
        async with self._runtime.read() as session:
            if await session.value(A_GATE_WAITS):
                raise _busy()
            row = await session.row(select(outcomes).filter_by(interval_start=start))
        if row is None:
            raise Problem("wrong_state", "The interval has no outcome yet. Ask again after its gate.")
        if row["inputs_root"] is None:
            why = "it is from before the market gave receipts" if row["case_digest"] else "it was never solved"
            raise Problem("wrong_state", f"The interval has no receipts, since {why}. Its outcome is {row['outcome']}.")
        tree = await asyncio.to_thread(lambda: InputsTree(read_stored_case(row["case_document"]), row["salt_key"]))
        return PublicLink.from_row(row), tree


def _busy() -> Problem:
    return Problem("unavailable", "The engine is busy, and clearing comes first.", headers={"Retry-After": "2"})


_trees_of = per_runtime(_Trees)


async def _receipt(runtime: Runtime, start: datetime, leaf: Leaf, if_absent: str) -> Receipt:
    link, tree = await _trees_of(runtime).of(start)
    if leaf not in tree.records:
        raise Problem("wrong_state", if_absent)
    return Receipt(record=tree.records[leaf], salt=tree.salt(leaf).hex(), path=list(tree.path(leaf)), link=link)


@router.get("/orders/{order_id}/receipt")
async def get_order_receipt(
    runtime: RuntimeDep, caller: Annotated[Caller, allow(*TRADING_STAFF, *OVERSEERS)], order_id: Code
) -> Receipt:
    """The proof that this order, with these terms, was in the solve. `seem verify --receipt` checks it."""
    async with runtime.read() as session:
        order = await session.row(where_given(order_intervals, id=order_id, participant=visible_participants(caller)))
    if order is None:
        earlier = "An order that was last changed under the first release has no receipt."
        raise Problem("not_found", f"The engine has no record of an order {shown(order_id)} of yours. {earlier}")
    absent = "The order was not in the solve. It was cancelled, or was no longer valid at the gate."
    return await _receipt(runtime, order["interval_start"], ("order", order_id), absent)


@router.get("/outcomes/{interval_start}/atc-receipt")
async def get_atc_receipt(
    runtime: RuntimeDep,
    caller: Annotated[Caller, allow(*TRANSMISSION_STAFF, *OVERSEERS)],
    interval_start: IntervalStart,
    provider: Code | None = None,
) -> Receipt:
    """The proof that the interval was solved with this ATC and these losses of yours."""
    if (code := provider if caller.oversees else acting_provider(caller, provider)) is None:
        raise FieldError("provider", "is required")
    return await _receipt(runtime, interval_start, ("atc", code), f"{shown(code)} was not on the interval's map.")
