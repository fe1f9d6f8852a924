from collections.abc import Awaitable
from typing import Annotated

from fastapi import Query, Request, Response

from seem_common.auction.scope import Party, Reader, visible_parties
from seem_common.events.auction import AuctionOrder, AuctionOrderStatus
from seem_common.http.idempotency import CAN_BE_PREVIEWED, TAKES_A_KEY, write_once, write_or_preview
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.routes import api_router
from seem_common.runtime import Transaction
from seem_intake.api import IfVersion, RuntimeDep
from seem_intake.auction import placing
from seem_intake.auction.placing import AuctionOrderChange, NewAuctionOrder
from seem_intake.auction.sizes import read_norms
from seem_intake.auction.tables import order_versions, orders
from seem_intake.turns import IN_TURN
from seem_market.auction.schedule import AuctionId
from seem_market.intervals import Instant
from seem_market.orders import Side
from seem_market.values import Code

router = api_router("intake", "auction")


class AuctionOrderQuery(PageQuery):
    auction: AuctionId | None = None
    participant: Code | None = None
    side: Side | None = None
    status: AuctionOrderStatus | None = None
    client_order_id: Code | None = None
    closes_after: Instant | None = None


class AcceptedAuctionOrder(AuctionOrder):
    warnings: list[str]


async def _accepted(tx: Transaction, storing: Awaitable[AuctionOrder]) -> AcceptedAuctionOrder:
    order = await storing
    norms = await read_norms(tx, order.participant, leave_out=order.id)
    return AcceptedAuctionOrder(**vars(order), warnings=norms.warnings_about(order))


@router.post(
    "/auction-orders",
    status_code=201,
    response_model=AcceptedAuctionOrder,
    dependencies=IN_TURN,
    openapi_extra=CAN_BE_PREVIEWED,
)
async def submit_auction_order(
    runtime: RuntimeDep, caller: Party, order: NewAuctionOrder, request: Request
) -> Response:
    """Submit a bid or an offer. Once this answers 201, the order is stored and will be in its auction."""
    return await write_or_preview(runtime, request, lambda tx: _accepted(tx, placing.place(tx, caller, order)), 201)


@router.get("/auction-orders")
async def list_auction_orders(
    runtime: RuntimeDep, caller: Reader, query: Annotated[AuctionOrderQuery, Query()]
) -> Page[AuctionOrder]:
    """By the close of their auctions. After it, each block shows its award, or why it got nothing."""
    filters = query.model_dump(include={"auction", "side", "status", "client_order_id"})
    matching = where_given(orders, participant=visible_parties(caller, query.participant), **filters)
    if query.closes_after:
        matching = matching.where(orders.c.closes_at > query.closes_after)
    return await read_page(runtime, matching, [orders.c.closes_at, orders.c.id], query, placing.from_row)


@router.get("/auction-orders/{order_id}")
async def get_auction_order(runtime: RuntimeDep, caller: Reader, order_id: Code) -> AuctionOrder:
    async with runtime.read() as session:
        return await placing.get(session, visible_parties(caller), order_id)


@router.get("/auction-orders/{order_id}/history")
async def list_auction_order_versions(
    runtime: RuntimeDep, caller: Reader, order_id: Code, page: Annotated[PageQuery, Query()]
) -> Page[AuctionOrder]:
    """Every version, oldest first. After the close, the last shows each block's award, or why it got nothing."""
    order = await get_auction_order(runtime, caller, order_id)
    own = where_given(order_versions, id=order.id)
    versions = await read_page(runtime, own, [order_versions.c.number], page, placing.from_row)
    return Page(items=[order if each.version == order.version else each for each in versions.items], next=versions.next)


@router.patch(
    "/auction-orders/{order_id}",
    response_model=AcceptedAuctionOrder,
    dependencies=IN_TURN,
    openapi_extra=CAN_BE_PREVIEWED,
)
async def change_auction_order(
    runtime: RuntimeDep, caller: Party, order_id: Code, change: AuctionOrderChange, request: Request
) -> Response:
    """Change an order inside its bid period. A new or changed block goes behind others at its price."""
    return await write_or_preview(
        runtime, request, lambda tx: _accepted(tx, placing.change(tx, caller, order_id, change))
    )


@router.delete(
    "/auction-orders/{order_id}", response_model=AuctionOrder, dependencies=IN_TURN, openapi_extra=TAKES_A_KEY
)
async def withdraw_auction_order(
    runtime: RuntimeDep, caller: Party, order_id: Code, request: Request, version: IfVersion = None
) -> Response:
    """Withdraw an order inside its bid period. Withdrawing it again changes nothing."""
    return await write_once(runtime, request, lambda tx: placing.withdraw(tx, caller, order_id, version))
