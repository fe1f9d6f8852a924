"""Auction orders and credit limits from a spreadsheet. The whole file is stored, or none of it."""

from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from seem_common.auction.scope import Party, own_parties
from seem_common.auth.tokens import Caller
from seem_common.events.auction import AuctionOrder
from seem_common.http.idempotency import TAKES_A_KEY, json_response, write_once
from seem_common.http.problems import Problem, as_problem
from seem_common.http.routes import api_router
from seem_common.http.uploads import TAKES_A_FILE, Upload, UploadQuery, bad_file, read_upload
from seem_common.runtime import Runtime, Transaction
from seem_common.sheets.errors import CellError
from seem_intake.api import RuntimeDep
from seem_intake.auction import placing, sheets
from seem_intake.auction.credit import CreditLimit, Principal, set_limit
from seem_intake.auction.sheets import BlockRow, LimitRow, OrderKey
from seem_intake.turns import IN_TURN
from seem_market.values import FieldError

router = api_router("intake", "auction")

_MOST_ORDERS = 200
_KEPT_CODES = ("forbidden", "not_admitted", "not_registered")  # they are about the caller, and not about a cell


class AuctionUploadQuery(Principal, UploadQuery):
    pass


class UploadedAuctionOrder(AuctionOrder):
    id: str | None = Field(description="Null in a dry run.")  # type: ignore[assignment]
    rows: list[int] = Field(description="Where each of its blocks is in the file.")


class UploadedAuctionOrders(BaseModel):
    dry_run: bool
    items: list[UploadedAuctionOrder]
    ignored_columns: list[str]


class UploadedLimits(BaseModel):
    dry_run: bool
    items: list[CreditLimit]
    ignored_columns: list[str]


Options = Annotated[AuctionUploadQuery, Query()]


@router.post(
    "/auction-orders/uploads",
    response_model=UploadedAuctionOrders,
    dependencies=IN_TURN,
    openapi_extra=TAKES_A_FILE | TAKES_A_KEY,
)
async def upload_auction_orders(runtime: RuntimeDep, caller: Party, query: Options, request: Request) -> Response:
    """Submit the orders in a CSV or xlsx file, one block a row. A dry run makes the same checks."""
    upload = await read_upload(request, sheets.ORDERS, query.sheet, sheets.read_block)
    return await _apply(runtime, request, query, lambda tx: _place(tx, caller, upload, query))


@router.post(
    "/credit-limits/uploads",
    response_model=UploadedLimits,
    dependencies=IN_TURN,
    openapi_extra=TAKES_A_FILE | TAKES_A_KEY,
)
async def upload_credit_limits(runtime: RuntimeDep, caller: Party, query: Options, request: Request) -> Response:
    """Set the limits in a CSV or xlsx file. Those for other bidders stay as they are."""
    upload = await read_upload(request, sheets.LIMITS, query.sheet, sheets.read_limit)
    return await _apply(runtime, request, query, lambda tx: _set_limits(tx, caller, upload, query))


async def _apply(
    runtime: Runtime, request: Request, query: UploadQuery, work: Callable[[Transaction], Awaitable[BaseModel]]
) -> Response:
    if query.dry_run:
        async with runtime.dry_run() as tx:
            return json_response((await work(tx)).model_dump_json().encode(), 200)
    return await write_once(runtime, request, work)


@contextmanager
def _blaming(row: int, errors: list[CellError]) -> Iterator[None]:
    try:
        yield
    except (Problem, FieldError) as error:
        problem = as_problem(error)
        if not problem.errors:  # it is about no row, as when a limit is reached
            raise
        faults = [CellError(row, each.field, each.cause) for each in problem.errors]
        if problem.code in _KEPT_CODES:
            raise bad_file(faults, problem.code) from None
        errors += faults


def _grouped(upload: Upload[BlockRow], usual_participant: str) -> dict[OrderKey, list[int]]:
    rows_of: defaultdict[OrderKey, list[int]] = defaultdict(list)
    for number, row in upload.items.items():
        rows_of[row.order._replace(participant=row.order.participant or usual_participant)].append(number)
    if len(rows_of) > _MOST_ORDERS:
        raise Problem.about("file_too_large", "file", f"has over the limit of {_MOST_ORDERS} orders")
    return rows_of


def _order_of(key: OrderKey, rows: list[BlockRow]) -> placing.NewAuctionOrder:
    if len(said := {row.dependent for row in rows} - {None}) > 1:
        raise FieldError("dependent", "differs among one offer's rows. Tell offers apart in a column named order")
    if len(rows) > placing.MOST_BLOCKS:
        raise FieldError("order", f"has over the limit of {placing.MOST_BLOCKS:,} blocks")
    blocks = [row.block for row in rows]
    return placing.NewAuctionOrder(
        auction=key.auction, side=key.side, participant=key.participant, dependent=True in said, blocks=blocks
    )


async def _place(
    tx: Transaction, caller: Caller, upload: Upload[BlockRow], query: AuctionUploadQuery
) -> UploadedAuctionOrders:
    await placing.hold(tx, *own_parties(caller))  # in one order, or two agents' files could wait for each other
    errors, items = list(upload.errors), []
    for key, rows in _grouped(upload, query.participant or caller.own_entity).items():
        with _blaming(rows[0], errors):
            order = await placing.place(tx, caller, _order_of(key, [upload.items[row] for row in rows]))
            items.append(UploadedAuctionOrder(**vars(order) | ({"id": None} if query.dry_run else {}), rows=rows))
    if errors:
        raise bad_file(errors)
    return UploadedAuctionOrders(dry_run=query.dry_run, items=items, ignored_columns=upload.ignored_columns)


async def _set_limits(
    tx: Transaction, caller: Caller, upload: Upload[LimitRow], query: AuctionUploadQuery
) -> UploadedLimits:
    await placing.hold(tx, *own_parties(caller))
    errors, items = list(upload.errors), []
    first_rows: dict[tuple[str, str], int] = {}
    for number, row in upload.items.items():
        seller = row.participant or query.participant or caller.own_entity
        with _blaming(number, errors):
            if (first := first_rows.setdefault((seller, row.buyer), number)) != number:
                raise FieldError("buyer", f"already has a limit in row {first}")
            items.append(await set_limit(tx, caller, seller, row.buyer, row.limit))
    if errors:
        raise bad_file(errors)
    return UploadedLimits(dry_run=query.dry_run, items=items, ignored_columns=upload.ignored_columns)
