"""The auditor's written reports. Nobody reviews them first, and all readers get them at once (manual §6.1)."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import BaseModel, Field
from sqlalchemy import insert, update

from seem_common.auth import audit_log
from seem_common.auth.tokens import SEEM_ROLES, Caller
from seem_common.events.postings import AuditReportPosted
from seem_common.http.paging import Page, PageQuery, Serial, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router
from seem_common.runtime import Runtime
from seem_market.values import LongText, Remark, Value
from seem_reporting.api import RuntimeDep
from seem_reporting.audit.inquiries import Posting
from seem_reporting.audit.register import Auditor, readable_postings
from seem_reporting.audit.tables import written_reports
from seem_reporting.public.documents import (
    GIVES_A_DOCUMENT,
    Listing,
    NewDocuments,
    download,
    listing_of,
    store_documents,
)

router = api_router("reporting", "audit")
Reader = Annotated[Caller, allow(*SEEM_ROLES)]
Paged = Annotated[PageQuery, Query()]


class NewWrittenReport(Value):
    title: Remark
    text: LongText
    posting: Literal["public", "confidential"]
    documents: NewDocuments = ()


class WrittenReport(BaseModel):
    id: int
    title: str
    text: str = Field(description="Empty once it is withdrawn.")
    posting: Literal["public", "confidential"]
    documents: Listing
    posted_at: datetime
    withdrawn_at: datetime | None


@router.post("/audit/reports", status_code=201)
async def post_written_report(runtime: RuntimeDep, caller: Auditor, new: NewWrittenReport) -> WrittenReport:
    """It cannot be changed. A public one is announced in every feed, and a confidential one in the overseers'."""
    async with runtime.write() as tx:
        row = vars(new) | {"documents": listing_of(new.documents), "posted_at": tx.now}
        report = WrittenReport.model_validate(
            await tx.row(insert(written_reports).values(row).returning(written_reports))
        )
        await store_documents(tx, caller, f"report/{report.id}", new.documents)
        audit_log.record(tx, caller, None, "report.posted", f"report/{report.id}", posting=new.posting)
        tx.publish(AuditReportPosted(**vars(report)))
    return report


@router.delete("/audit/reports/{report_id}")
async def withdraw_written_report(runtime: RuntimeDep, caller: Auditor, report_id: Serial) -> WrittenReport:
    """For one that was posted in error. Its text and documents are deleted, and its title stays on the list."""
    async with runtime.write() as tx:
        standing = update(written_reports).filter_by(id=report_id, withdrawn_at=None)
        row = await tx.row(standing.values(text="", documents="[]", withdrawn_at=tx.now).returning(written_reports))
        if row is None:
            raise Problem("not_found", f"No report {report_id} is posted.")
        await store_documents(tx, caller, f"report/{report_id}", ())
        audit_log.record_uncounted(tx, caller, None, "report.withdrawn", f"report/{report_id}")
    return WrittenReport.model_validate(row)


@router.get("/audit/reports")
async def list_written_reports(runtime: RuntimeDep, caller: Reader, page: Paged) -> Page[WrittenReport]:
    """Oldest first: the public ones, and the confidential ones if you may read those."""
    return await _page(runtime, await readable_postings(runtime, caller), page)


@router.get("/public/audit/reports", dependencies=[PUBLIC])
async def list_public_written_reports(runtime: RuntimeDep, page: Paged) -> Page[WrittenReport]:
    return await _page(runtime, ("public",), page)


@router.get("/audit/reports/{report_id}/documents/{number}", **GIVES_A_DOCUMENT)
async def get_report_document(runtime: RuntimeDep, caller: Reader, report_id: Serial, number: Serial) -> Response:
    return await _document(runtime, await readable_postings(runtime, caller), report_id, number)


@router.get("/public/audit/reports/{report_id}/documents/{number}", dependencies=[PUBLIC], **GIVES_A_DOCUMENT)
async def get_public_report_document(runtime: RuntimeDep, report_id: Serial, number: Serial) -> Response:
    return await _document(runtime, ("public",), report_id, number)


async def _page(runtime: Runtime, postings: tuple[Posting, ...], page: PageQuery) -> Page[WrittenReport]:
    readable = where_given(written_reports, posting=frozenset(postings))
    return await read_page(runtime, readable, [written_reports.c.id], page, WrittenReport.model_validate)


async def _document(runtime: Runtime, postings: tuple[Posting, ...], report_id: int, number: int) -> Response:
    async with runtime.read() as session:
        if await session.row(where_given(written_reports, id=report_id, posting=frozenset(postings))) is None:
            raise Problem("not_found", f"There is no report {report_id}.")
        return await download(session, f"report/{report_id}", number)
