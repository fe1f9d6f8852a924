"""Registers many participants from a spreadsheet."""

import re
from datetime import date
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import ValidationError

from seem_common.http.problems import Problem, as_problem
from seem_common.http.routes import api_router
from seem_common.http.uploads import GIVES_A_FILE, TAKES_A_FILE, FileQuery, Form, UploadAnswer, UploadQuery, read_upload
from seem_common.sheets.errors import RowError
from seem_common.sheets.headings import Layout
from seem_common.sheets.rows import Row
from seem_common.sheets.words import read_text
from seem_common.sheets.written import read_written
from seem_market.admission import missing_facts
from seem_market.values import FieldError, describe
from seem_network import participants
from seem_network.models import NewParticipant
from seem_network.participants_api import Admin, RuntimeDep

router = api_router("network")

_LISTS = ("sources", "sinks", "nfeets_agreements", "enabling_agreements", "affiliates")
_PEOPLE = ("contact", "security_admin")
_OF_PERSON = ("name", "title", "email", "phone")
_COLUMNS = ("code", "name", "agreement_date", *_LISTS, *(f"{who}_{each}" for who in _PEOPLE for each in _OF_PERSON))
LAYOUT = Layout(
    dict.fromkeys(_COLUMNS, ()) | {"code": ("participant", "participant code")},
    required=["code", "name"],
    numeric=[],
    most_rows=200,
)
_TEMPLATE = Form("participants", LAYOUT, _COLUMNS)


class UploadedParticipant(NewParticipant):
    row: int
    missing: list[str]


class UploadedParticipants(UploadAnswer):
    items: list[UploadedParticipant]


def _read_day(cell: object) -> date:
    if (day := read_written(cell).day) is None:
        raise ValueError("must be a date, such as 7/15/2026")
    return day


def read_participant(row: Row) -> NewParticipant:
    text = {name: row.read(name, read_text) for name in _COLUMNS}
    facts: dict[str, Any] = {name: re.findall(r"[^\s,;]+", text[name] or "") for name in _LISTS}
    # With the name required, a remark under the rows cannot become a participant.
    facts |= {name: row.require(name, read_text) for name in ("code", "name")}
    contact, admin = ({each: value for each in _OF_PERSON if (value := text[f"{who}_{each}"])} for who in _PEOPLE)
    facts |= {"contacts": [contact] if contact else [], "security_admin": admin or None}
    try:
        return NewParticipant(**facts, agreement_date=row.read("agreement_date", _read_day))
    except ValidationError as error:
        raise RowError([row.fault(_column_of(each.field), each.cause) for each in describe(error)]) from None


def _column_of(field: str) -> str:
    return re.sub(r"\[\d+\]", "", field.replace("contacts[0]", "contact")).replace(".", "_")


@router.post("/participants/uploads", openapi_extra=TAKES_A_FILE)
async def upload_participants(
    runtime: RuntimeDep, caller: Admin, query: Annotated[UploadQuery, Query()], request: Request
) -> UploadedParticipants:
    """Register a participant from each row, or none if a row is at fault. It changes none that is registered."""
    upload = await read_upload(request, LAYOUT, query.sheet, read_participant, query.ignore)
    errors, items = list(upload.errors), []
    async with runtime.dry_run() if query.dry_run else runtime.write() as tx:
        network = (await participants.open_maps(runtime, tx)).networks[0]
        for row in (each for each in upload.sheet.rows if each.number in upload.items):
            new = upload.items[row.number]
            try:
                registered = await participants.register(tx, new.code, new, caller)
            except (Problem, FieldError) as error:
                if not (faults := as_problem(error).errors):
                    raise
                errors += [row.fault(_column_of(each.field), each.cause) for each in faults]
            else:
                missing = missing_facts(registered, network, runtime.settings.min_counterparties)
                items.append(UploadedParticipant(**vars(new), row=row.number, missing=missing))
        if errors:
            raise upload.refusal(errors)
    return UploadedParticipants(**upload.answer(dry_run=query.dry_run), items=items)


@router.get("/participants/uploads/template", **GIVES_A_FILE)
async def get_participant_template(_caller: Admin, query: Annotated[FileQuery, Query()], request: Request) -> Response:
    """An empty file to fill in."""
    return await _TEMPLATE.download(request, query, {})
