"""Orders from a spreadsheet. The whole file is stored, or none of it."""

from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from seem_common.auth.tokens import Caller
from seem_common.http.idempotency import TAKES_A_KEY, json_response, write_once
from seem_common.http.routes import api_router
from seem_common.http.uploads import TAKES_A_FILE, Upload, UploadQuery, bad_file, read_upload
from seem_common.runtime import Transaction
from seem_common.sheets.errors import CellError
from seem_common.sheets.reader import Layout, Row
from seem_common.sheets.times import TIME_COLUMNS, read_start
from seem_common.sheets.words import one_of, read_flag, read_text
from seem_intake.api import RuntimeDep, Trader
from seem_intake.models import MOST_IN_A_BATCH, OrderRecord
from seem_intake.submitting import place_each
from seem_intake.turns import IN_TURN, large_write_turn
from seem_market.values import Code

router = api_router("intake")

LAYOUT = Layout(
    columns={
        "side": ("type", "buy/sell", "bid/offer"),
        "location": ("source/sink",),
        "interval_start": ("start", "start time", "interval"),
        **TIME_COLUMNS,
        "mw": ("volume", "quantity", "volume mw"),
        "price": (),
        "in_full": ("all or nothing", "all or none", "aon"),
        "max_price": ("maximum price", "price cap", "cap", "maximum energy exchange price"),
        "participant": (),
        "book": (),
        "strategy": (),
        "trader": (),
        "status": ("seem status",),
    },
    required=("side", "location", "mw", "price"),
    numeric=("mw", "price", "max_price"),
    most_rows=MOST_IN_A_BATCH,
)
_TEXTS = ("location", "participant", "book", "strategy", "trader")
_read_side = one_of({"bid": "buy bid b buyer purchase", "offer": "sell offer s o seller sale"})
# So that an export, sent back, puts nothing on the book that was kept off it.
_read_status = one_of(
    {
        "submitted": "submitted cleared partly_cleared uncleared error",
        "draft": "draft saved unsubmitted",
        "cancelled": "cancelled canceled",
    }
)
# These are about the market or the caller, and not about a cell.
_KEPT_CODES = ("forbidden", "limit_reached", "market_halted", "no_network", "not_admitted", "not_registered")


class OrderUploadQuery(UploadQuery):
    participant: Code | None = Field(default=None, description="An agent's principal, for rows that name none.")


class UploadedOrder(OrderRecord):
    id: str | None = Field(description="Null in a dry run.")  # type: ignore[assignment]
    row: int


class Uploaded(BaseModel):
    dry_run: bool
    items: list[UploadedOrder]
    skipped_rows: list[int] = Field(description="Those whose `status` is `cancelled`.")
    ignored_columns: list[str]
    warnings: list[str]


@router.post("/orders/uploads", response_model=Uploaded, dependencies=IN_TURN, openapi_extra=TAKES_A_FILE | TAKES_A_KEY)
async def upload_orders(
    runtime: RuntimeDep, caller: Trader, query: Annotated[OrderUploadQuery, Query()], request: Request
) -> Response:
    """Submit the orders in a CSV or xlsx file. A dry run makes the same checks."""
    upload = await read_upload(request, LAYOUT, query.sheet, _read_order)
    async with large_write_turn(runtime, len(upload.items)):
        if not query.dry_run:
            return await write_once(runtime, request, lambda tx: _place(tx, caller, upload, query))
        async with runtime.dry_run() as tx:
            return json_response((await _place(tx, caller, upload, query)).model_dump_json().encode(), 200)


def _read_order(row: Row) -> dict[str, Any] | None:
    if (status := row.read("status", _read_status)) == "cancelled":
        return None
    terms = {
        "side": row.read("side", _read_side),
        **{name: row.read(name, read_text) for name in _TEXTS},
        "interval_start": read_start(row, "interval_start"),
        **{name: row.amount(name) for name in LAYOUT.numeric},
        "in_full": row.read("in_full", read_flag),
        "draft": status == "draft",
    }
    return {name: value for name, value in terms.items() if value is not None}


async def _place(
    tx: Transaction, caller: Caller, upload: Upload[dict[str, Any] | None], query: OrderUploadQuery
) -> Uploaded:
    wanted = {row: {"participant": query.participant, **terms} for row, terms in upload.items.items() if terms}
    placed, rows = await place_each(tx, caller, list(wanted.values())), list(wanted)
    errors = list(upload.errors)
    for n, problem in placed.refusals.items():
        faults = [CellError(rows[n], each.field, each.cause) for each in problem.errors]
        if problem.code in _KEPT_CODES:
            raise bad_file(faults, problem.code) if faults else problem
        errors += faults
    if errors:
        raise bad_file(errors)
    unstored = {"id": None} if query.dry_run else {}
    return Uploaded(
        dry_run=query.dry_run,
        items=[
            UploadedOrder(**each | unstored, row=row)
            for row, each in zip(rows, placed.results, strict=True)
            if isinstance(each, dict)
        ],
        skipped_rows=[row for row in upload.items if row not in wanted],
        ignored_columns=upload.ignored_columns,
        warnings=placed.trading_state.warnings(),
    )
