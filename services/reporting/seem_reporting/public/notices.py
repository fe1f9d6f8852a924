"""Notices that the administrator posts for everyone, such as those of meetings (manual §5.1)."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Query
from pydantic import AfterValidator, BaseModel, Field, StringConstraints, TypeAdapter
from sqlalchemy import Select, insert, select, update

from seem_common.auth import audit_log
from seem_common.auth.tokens import OVERSEERS, Caller, Role
from seem_common.http.paging import Page, PageQuery, Serial, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import Instant
from seem_market.values import FieldError, Remark, Value
from seem_reporting.api import RuntimeDep
from seem_reporting.tables import notices

router = api_router("reporting")
Admin = Annotated[Caller, allow(Role.ADMIN)]
Overseer = Annotated[Caller, allow(*OVERSEERS)]

Category = Literal["general", "meeting", "outage", "rules"]
_SERIAL: TypeAdapter[int] = TypeAdapter(Serial)


def _paragraphs(text: str) -> str:
    if not "".join(text.split()).isprintable():
        raise ValueError("holds a control or invisible character")
    return text.replace("\r\n", "\n")


class NewNotice(Value):
    title: Remark
    body: Annotated[
        str, StringConstraints(strip_whitespace=True, min_length=1, max_length=20_000), AfterValidator(_paragraphs)
    ] = Field(description="Plain text, which may have several lines.")
    category: Category = "general"
    expires_at: Instant | None = Field(default=None, description="When it leaves the public list.")


class PublicNotice(BaseModel):
    id: int
    title: str
    body: str
    category: Category
    posted_at: datetime
    changed_at: datetime
    expires_at: datetime | None


class Notice(PublicNotice):
    version: int
    changed_by: str
    withdrawn_at: datetime | None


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


def _terms(tx: Transaction, notice: NewNotice) -> dict[str, Any]:
    if notice.expires_at and notice.expires_at <= tx.now:
        raise FieldError("expires_at", "has already passed")
    return notice.model_dump()


@router.post("/notices", status_code=201)
async def post_notice(runtime: RuntimeDep, caller: Admin, notice: NewNotice) -> Notice:
    async with runtime.write() as tx:
        made = {"version": 1, "posted_at": tx.now, "changed_at": tx.now, "changed_by": caller.subject}
        posted = Notice.model_validate(
            await tx.row(insert(notices).values(_terms(tx, notice) | made).returning(notices))
        )
        audit_log.record(tx, caller, None, "notice.posted", f"notice/{posted.id}", **notice.model_dump())
    return posted


async def _change(tx: Transaction, caller: Caller, notice_id: int, action: str, values: dict[str, Any]) -> Notice:
    row = await tx.row(select(notices).filter_by(id=notice_id).with_for_update())
    if row is None:
        raise Problem("not_found", f"There is no notice {notice_id}.")
    if row["withdrawn_at"]:
        raise Problem("wrong_state", f"Notice {notice_id} has been withdrawn.")
    audit_log.record(tx, caller, None, action, f"notice/{notice_id}", **values)
    values = values | {"version": row["version"] + 1, "changed_at": tx.now, "changed_by": caller.subject}
    await tx.execute(update(notices).filter_by(id=notice_id).values(values))
    return Notice.model_validate({**row, **values})


@router.put("/notices/{notice_id}")
async def change_notice(runtime: RuntimeDep, caller: Admin, notice_id: Serial, notice: NewNotice) -> Notice:
    """The audit log keeps every wording."""
    async with runtime.write() as tx:
        return await _change(tx, caller, notice_id, "notice.changed", _terms(tx, notice))


@router.delete("/notices/{notice_id}")
async def withdraw_notice(runtime: RuntimeDep, caller: Admin, notice_id: Serial) -> Notice:
    async with runtime.write() as tx:
        return await _change(tx, caller, notice_id, "notice.withdrawn", {"withdrawn_at": tx.now})
