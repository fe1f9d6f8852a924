"""Notices that the administrator posts for everyone, such as those of meetings (manual §5.1)."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel, Field, TypeAdapter
from sqlalchemy import Select, insert, select, update

from seem_common.auth import audit_log
from seem_common.auth.tokens import OVERSEERS, Caller, Role
from seem_common.events.postings import NoticeChanged
from seem_common.http.paging import Page, PageQuery, Serial, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router
from seem_common.runtime import Runtime, Transaction
from seem_market.calendar import NERC
from seem_market.intervals import Instant, market_day
from seem_market.values import FieldError, LongText, Remark, Value
from seem_reporting.api import RuntimeDep
from seem_reporting.public.documents import (
    GIVES_A_DOCUMENT,
    Listing,
    NewDocuments,
    download,
    listing_of,
    store_documents,
)
from seem_reporting.tables import notices

router = api_router("reporting")
Admin = Annotated[Caller, allow(Role.ADMIN)]
Overseer = Annotated[Caller, allow(*OVERSEERS)]

Category = Literal["general", "meeting", "outage", "rules"]
_SERIAL: TypeAdapter[int] = TypeAdapter(Serial)


_MEETING_NOTICE_DAYS = 7  # business days, for the Annual Meeting (manual §2.3.2)


class NewNotice(Value):
    title: Remark
    body: LongText = Field(description="Plain text, which may have several lines.")
    category: Category = "general"
    expires_at: Instant | None = Field(default=None, description="When it leaves the public list.")
    meeting_at: Instant | None = None
    meeting_place: Remark | None = None
    documents: NewDocuments | None = Field(default=None, description="If they are left out, a change keeps them.")


class PublicNotice(BaseModel):
    id: int
    title: str
    body: str
    category: Category
    posted_at: datetime
    changed_at: datetime
    expires_at: datetime | None
    meeting_at: datetime | None = None
    meeting_place: str | None = None
    documents: Listing = ()


class Notice(PublicNotice):
    version: int
    changed_by: str
    withdrawn_at: datetime | None
    warnings: list[str] = []


class NoticeQuery(PageQuery):
    category: Category | None = None


async def _newest_first(runtime: Runtime, query: Select[*tuple[Any, ...]], page: PageQuery) -> dict[str, Any]:
    if page.cursor is not None:
        try:
            query = query.where(notices.c.id < _SERIAL.validate_python(page.cursor))
        except ValueError:
            raise FieldError("cursor", "is not a `next` value from this list") from None
    async with runtime.read() as session:
        rows = await session.rows(query.order_by(notices.c.id.desc()).limit(page.limit + 1))
    return {"items": rows[: page.limit], "next": str(rows[-2]["id"]) if len(rows) > page.limit else None}


@router.get("/public/notices", dependencies=[PUBLIC])
async def list_public_notices(runtime: RuntimeDep, query: Annotated[NoticeQuery, Query()]) -> Page[PublicNotice]:
    """Those in force, newest first."""
    in_force = notices.c.expires_at.is_(None) | (notices.c.expires_at > await runtime.clock.now())
    matching = where_given(notices, category=query.category).where(in_force, notices.c.withdrawn_at.is_(None))
    return Page[PublicNotice].model_validate(await _newest_first(runtime, matching, query))


@router.get("/notices")
async def list_notices(runtime: RuntimeDep, _caller: Overseer, query: Annotated[NoticeQuery, Query()]) -> Page[Notice]:
    """Newest first, with those that have expired or were withdrawn."""
    return Page[Notice].model_validate(
        await _newest_first(runtime, where_given(notices, category=query.category), query)
    )


@router.get("/public/notices/{notice_id}/documents/{number}", dependencies=[PUBLIC], **GIVES_A_DOCUMENT)
async def get_notice_document(runtime: RuntimeDep, notice_id: Serial, number: Serial) -> Response:
    """It can be fetched until its notice is withdrawn."""
    async with runtime.read() as session:
        return await download(session, f"notice/{notice_id}", number)


def _terms(tx: Transaction, notice: NewNotice) -> dict[str, Any]:
    if notice.expires_at and notice.expires_at <= tx.now:
        raise FieldError("expires_at", "has already passed")
    listing = {} if notice.documents is None else {"documents": listing_of(notice.documents)}
    return notice.model_dump(exclude={"documents"}) | listing


def _warnings(notice: Notice) -> list[str]:
    enough = NERC.add_business_days(market_day(notice.posted_at), _MEETING_NOTICE_DAYS)
    if notice.meeting_at and market_day(notice.meeting_at) < enough:
        return [f"The meeting is less than {_MEETING_NOTICE_DAYS} business days after the notice."]
    return []


async def _announced(tx: Transaction, by: Caller, row: object, files: NewDocuments | None) -> Notice:
    notice = Notice.model_validate(row)
    if files is not None:
        await store_documents(tx, by, f"notice/{notice.id}", files)
    tx.publish(NoticeChanged(**vars(notice)))
    return notice.model_copy(update={"warnings": _warnings(notice)})


@router.post("/notices", status_code=201)
async def post_notice(runtime: RuntimeDep, caller: Admin, notice: NewNotice) -> Notice:
    """It goes on the public list, and into every feed."""
    async with runtime.write() as tx:
        terms = _terms(tx, notice)
        made = {"version": 1, "posted_at": tx.now, "changed_at": tx.now, "changed_by": caller.subject}
        row = await tx.row(insert(notices).values(terms | made).returning(notices))
        posted = await _announced(tx, caller, row, notice.documents)
        audit_log.record(tx, caller, None, "notice.posted", f"notice/{posted.id}", **terms)
    return posted


async def _change(tx: Transaction, caller: Caller, notice_id: int, action: str, values: dict[str, Any]) -> object:
    row = await tx.row(select(notices).filter_by(id=notice_id).with_for_update())
    if row is None:
        raise Problem("not_found", f"There is no notice {notice_id}.")
    if row["withdrawn_at"]:
        raise Problem("wrong_state", f"Notice {notice_id} has been withdrawn.")
    audit_log.record(tx, caller, None, action, f"notice/{notice_id}", **values)
    values = values | {"version": row["version"] + 1, "changed_at": tx.now, "changed_by": caller.subject}
    return await tx.row(update(notices).filter_by(id=notice_id).values(values).returning(notices))


@router.put("/notices/{notice_id}")
async def change_notice(runtime: RuntimeDep, caller: Admin, notice_id: Serial, notice: NewNotice) -> Notice:
    """The audit log keeps every wording."""
    async with runtime.write() as tx:
        row = await _change(tx, caller, notice_id, "notice.changed", _terms(tx, notice))
        return await _announced(tx, caller, row, notice.documents)


@router.delete("/notices/{notice_id}")
async def withdraw_notice(runtime: RuntimeDep, caller: Admin, notice_id: Serial) -> Notice:
    """Its documents are deleted."""
    async with runtime.write() as tx:
        row = await _change(tx, caller, notice_id, "notice.withdrawn", {"withdrawn_at": tx.now, "documents": "[]"})
        return await _announced(tx, caller, row, files=())
