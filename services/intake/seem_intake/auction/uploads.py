"""Auction orders and credit limits from a spreadsheet, and back into one. A file is stored whole, or not at all."""

from dataclasses import replace
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field

from seem_common.auction.replicas import read_register, read_schedule
from seem_common.auction.scope import Party, acting_party, own_parties
from seem_common.auth.tokens import Caller
from seem_common.events.auction import AuctionOrder
from seem_common.http.idempotency import TAKES_A_KEY, write_or_preview
from seem_common.http.routes import api_router
from seem_common.http.uploads import (
    GIVES_A_FILE,
    TAKES_A_FILE,
    FileQuery,
    Form,
    Upload,
    UploadAnswer,
    UploadQuery,
    read_upload,
)
from seem_common.runtime import Runtime, Transaction
from seem_common.sheets.rows import Row
from seem_common.sheets.writer import YES_OR_NO, Choices
from seem_intake.api import RuntimeDep
from seem_intake.auction import placing, sheets, tables
from seem_intake.auction.credit import CreditLimit, Principal, in_force, set_limit
from seem_intake.auction.importing import AuctionImporter
from seem_intake.auction.sheets import Entry, LimitRow
from seem_intake.auction.sizes import kind_of_auction
from seem_intake.turns import IN_TURN
from seem_intake.upload_results import Action, Energy, Mode, Refusals, Summary, summarise
from seem_market.auction.schedule import UNIT_MW, UNIT_MWH
from seem_market.values import FieldError

router = api_router("intake", "auction")

_TERMS = ("auction", "side", "mw", "price", "in_full", "dependent", "client_order_id", "status")
_ORDER_TEMPLATE = Form("auction-orders", sheets.ORDERS, (*_TERMS[:2], "order", *_TERMS[2:]))
_ORDER_EXPORT = Form("auction-orders", sheets.ORDERS, (*_TERMS, "participant", "id", "version"))
_LIMIT_TEMPLATE = Form("credit-limits", sheets.LIMITS, ("buyer", "limit"))
_LIMIT_EXPORT = Form("credit-limits", sheets.LIMITS, ("buyer", "limit", "seller"))


class AuctionUploadQuery(Principal, UploadQuery):
    pass


class AuctionOrderUploadQuery(AuctionUploadQuery):
    mode: Mode = Field(default="add", description="`replace` withdraws your other orders in the file's auctions.")


class DownloadQuery(Principal, FileQuery):
    pass


class UploadedAuctionOrder(AuctionOrder):
    id: str | None = Field(description="Null for a new order in a dry run.")  # type: ignore[assignment]
    rows: list[int] = Field(description="Where each of its blocks is in the file.")
    action: Action = "new"


class UploadedAuctionOrders(UploadAnswer):
    items: list[UploadedAuctionOrder]
    cancelled: list[AuctionOrder] = Field(default=[], description="The orders that the file withdraws.")
    summary: Summary = Summary()


class UploadedLimits(UploadAnswer):
    items: list[CreditLimit]


Options = Annotated[AuctionUploadQuery, Query()]
OrderOptions = Annotated[AuctionOrderUploadQuery, Query()]
Download = Annotated[DownloadQuery, Query()]


@router.post(
    "/auction-orders/uploads",
    response_model=UploadedAuctionOrders,
    dependencies=IN_TURN,
    openapi_extra=TAKES_A_FILE | TAKES_A_KEY,
)
async def upload_auction_orders(runtime: RuntimeDep, caller: Party, query: OrderOptions, request: Request) -> Response:
    """Submit, change and withdraw the orders in a CSV or xlsx file. A dry run makes the same checks."""
    options = AuctionOrderUploadQuery.model_validate(vars(query))  # a program may pass the query that has no mode
    upload = await read_upload(request, sheets.ORDERS, query.sheet, sheets.read_entries, query.ignore)
    return await write_or_preview(runtime, request, lambda tx: _import(tx, caller, upload, options))


async def _import(
    tx: Transaction, caller: Caller, upload: Upload[list[Entry]], query: AuctionOrderUploadQuery
) -> UploadedAuctionOrders:
    importer = AuctionImporter(tx, caller, upload, query.participant, query.mode == "replace")
    await importer.run()
    items = []
    for each in importer.orders:
        unstored = {"id": None} if query.dry_run and each.action == "new" else {}
        rows = [row.number for row in each.rows]
        items.append(UploadedAuctionOrder(**vars(each.stored) | unstored, rows=rows, action=each.action))
    energy = (
        Energy(each.side, block.units * UNIT_MWH[kind_of_auction(each.auction)], block.price)
        for each in items
        for block in each.blocks
    )
    summary = summarise((each.action for each in items), len(importer.withdrawn), energy)
    answer = upload.answer(dry_run=query.dry_run)
    return UploadedAuctionOrders(**answer, items=items, cancelled=importer.withdrawn, summary=summary)


@router.get("/auction-orders/uploads/template", **GIVES_A_FILE)
async def get_auction_order_template(runtime: RuntimeDep, caller: Party, query: Download, request: Request) -> Response:
    """An empty file to fill in. The workbook has drop-down lists, with the auctions that are open."""
    acting_party(caller, query.participant)
    return await _ORDER_TEMPLATE.download(request, query, await _order_choices(runtime))


@router.get("/auction-orders/uploads/export", **GIVES_A_FILE)
async def export_auction_orders(runtime: RuntimeDep, caller: Party, query: Download, request: Request) -> Response:
    """Your orders in the auctions that are open, as a file to edit and upload again."""
    own = placing.SUBMITTED.filter_by(participant=acting_party(caller, query.participant))
    own = own.where(tables.orders.c.closes_at > await runtime.clock.now())
    async with runtime.read() as session:
        found = map(placing.from_row, await session.rows(own))
    rows = [
        vars(order) | vars(block) | {"mw": block.units * UNIT_MW[kind_of_auction(order.auction)]}
        for order in found
        for block in order.blocks
    ]
    return await _ORDER_EXPORT.download(request, query, await _order_choices(runtime), rows)


async def _order_choices(runtime: Runtime) -> Choices:
    async with runtime.read() as session:
        schedule = await read_schedule(session)
    return {
        "auction": [auction.id for auction in schedule.open_at(await runtime.clock.now())],
        "side": ("bid", "offer"),
        "in_full": YES_OR_NO,
        "dependent": YES_OR_NO,
        "status": ("submitted", "cancelled"),
    }


@router.post(
    "/credit-limits/uploads",
    response_model=UploadedLimits,
    dependencies=IN_TURN,
    openapi_extra=TAKES_A_FILE | TAKES_A_KEY,
)
async def upload_credit_limits(runtime: RuntimeDep, caller: Party, query: Options, request: Request) -> Response:
    """Set the limits in a CSV or xlsx file. Those for other bidders stay as they are."""
    layout = replace(sheets.LIMITS, names=frozenset(await _bidders(runtime)))
    upload = await read_upload(request, layout, query.sheet, _read_limit_or_skip, query.ignore)
    return await write_or_preview(runtime, request, lambda tx: _set_limits(tx, caller, upload, query))


def _read_limit_or_skip(row: Row) -> LimitRow | None:
    if "limit" not in row.cells:  # zero is a limit, so only a blank is an empty slot
        row.skip("empty")
        return None
    return sheets.read_limit(row)


async def _set_limits(
    tx: Transaction, caller: Caller, upload: Upload[LimitRow | None], query: AuctionUploadQuery
) -> UploadedLimits:
    await placing.hold(tx, *own_parties(caller))
    refusals, items = Refusals(upload), []
    for row in upload.sheet.rows:
        if wanted := upload.items.get(row.number):
            seller = wanted.participant or query.participant or caller.own_entity
            with refusals.blaming(row):
                if (first := refusals.first_row_with((seller, wanted.buyer), row)) != row.number:
                    raise FieldError("buyer", f"already has a limit in row {first}")
                items.append(await set_limit(tx, caller, seller, wanted.buyer, wanted.limit))
    refusals.raise_any()
    return UploadedLimits(**upload.answer(dry_run=query.dry_run), items=items)


@router.get("/credit-limits/uploads/template", **GIVES_A_FILE)
async def get_credit_limit_template(runtime: RuntimeDep, caller: Party, query: Download, request: Request) -> Response:
    """An empty file to fill in. The workbook has a drop-down list of the registered bidders."""
    acting_party(caller, query.participant)
    return await _LIMIT_TEMPLATE.download(request, query, {"buyer": await _bidders(runtime)})


@router.get("/credit-limits/uploads/export", **GIVES_A_FILE)
async def export_credit_limits(runtime: RuntimeDep, caller: Party, query: Download, request: Request) -> Response:
    """The limits that you have set, as a file to edit and upload again."""
    own = in_force(tables.credit_limits.c.seller == acting_party(caller, query.participant))
    async with runtime.read() as session:
        rows = [dict(row) for row in await session.rows(own.order_by(tables.credit_limits.c.buyer))]
    return await _LIMIT_EXPORT.download(request, query, {"buyer": await _bidders(runtime)}, rows)


async def _bidders(runtime: Runtime) -> list[str]:
    async with runtime.read() as session:
        return [code for code, each in (await read_register(session)).items() if each.is_bidder]
