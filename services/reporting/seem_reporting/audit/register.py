"""The routes of the auditor's register, and of what is posted from it."""

from datetime import date
from typing import Annotated, Literal

from fastapi import Query
from pydantic import Field, StrictBool
from sqlalchemy import RowMapping, func, insert, select, update

from seem_common.auth import audit_log
from seem_common.auth.limits import count_change
from seem_common.auth.tokens import ENTITY_ROLES, OVERSEERS, SEEM_ROLES, Caller, Role
from seem_common.events.audit import InquiryKind, InquiryReceived
from seem_common.events.network import ParticipantRegistered
from seem_common.http.paging import Page, PageQuery, Serial, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router
from seem_common.http.scope import visible_entities
from seem_common.market_state.replicas import registrations, registry
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import market_day
from seem_market.values import Code, FieldError, LongText, Remark, Value
from seem_reporting.api import RuntimeDep
from seem_reporting.audit.inquiries import Action, Entry, Inquiry, PostedInquiry, Posting, Step
from seem_reporting.audit.tables import inquiries

router = api_router("reporting", "audit")
Asker = Annotated[Caller, allow(Role.AUDITOR, Role.REGULATOR, Role.SECURITY_ADMIN, Role.TRADER, Role.TRANSMISSION)]
Reader = Annotated[Caller, allow(*OVERSEERS, *ENTITY_ROLES)]
Auditor = Annotated[Caller, allow(Role.AUDITOR)]

MOST_OPEN = 50
MOST_STEPS = 50
_PUBLIC: tuple[Posting, ...] = ("public",)


class NewInquiry(Value):
    kind: InquiryKind
    subject: Remark
    text: LongText
    raised_by: Code | None = Field(default=None, description="The auditor names whoever wrote to it.")
    received_on: date | None = Field(default=None, description="Only from the auditor. By default, today.")
    concerns_administrator: StrictBool | None = Field(
        default=None, description="If so, the administrator sees only what is posted. By default, a complaint does."
    )


class Determination(Value):
    """What is left out stays as it is."""

    is_complex: bool | None = Field(default=None, description="A question that needs the Membership Board's approval.")
    posting: Posting | None = Field(default=None, description="Where its subject and text are posted.")
    concerns_administrator: StrictBool | None = None


class NewStep(Value):
    action: Action
    text: LongText
    posting: Posting


class InquiryQuery(PageQuery):
    kind: InquiryKind | None = None
    status: Literal["open", "closed"] | None = None
    entity: Code | None = None


def _entry(row: RowMapping, today: date, postings: tuple[Posting, ...] | None) -> Entry:
    inquiry = Inquiry.model_validate_json(row["document"])
    return Entry.of(row["id"], inquiry, today, postings) if postings else Entry.of(row["id"], inquiry, today)


async def readable_postings(runtime: Runtime, caller: Caller) -> tuple[Posting, ...]:
    """The confidential section is for overseers, and for the staff whom a participant has certified. Never a trader."""
    if caller.oversees:
        return ("public", "confidential")
    if caller.entity and Role.TRADER not in caller.roles:
        async with runtime.read() as session:
            row = await session.row(registrations().where(registry.c.code == caller.entity))
        own = ParticipantRegistered.model_validate_json(row["document"]) if row else None
        readers = own.confidential_readers if own and own.sanction != "terminated" else ()
        if any(caller.subject == f"user:{each.email.lower()}" for each in readers):
            return ("public", "confidential")
    return _PUBLIC


def _columns(inquiry: Inquiry) -> dict[str, object]:
    named = {column.name: getattr(inquiry, column.name) for column in inquiries.c if hasattr(inquiry, column.name)}
    return {**named, "document": inquiry.model_dump_json()}


def _received(caller: Caller, new: NewInquiry, today: date) -> Inquiry:
    is_auditor = Role.AUDITOR in caller.roles
    for name in ("raised_by", "received_on"):
        if getattr(new, name) is not None and not is_auditor:
            raise FieldError(name, "only the auditor can give it")
    if is_auditor and new.raised_by is None:
        raise FieldError("raised_by", "is required from the auditor")
    if new.received_on and not date(2000, 1, 1) <= new.received_on <= today:
        raise FieldError("received_on", f"must be from 2000-01-01 to {today}")
    known = {"raised_by": new.raised_by or caller.subject, "received_on": new.received_on or today}
    return Inquiry(**vars(new) | known, entity=caller.entity)


@router.post("/audit/register", status_code=201)
async def raise_inquiry(runtime: RuntimeDep, caller: Asker, new: NewInquiry) -> Entry:
    """Put a question or a complaint to the auditor. Nothing of it is posted until the auditor says so."""
    async with runtime.write() as tx:
        today = market_day(tx.now)
        inquiry = _received(caller, new, today)
        await tx.lock(f"audit/register/{caller.entity}")
        still_open = select(func.count()).select_from(inquiries).filter_by(entity=caller.entity, is_open=True)
        if caller.entity and await tx.value(still_open) >= MOST_OPEN:
            raise Problem("limit_reached", f"{caller.entity} already has {MOST_OPEN} open questions and complaints.")
        entry = Entry.of(
            await tx.value(insert(inquiries).values(_columns(inquiry)).returning(inquiries.c.id)), inquiry, today
        )
        await count_change(tx, caller)  # and no entry in the audit log, which would tell the administrator who asked
        tx.publish(InquiryReceived(id=entry.id, kind=new.kind, next_due_on=entry.duties[0].due_on))
    return entry


@router.get("/audit/register")
async def list_inquiries(runtime: RuntimeDep, caller: Reader, query: Annotated[InquiryQuery, Query()]) -> Page[Entry]:
    """Oldest first, with their due dates. An entity's staff see those that they raised, as far as is posted."""
    is_open = None if query.status is None else query.status == "open"
    matching = where_given(inquiries, kind=query.kind, is_open=is_open, entity=visible_entities(caller, query.entity))
    today, postings = (
        market_day(await runtime.clock.now()),
        None if caller.oversees else await readable_postings(runtime, caller),
    )
    if not caller.oversees:  # a colleague's could hold transmission information, or a trader's prices
        matching = matching.filter_by(raised_by=caller.subject)
    if caller.holds(Role.ADMIN):
        matching = matching.filter_by(is_hidden_from_administrator=False)
    return await read_page(runtime, matching, [inquiries.c.id], query, lambda row: _entry(row, today, postings))


async def _held(tx: Transaction, inquiry_id: int, by: Caller) -> Inquiry:
    row = await tx.row(select(inquiries).filter_by(id=inquiry_id).with_for_update())
    if row is None or (row["is_hidden_from_administrator"] and by.holds(Role.ADMIN)):
        raise Problem("not_found", f"There is no inquiry {inquiry_id}.")
    return Inquiry.model_validate_json(row["document"])


async def _stored(tx: Transaction, inquiry_id: int, inquiry: Inquiry) -> Entry:
    await tx.execute(update(inquiries).filter_by(id=inquiry_id).values(_columns(inquiry)))
    return Entry.of(inquiry_id, inquiry, market_day(tx.now))


async def _log(tx: Transaction, by: Caller, inquiry_id: int, inquiry: Inquiry, action: str, **details: object) -> None:
    if inquiry.is_hidden_from_administrator:  # who reads the audit log
        await count_change(tx, by)
    else:
        audit_log.record(tx, by, None, f"inquiry.{action}", f"inquiry/{inquiry_id}", **details)


@router.patch("/audit/register/{inquiry_id}")
async def determine_inquiry(runtime: RuntimeDep, caller: Auditor, inquiry_id: Serial, change: Determination) -> Entry:
    """Say whether it is complex, whether it concerns the administrator, and where its own wording is posted."""
    changes = change.model_dump(exclude_none=True)
    async with runtime.write() as tx:
        inquiry = await _held(tx, inquiry_id, caller)
        if change.is_complex and inquiry.kind == "complaint":
            raise FieldError("is_complex", "is only for a question; every complaint goes to the Membership Board")
        inquiry = inquiry.model_copy(update=changes)
        await _log(tx, caller, inquiry_id, inquiry, "determined", **changes)
        return await _stored(tx, inquiry_id, inquiry)


@router.post("/audit/register/{inquiry_id}/steps", status_code=201)
async def take_step(runtime: RuntimeDep, caller: Auditor, inquiry_id: Serial, new: NewStep) -> Entry:
    """Record a referral to the Board, its decision or need of more time, or the answer, which closes the inquiry."""
    if new.action != "referred" and new.posting == "unposted":
        raise FieldError("posting", "must be `public` or `confidential`: answers and decisions are always posted")
    async with runtime.write() as tx:
        inquiry = await _held(tx, inquiry_id, caller)
        if not inquiry.is_open:
            raise Problem("wrong_state", f"Inquiry {inquiry_id} has been answered.")
        if len(inquiry.steps) >= MOST_STEPS and new.action != "answered":
            raise Problem("limit_reached", f"Inquiry {inquiry_id} has {MOST_STEPS} steps, so the next must answer it.")
        inquiry.steps.append(Step(**vars(new), taken_at=tx.now))
        if inquiry.kind == "question" and new.action == "referred":
            inquiry.is_complex = True
        await _log(tx, caller, inquiry_id, inquiry, new.action, posting=new.posting)
        return await _stored(tx, inquiry_id, inquiry)


async def _posted(runtime: Runtime, postings: tuple[Posting, ...], page: PageQuery) -> Page[PostedInquiry]:
    today, matching = market_day(await runtime.clock.now()), where_given(inquiries, widest_posting=frozenset(postings))
    return await read_page(
        runtime, matching, [inquiries.c.id], page, lambda row: PostedInquiry.of(_entry(row, today, postings), postings)
    )


@router.get("/audit/postings")
async def list_postings(
    runtime: RuntimeDep, caller: Annotated[Caller, allow(*SEEM_ROLES)], page: Annotated[PageQuery, Query()]
) -> Page[PostedInquiry]:
    """The public postings, and the confidential ones if you may read those."""
    return await _posted(runtime, await readable_postings(runtime, caller), page)


@router.get("/public/audit/postings", dependencies=[PUBLIC])
async def list_public_postings(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[PostedInquiry]:
    """The questions, complaints and answers that are not confidential."""
    return await _posted(runtime, _PUBLIC, page)
