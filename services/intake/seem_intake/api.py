from typing import Annotated

from fastapi import Query, Request, Response
from sqlalchemy import select

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF, Caller, Role
from seem_common.http.idempotency import (
    CAN_BE_PREVIEWED,
    HEADER,
    TAKES_A_KEY,
    json_response,
    write_once,
    write_or_preview,
)
from seem_common.http.paging import Page, PageQuery, Serial, read_page
from seem_common.http.routes import allow, api_router, called_directly, runtime_of
from seem_common.http.scope import acting_participant, visible_participants
from seem_common.runtime import Runtime
from seem_intake import changing, orders, placing, submitting, tables
from seem_intake.models import (
    AcceptedOrder,
    AcceptedOrders,
    BatchResult,
    Cancelled,
    CancelQuery,
    NewOrder,
    NewOrders,
    NewRange,
    OrderChange,
    OrderQuery,
    OrderRecord,
)
from seem_intake.turns import IN_TURN, entity_turn, large_write_turn
from seem_market.intervals import first_open_interval
from seem_market.values import Code

router = api_router("intake")
RuntimeDep = Annotated[Runtime, runtime_of("intake")]
Trader = Annotated[Caller, allow(Role.TRADER)]
Reader = Annotated[Caller, allow(*TRADING_STAFF, *OVERSEERS)]
IfVersion = Annotated[Serial | None, Query(description="If given, the order must still be at this version.")]


@router.post("/orders", status_code=201, response_model=AcceptedOrder, openapi_extra=CAN_BE_PREVIEWED)
@called_directly
async def submit_order(runtime: RuntimeDep, caller: Trader, order: NewOrder, request: Request) -> Response:
    """Submit a bid or an offer. Once this answers 201, the order is stored and will be in its interval's case."""
    submission = placing.author_for(caller, order.participant), order
    if HEADER in request.headers or request.scope["query_string"]:
        async with entity_turn(request):
            return await write_or_preview(runtime, request, lambda tx: submitting.place_alone(tx, submission), 201)
    return json_response((await submitting.place_with_others(runtime, submission)).model_dump_json().encode(), 201)


@router.post("/orders/batches", response_model=BatchResult, dependencies=IN_TURN, openapi_extra=CAN_BE_PREVIEWED)
async def submit_orders(runtime: RuntimeDep, caller: Trader, batch: NewOrders, request: Request) -> Response:
    """Submit up to 10,000 orders. Each is accepted or refused by itself, unless `all_or_none` is set."""
    async with large_write_turn(runtime, len(batch.items)):
        return await write_or_preview(runtime, request, lambda tx: submitting.place_batch(tx, caller, batch))


@router.post(
    "/orders/ranges",
    status_code=201,
    response_model=AcceptedOrders,
    dependencies=IN_TURN,
    openapi_extra=CAN_BE_PREVIEWED,
)
async def submit_range(runtime: RuntimeDep, caller: Trader, order: NewRange, request: Request) -> Response:
    """Submit one order in every interval of a range, or in none. Each clears by itself."""
    author = placing.author_for(caller, order.participant)
    return await write_or_preview(
        runtime, request, lambda tx: submitting.place_range(tx, author, order.each_order()), 201
    )


@router.get("/orders")
async def list_orders(runtime: RuntimeDep, caller: Reader, query: Annotated[OrderQuery, Query()]) -> Page[OrderRecord]:
    """Orders by interval, then by the time that they were submitted. An agent also sees its principals'."""
    matching = select(tables.orders).where(*orders.matching(query, visible_participants(caller, query.participant)))
    return await read_page(
        runtime, matching, tables.ORDER_KEY, query, OrderRecord.model_validate, descending=query.newest_first
    )


@router.delete("/orders", response_model=Cancelled, dependencies=IN_TURN, openapi_extra=TAKES_A_KEY)
async def cancel_orders(
    runtime: RuntimeDep, caller: Trader, query: Annotated[CancelQuery, Query()], request: Request
) -> Response:
    """Cancel one participant's drafts and orders that match the filter, where the gate is still open."""
    matching = orders.matching(query, frozenset([acting_participant(caller, query.participant)]))
    first_open = first_open_interval(await runtime.clock.now())
    async with runtime.read() as session:  # a filter can take a long search, which no seal must wait for
        ids = await changing.find_open(session, matching, first_open)
    async with large_write_turn(runtime, len(ids)):
        return await write_once(runtime, request, lambda tx: changing.cancel_found(tx, ids, caller))


@router.get("/orders/{order_id}")
async def get_order(runtime: RuntimeDep, caller: Reader, order_id: Code) -> OrderRecord:
    async with runtime.read() as session:
        return await orders.get(session, visible_participants(caller), order_id)


@router.get("/orders/{order_id}/history")
async def list_versions(
    runtime: RuntimeDep, caller: Reader, order_id: Code, page: Annotated[PageQuery, Query()]
) -> Page[OrderRecord]:
    """Every version, oldest first. The last is the order as it stands."""
    newest, earlier = await get_order(runtime, caller, order_id), tables.earlier_orders
    query = select(earlier).where(earlier.c.id == order_id, earlier.c.version < newest.version)
    found = await read_page(
        runtime, query, [earlier.c.version], page, lambda row: OrderRecord.model_validate_json(row["document"])
    )
    if found.next is None:
        found.items.append(newest)
    return found


@router.patch("/orders/{order_id}", response_model=AcceptedOrder, dependencies=IN_TURN, openapi_extra=CAN_BE_PREVIEWED)
async def change_order(
    runtime: RuntimeDep, caller: Trader, order_id: Code, change: OrderChange, request: Request
) -> Response:
    """Change an order or a draft before its gate. Its side and its interval are fixed."""
    return await write_or_preview(
        runtime, request, lambda tx: changing.change(tx, caller, order_id, change.terms(), change.version)
    )


@router.post(
    "/orders/{order_id}/submit", response_model=AcceptedOrder, dependencies=IN_TURN, openapi_extra=CAN_BE_PREVIEWED
)
async def submit_draft(
    runtime: RuntimeDep, caller: Trader, order_id: Code, request: Request, version: IfVersion = None
) -> Response:
    """Put a draft on the book. Submitting it again changes nothing."""
    submitted = {"status": "submitted"}
    return await write_or_preview(
        runtime, request, lambda tx: changing.change(tx, caller, order_id, submitted, version)
    )


@router.delete("/orders/{order_id}", response_model=OrderRecord, dependencies=IN_TURN, openapi_extra=TAKES_A_KEY)
async def cancel_order(
    runtime: RuntimeDep, caller: Trader, order_id: Code, request: Request, version: IfVersion = None
) -> Response:
    """Cancel an order before its gate. Cancelling it again changes nothing."""
    return await write_once(runtime, request, lambda tx: changing.cancel(tx, caller, order_id, version))
