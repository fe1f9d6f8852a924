"""Overrides from a spreadsheet, and back into one. The whole file is stored, or none of it."""

from datetime import timedelta
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field, TypeAdapter, ValidationError

from seem_common.auth.tokens import Caller
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_common.http.scope import acting_provider
from seem_common.http.uploads import GIVES_A_FILE, TAKES_A_FILE, FileQuery, Form, UploadAnswer, UploadQuery, read_upload
from seem_common.runtime import Runtime
from seem_common.sheets.errors import CellError, Faults
from seem_common.sheets.headings import Layout
from seem_common.sheets.rows import Row
from seem_common.sheets.times import TIME_COLUMNS, TIME_FALLBACKS, TIME_PATTERNS, check_time_cells, read_span
from seem_common.sheets.words import checked, read_code
from seem_market.capacity import providers_of_limits
from seem_market.intervals import first_open_interval
from seem_market.network import AtcMw
from seem_market.values import Code, describe
from seem_transmission.api import Provider, RuntimeDep
from seem_transmission.models import LONGEST_SPAN, MOST_VALUES, AtcOverride, Span
from seem_transmission.store import RefusedSpansError, map_for, set_atc
from seem_transmission.timelines import override_warnings, read_timelines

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
    fallbacks={**TIME_FALLBACKS, "start": ("time",)},
    recognised_by=TIME_PATTERNS,
    volumes=("mw",),
    span=("start", "end"),
)
_CLEARS = "clear"
_MW = TypeAdapter[int](AtcMw)
_TEMPLATE = Form("atc", LAYOUT, ("segment", "start", "end", "override_mw"))
_EXPORT = Form("atc", LAYOUT, ("segment", "start", "end", "posted_mw", "override_mw"))


class TemplateQuery(FileQuery):
    provider: Code | None = Field(default=None, description="Needed only if you act for several.")


class ExportQuery(TemplateQuery):
    days: int = Field(default=7, ge=1, le=LONGEST_SPAN.days, description="From the first open interval.")
    id: Code | None = None


class UploadedOverride(AtcOverride):
    row: int


class UploadedOverrides(UploadAnswer):
    items: list[UploadedOverride]


@router.post("/atc/uploads", openapi_extra=TAKES_A_FILE)
async def upload_overrides(
    runtime: RuntimeDep, caller: Provider, query: Annotated[UploadQuery, Query()], request: Request
) -> UploadedOverrides:
    """Set and clear the overrides in a CSV or xlsx file. A dry run makes the same checks."""
    upload = await read_upload(request, LAYOUT, query.sheet, read_overrides, query.ignore)
    items, errors = [each for overrides in upload.items.values() for each in overrides], list(upload.errors)
    if len(items) > MOST_VALUES:
        raise Problem.about("file_too_large", "file", f"has over the limit of {MOST_VALUES:,} values")
    async with runtime.dry_run() if query.dry_run else runtime.write() as tx:
        try:
            await set_atc(tx, caller.providers, "override", items, caller.subject)
        except RefusedSpansError as refused:
            for n, problem in refused.refusals.items():
                errors += [CellError(items[n].row, each.field, each.cause) for each in problem.errors]
            is_foreign = any(each.code == "forbidden" for each in refused.refusals.values())
            raise upload.refusal(errors, "forbidden" if is_foreign else "invalid_file") from None
        if errors:
            raise upload.refusal(errors)
    async with runtime.read() as session:  # after the write, so that no gate waits for it
        for position, text in await override_warnings(session, caller.providers, items):
            upload.notes.warnings.add(text, None if position is None else items[position].row)
    return UploadedOverrides(**upload.answer(dry_run=query.dry_run), items=items)


def read_overrides(row: Row) -> list[UploadedOverride]:
    overrides = []
    for part in row.split():
        if "mw" in part.cells:
            overrides.append(_read_override(part))
        else:  # zero is a value, so only a blank is an empty slot
            check_time_cells(part, "start", "end")
            part.skip("empty")
    return overrides


def _read_override(row: Row) -> UploadedOverride:
    def read_mw(cell: object) -> int | None:
        return None if str(cell).casefold() == _CLEARS else checked(_MW, row.read_number(cell))

    faults = Faults()
    id_, span = faults.attempt(row.require, "id", read_code), faults.attempt(read_span, row, "start", "end")
    mw = faults.attempt(row.read, "mw", read_mw)
    if span:
        try:
            Span(id=id_ or "not read", start=span.start, end=span.end)
        except ValidationError as error:
            first = describe(error)[0]
            faults.append(row.fault(first.field, first.cause))
    faults.raise_any()
    return UploadedOverride(id=id_, start=span.start, end=span.end, mw=mw, row=row.number)


@router.get("/atc/uploads/template", **GIVES_A_FILE)
async def get_override_template(
    runtime: RuntimeDep, caller: Provider, query: Annotated[TemplateQuery, Query()], request: Request
) -> Response:
    """An empty file to fill in. The workbook has a drop-down list of your segments and interfaces."""
    return await _TEMPLATE.download(request, query, {"segment": await _own_ids(runtime, caller, query)})


@router.get("/atc/uploads/export", **GIVES_A_FILE)
async def export_atc(
    runtime: RuntimeDep, caller: Provider, query: Annotated[ExportQuery, Query()], request: Request
) -> Response:
    """Your posted values and overrides for the open intervals, as a file in which to edit the overrides."""
    ids, first = await _own_ids(runtime, caller, query), first_open_interval(await runtime.clock.now())
    providers, wanted = [acting_provider(caller, query.provider)], {id_ for id_ in ids if query.id in (None, id_)}
    async with runtime.read() as session:
        timelines = await read_timelines(session, providers, wanted, first, first + timedelta(days=query.days))
    rows = [{"segment": id_, **each._asdict()} for (_, id_), timeline in timelines.items() for each in timeline]
    return await _EXPORT.download(request, query, {"segment": ids}, rows)


async def _own_ids(runtime: Runtime, caller: Caller, query: TemplateQuery) -> list[str]:
    provider = acting_provider(caller, query.provider)
    async with runtime.read() as session:
        owners = providers_of_limits(await map_for(runtime, session))
    return sorted(id_ for id_, providers in owners.items() if provider in providers)
