"""Orders from a spreadsheet, and back into one. The whole file is stored, or none of it."""

from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field
from sqlalchemy import select

from seem_common.auth.tokens import Caller
from seem_common.http.idempotency import TAKES_A_KEY, write_or_preview
from seem_common.http.routes import api_router
from seem_common.http.scope import acting_participant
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
from seem_common.market_state.replicas import find_participant
from seem_common.runtime import Runtime, Transaction
from seem_common.sheets.writer import YES_OR_NO, Choices
from seem_intake import tables
from seem_intake.api import RuntimeDep, Trader
from seem_intake.importing import Importer, count_orders
from seem_intake.models import OrderFilter, OrderRecord
from seem_intake.orders import matching
from seem_intake.sheets import LABELS, LAYOUT, OrderRow, read_orders
from seem_intake.turns import IN_TURN, large_write_turn
from seem_intake.upload_results import Action, Energy, Mode, Summary, summarise
from seem_market.intervals import first_open_interval, to_mwh
from seem_market.values import Code

router = api_router("intake")

_TERMS = ("side", "location", "interval_start", "mw", "price", "in_full", "max_price", *LABELS, "client_order_id")
_TEMPLATE = Form("orders", LAYOUT, (*_TERMS[:3], "interval_end", *_TERMS[3:], "status"))
_EXPORT = Form("orders", LAYOUT, (*_TERMS, "status", "participant", "id", "version"))


class OrderUploadQuery(UploadQuery):
    participant: Code | None = Field(default=None, description="An agent's principal, for rows that name none.")
    mode: Mode = Field(default="add", description="`replace` cancels your other orders in the file's intervals.")


class TemplateQuery(FileQuery):
    participant: Code | None = Field(default=None, description="An agent's principal.")


class ExportQuery(FileQuery, OrderFilter):
    pass


class UploadedOrder(OrderRecord):
    id: str | None = Field(description="Null for a new order in a dry run.")  # type: ignore[assignment]
    row: int
    action: Action = "new"


class Uploaded(UploadAnswer):
    items: list[UploadedOrder]
    cancelled: list[OrderRecord] = Field(default=[], description="The orders that the file cancels.")
    summary: Summary = Summary()


@router.post("/orders/uploads", response_model=Uploaded, dependencies=IN_TURN, openapi_extra=TAKES_A_FILE | TAKES_A_KEY)
async def upload_orders(
    runtime: RuntimeDep, caller: Trader, query: Annotated[OrderUploadQuery, Query()], request: Request
) -> Response:
    """Submit, change and cancel the orders in a CSV or xlsx file. A dry run makes the same checks."""
    upload = await read_upload(request, LAYOUT, query.sheet, read_orders, query.ignore)
    count = count_orders(upload)
    # Replacing a few orders can cancel thousands.
    async with large_write_turn(
        runtime, LAYOUT.most_rows if query.mode == "replace" else max(count, len(upload.items))
    ):
        return await write_or_preview(runtime, request, lambda tx: _import(tx, caller, upload, query))


async def _import(tx: Transaction, caller: Caller, upload: Upload[list[OrderRow]], query: OrderUploadQuery) -> Uploaded:
    imported = await Importer(tx, caller, upload, query.participant, query.mode == "replace").run()
    items = []
    for each in imported.orders:
        unstored = {"id": None} if query.dry_run and each.action == "new" else {}
        items.append(
            UploadedOrder(**{**(each.stored or {}), **unstored}, row=each.source.row.number, action=each.action)
        )
    energy = (Energy(each.side, to_mwh(each.mw), each.price) for each in items if each.status == "submitted")
    summary = summarise((each.action for each in items), len(imported.cancelled), energy)
    return Uploaded(**upload.answer(dry_run=query.dry_run), items=items, cancelled=imported.cancelled, summary=summary)


@router.get("/orders/uploads/template", **GIVES_A_FILE)
async def get_order_template(
    runtime: RuntimeDep, caller: Trader, query: Annotated[TemplateQuery, Query()], request: Request
) -> Response:
    """An empty file to fill in. The workbook has drop-down lists, with your own locations."""
    return await _TEMPLATE.download(
        request, query, await _choices(runtime, acting_participant(caller, query.participant))
    )


@router.get("/orders/uploads/export", **GIVES_A_FILE)
async def export_orders(
    runtime: RuntimeDep, caller: Trader, query: Annotated[ExportQuery, Query()], request: Request
) -> Response:
    """Your open orders and drafts, as a file to edit and upload again."""
    participant, first_open = (
        acting_participant(caller, query.participant),
        first_open_interval(await runtime.clock.now()),
    )
    wanted = select(tables.orders).where(*matching(query, frozenset([participant])), tables.IS_OPEN)
    wanted = wanted.where(tables.orders.c.interval_start >= first_open).order_by(*tables.ORDER_KEY)
    async with runtime.read() as session:
        rows = [dict(row) for row in await session.rows(wanted.limit(LAYOUT.most_rows + 1))]
    return await _EXPORT.download(request, query, await _choices(runtime, participant), rows)


async def _choices(runtime: Runtime, participant: str) -> Choices:
    async with runtime.read() as session:
        registered = await find_participant(session, participant)
    return {
        "side": ("bid", "offer"),
        "location": sorted({*registered.sources, *registered.sinks}) if registered else (),
        "in_full": YES_OR_NO,
        "status": ("submitted", "draft", "cancelled"),
    }
