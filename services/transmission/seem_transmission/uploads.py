"""Overrides from a spreadsheet. The whole file is stored, or none of it."""

from datetime import datetime, timedelta
from typing import Annotated

from fastapi import Query, Request
from pydantic import BaseModel, ValidationError

from seem_common.http.routes import api_router
from seem_common.http.uploads import TAKES_A_FILE, UploadQuery, bad_file, read_upload
from seem_common.sheets.errors import CellError
from seem_common.sheets.reader import Layout, Row
from seem_common.sheets.times import TIME_COLUMNS, read_moment, read_start
from seem_common.sheets.words import read_text
from seem_market.intervals import INTERVAL
from seem_market.values import describe
from seem_transmission.api import Provider, RuntimeDep
from seem_transmission.models import MOST_VALUES, AtcOverride
from seem_transmission.store import RefusedSpansError, set_atc

router = api_router("transmission")

LAYOUT = Layout(
    columns={
        "id": ("segment", "interface", "segment/interface", "path name"),
        "start": ("interval start", "start time", "interval", "from"),
        "end": ("interval end", "end time", "stop", "stop time", "to", "until"),
        **TIME_COLUMNS,
        "mw": ("override", "override mw", "atc", "capacity"),
    },
    required=("id", "mw"),
    numeric=("mw",),
    most_rows=MOST_VALUES,
)
_CLEARS = "clear"


class UploadedOverride(AtcOverride):
    row: int


class UploadedOverrides(BaseModel):
    dry_run: bool
    items: list[UploadedOverride]
    ignored_columns: list[str]


@router.post("/atc/uploads", openapi_extra=TAKES_A_FILE)
async def upload_overrides(
    runtime: RuntimeDep, caller: Provider, query: Annotated[UploadQuery, Query()], request: Request
) -> UploadedOverrides:
    """Set and clear the overrides in a CSV or xlsx file. A dry run makes the same checks."""
    upload = await read_upload(request, LAYOUT, query.sheet, _read_override)
    items, errors = list(upload.items.values()), list(upload.errors)
    async with runtime.dry_run() if query.dry_run else runtime.write() as tx:
        try:
            await set_atc(tx, caller.providers, "override", items, caller.subject)
        except RefusedSpansError as refused:
            for n, problem in refused.refusals.items():
                errors += [CellError(items[n].row, each.field, each.cause) for each in problem.errors]
            is_foreign = any(each.code == "forbidden" for each in refused.refusals.values())
            raise bad_file(errors, "forbidden" if is_foreign else "invalid_file") from None
        if errors:
            raise bad_file(errors)
    return UploadedOverrides(dry_run=query.dry_run, items=items, ignored_columns=upload.ignored_columns)


def _read_override(row: Row) -> UploadedOverride:
    id_, (start, end) = row.require("id", read_text), _read_span(row)
    if "mw" not in row.cells:  # a blank is too easily a slip to mean anything
        raise CellError(row.number, "mw", f"is required. Write `{_CLEARS}` to remove an override")
    mw = None if str(row.cells["mw"]).casefold() == _CLEARS else row.amount("mw")
    try:
        return UploadedOverride.model_validate({"id": id_, "start": start, "end": end, "mw": mw, "row": row.number})
    except ValidationError as error:
        first = describe(error)[0]
        raise CellError(row.number, first.field, first.cause) from None


def _read_span(row: Row) -> tuple[datetime, datetime]:
    """Without an end, a row covers its interval, or its hour if it gives only an hour ending."""
    if row.cells.keys().isdisjoint(["start", "quarter"]):
        start, length = read_start(Row(row.number, {**row.cells, "quarter": 1}), "start"), timedelta(hours=1)
    else:
        start, length = read_start(row, "start"), INTERVAL
    return start, read_moment(row, "end") or start + length
