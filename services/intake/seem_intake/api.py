from typing import Annotated

from fastapi import Query

from seem_common.http.paging import Page, read_page, where_given
from seem_common.http.routes import allow, api_router, own_entity, own_or_overseen, runtime_of
from seem_common.runtime import Runtime
from seem_common.tokens import OVERSEERS, Caller, Role
from seem_intake import orders, placing, profiles, tables
from seem_intake.models import (
    BatchResult,
    NewOrder,
    NewOrders,
    OrderChange,
    OrderQuery,
    OrderRecord,
    Profile,
    ProfileTerms,
)
from seem_market.values import Code, FieldError

router = api_router("intake")
Here = Annotated[Runtime, runtime_of("intake")]
Trader = Annotated[Caller, allow(Role.TRADER)]
Reader = Annotated[Caller, allow(Role.TRADER, *OVERSEERS)]


@router.post("/orders", status_code=201)
async def submit_order(runtime: Here, caller: Trader, order: NewOrder) -> OrderRecord:
    """Submit a bid or an offer. Once this answers 201, the order is stored and will be in its interval's case."""
    participant = own_entity(caller, "participant", order.participant)
    return await placing.place_one(runtime, placing.Submission(participant, caller.subject, order))


@router.post("/orders/batches")
async def submit_orders(runtime: Here, caller: Trader, batch: NewOrders) -> BatchResult:
    """Submit up to 10,000 orders. Each is accepted or refused by itself, unless `all_or_none` is set."""
    return await placing.place_batch(runtime, caller, batch)


@router.get("/orders")
async def list_orders(runtime: Here, caller: Reader, query: Annotated[OrderQuery, Query()]) -> Page[OrderRecord]:
    """Orders by interval, then by the time that they were submitted."""
    matching = where_given(
        tables.orders,
        participant=own_or_overseen(caller, "participant", query.participant),
        interval_start=query.interval_start,
        status=query.status,
        side=query.side,
        client_order_id=query.client_order_id,
    )
    return await read_page(runtime, matching, tables.ORDER_KEY, query, OrderRecord.model_validate)


@router.get("/orders/{order_id}")
async def get_order(runtime: Here, caller: Reader, order_id: Code) -> OrderRecord:
    async with runtime.read() as session:
        return await orders.get(session, own_or_overseen(caller, "participant", None), order_id)


@router.patch("/orders/{order_id}")
async def change_order(runtime: Here, caller: Trader, order_id: Code, change: OrderChange) -> OrderRecord:
    """Change an order before its gate. Its side and its interval are fixed."""
    async with runtime.write() as tx:
        return await orders.change(tx, caller.own_entity, order_id, change, caller.subject)


@router.delete("/orders/{order_id}")
async def cancel_order(runtime: Here, caller: Trader, order_id: Code) -> OrderRecord:
    """Cancel an order before its gate. Cancelling it again changes nothing."""
    async with runtime.write() as tx:
        return await orders.cancel(tx, caller.own_entity, order_id, caller.subject)


@router.get("/profile")
async def get_profile(runtime: Here, caller: Reader, participant: Code | None = None) -> Profile:
    """The newest profile. An overseer names the participant."""
    whose = own_or_overseen(caller, "participant", participant)
    if whose is None:
        raise FieldError("participant", "is required")
    async with runtime.read() as session:
        return await profiles.get(session, whose)


@router.put("/profile")
async def set_profile(runtime: Here, caller: Trader, terms: ProfileTerms) -> Profile:
    """Replace the profile, for every interval whose gate is still open."""
    async with runtime.write() as tx:
        return await profiles.replace(tx, caller.own_entity, terms, caller.subject)
