"""Loss rates and factors from a spreadsheet, and back into one. The whole file is stored, or none of it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import Field, TypeAdapter, ValidationError
from sqlalchemy import select

from seem_common.db.database import Session
from seem_common.http.routes import api_router
from seem_common.http.scope import acting_provider
from seem_common.http.uploads import GIVES_A_FILE, TAKES_A_FILE, Form, UploadAnswer, UploadQuery, read_upload
from seem_common.sheets.errors import CellError, Faults
from seem_common.sheets.headings import Layout
from seem_common.sheets.rows import Row
from seem_common.sheets.times import TIME_COLUMNS, TIME_FALLBACKS, TIME_PATTERNS, in_utc, read_span, zone_of
from seem_common.sheets.words import checked, read_code
from seem_common.sheets.written import read_range, read_written
from seem_market.calendar import DAY
from seem_market.intervals import first_open_interval
from seem_market.money import LossFactor, LossRate
from seem_market.values import Code, describe, shown
from seem_transmission import loss_postings
from seem_transmission.api import Provider, RuntimeDep
from seem_transmission.losses_in_force import NOT_WITHDRAWN
from seem_transmission.models import MOST_LOSS_POSTINGS, LossesRecord, NewLosses
from seem_transmission.store import RefusedSpansError
from seem_transmission.tables import losses
from seem_transmission.uploads import TemplateQuery

router = api_router("transmission")

LAYOUT = Layout(
    columns={
        "provider": ("tsp", "ptp", "transmission provider"),
        "start": ("effective from", "effective", "start time", "interval start", "from"),
        "end": ("effective until", "effective to", "end time", "interval end", "stop", "stop time", "to", "until"),
        **{name: others for name, others in TIME_COLUMNS.items() if name != "quarter"},
        "date": (*TIME_COLUMNS["date"], "effective date"),
        "rate": ("loss rate",),
        "factor_pct": ("factor", "loss factor", "loss factor pct", "loss factor percent"),
    },
    required=("rate",),
    alternatives={"rate": ("factor_pct",)},
    numeric=("rate", "factor_pct"),
    percentages=("factor_pct",),
    most_rows=MOST_LOSS_POSTINGS,
    fallbacks=TIME_FALLBACKS,
    recognised_by=TIME_PATTERNS,
    volumes=("rate", "factor_pct"),
    span=("start", "end"),
)
_FORM = Form("losses", LAYOUT, ("start", "end", "loss_rate", "loss_factor_pct"))
_RATE, _FACTOR = TypeAdapter[Decimal](LossRate), TypeAdapter[Decimal](LossFactor)
_COLUMN_OF = {"effective_from": "start", "effective_until": "end"}
_NO_END = timedelta(0)
_ABOUT_HOURS = re.compile(r"\b(hours?|hr|time)\b", re.IGNORECASE)


class LossUploadQuery(UploadQuery):
    provider: Code | None = Field(default=None, description="Needed only if you act for several.")


class UploadedPosting(LossesRecord):
    row: int


class UploadedLosses(UploadAnswer):
    items: list[UploadedPosting]


@router.post("/losses/uploads", openapi_extra=TAKES_A_FILE)
async def upload_losses(
    runtime: RuntimeDep, caller: Provider, query: Annotated[LossUploadQuery, Query()], request: Request
) -> UploadedLosses:
    """Post the rates and factors in a CSV or xlsx file. A dry run makes the same checks."""
    provider = acting_provider(caller, query.provider)
    upload = await read_upload(request, LAYOUT, query.sheet, read_losses, query.ignore)
    postings, errors = {row: each for row, each in upload.items.items() if each}, list(upload.errors)
    for row, each in postings.items():
        if each.provider not in (None, provider):
            errors.append(CellError(row, "provider", f"is {shown(each.provider)}, but this upload is for {provider}"))
    async with runtime.dry_run() if query.dry_run else runtime.write() as tx:
        # Posted again, a row of an export would rank above the postings that came after it.
        standing = {_terms(each) for each in await _to_come(tx, provider, tx.now)}
        for row in [row for row, each in postings.items() if _terms(each) in standing]:
            upload.notes.skip(row, "unchanged")
            del postings[row]
        rows = list(postings)
        try:
            records = await loss_postings.add_postings(tx, provider, list(postings.values()), caller.subject)
        except RefusedSpansError as refused:
            for n, problem in refused.refusals.items():
                errors += [CellError(rows[n], _COLUMN_OF[each.field], each.cause) for each in problem.errors]
        if errors:
            raise upload.refusal(errors)
        for text in await loss_postings.warnings_about(tx, records):
            upload.notes.warnings.add(text)
    items = [UploadedPosting(**vars(each), row=row) for row, each in zip(rows, records, strict=True)]
    return UploadedLosses(**upload.answer(dry_run=query.dry_run), items=items)


def read_losses(row: Row) -> NewLosses | None:
    def read_factor(cell: object) -> Decimal:
        return checked(_FACTOR, row.read_number(cell.removesuffix("%") if isinstance(cell, str) else cell))

    if row.groups:  # such columns do not say whether they hold rates or factors
        raise row.fault(None, "has a column for each hour. Give each hour its own row")
    if row.cells.keys().isdisjoint(LAYOUT.volumes):
        row.skip("empty")
        return None
    faults = Faults()
    provider, span = faults.attempt(row.read, "provider", read_code), faults.attempt(_read_span, row)
    rate = faults.attempt(row.read, "rate", lambda cell: checked(_RATE, row.read_number(cell)))
    factor_pct = faults.attempt(row.read, "factor_pct", read_factor)
    faults.raise_any()
    start, end = span
    if end is None and row.conventions.ignored_columns:
        row.warn("No end was read, so this holds until another posting starts. See the ignored columns.")
    try:
        return NewLosses(rate=rate, factor_pct=factor_pct, effective_from=start, effective_until=end, provider=provider)
    except ValidationError as error:
        first = describe(error)[0]
        raise row.fault(_COLUMN_OF[first.field], first.cause) from None


def _read_span(row: Row) -> tuple[datetime, datetime | None]:
    """As for an order. But a row can also give whole days, as a tariff does, and it need not end."""
    first_day = _whole_day(row)
    if first_day is None:
        start, end = read_span(row, "start", "end", usual=_NO_END)
        return start, None if end == start else end
    zone = zone_of(row, "start")
    start = in_utc(first_day, timedelta(0), zone)
    if "end" in row.cells:
        if not row.require("end", read_written).clock:
            raise row.fault("end", "could be the last day, or the day after it. Head the last day's column end_date")
        return start, read_span(replace(row, cells={**row.cells, "start": start.astimezone(zone)}), "start", "end").end
    last = row.read("end_date", read_written)
    if last and (last.day is None or last.clock):
        raise row.fault("end_date", "must be a date without a time, such as 7/15/2026")
    return start, in_utc(last.day + DAY, timedelta(0), zone) if last and last.day else None


def _whole_day(row: Row) -> date | None:
    """The day that a row starts on, if the file has no column for a time of day."""
    given = row.conventions.columns & {"start", "date", "hour_ending", "last_hour_ending", "hour_beginning"}
    if given not in ({"start"}, {"date"}) or any(map(_ABOUT_HOURS.search, row.conventions.ignored_columns)):
        return None
    [column] = given
    first, last = row.require(column, lambda cell: read_range(cell, row.conventions.dashes))
    is_a_day = first.clock is None if column == "start" else not first.clock
    return first.day if is_a_day and last is None else None


@router.get("/losses/uploads/template", **GIVES_A_FILE)
async def get_loss_template(caller: Provider, query: Annotated[TemplateQuery, Query()], request: Request) -> Response:
    """An empty file to fill in."""
    acting_provider(caller, query.provider)
    return await _FORM.download(request, query, {})


@router.get("/losses/uploads/export", **GIVES_A_FILE)
async def export_losses(
    runtime: RuntimeDep, caller: Provider, query: Annotated[TemplateQuery, Query()], request: Request
) -> Response:
    """Your postings that are still to begin, as a file to edit and upload again."""
    async with runtime.read() as session:
        postings = await _to_come(session, acting_provider(caller, query.provider), await runtime.clock.now())
    rows = [dict(zip(_FORM.columns, _terms(each), strict=True)) for each in postings]
    return await _FORM.download(request, query, {}, rows)


def _terms(posting: NewLosses | LossesRecord) -> tuple[object, ...]:
    return posting.effective_from, posting.effective_until, posting.rate, posting.factor_pct


async def _to_come(session: Session, provider: str, now: datetime) -> Sequence[LossesRecord]:
    """In the order posted, without the values that a later posting for the same time has replaced."""
    own = select(losses).filter_by(provider=provider).where(losses.c.effective_from >= first_open_interval(now))
    postings, seen = [], set()
    for row in await session.rows(own.where(NOT_WITHDRAWN).order_by(losses.c.version.desc())):
        values = {}
        for name in LAYOUT.volumes:
            key = name, row["effective_from"], row["effective_until"]
            values[name] = None if key in seen else row[name]
            if row[name] is not None:
                seen.add(key)
        if row["effective_from"].minute == 0 and any(value is not None for value in values.values()):
            postings.append(LossesRecord.model_validate({**row, **values}))
    return postings[::-1]
