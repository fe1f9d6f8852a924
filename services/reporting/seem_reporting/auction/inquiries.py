"""The auction monitor's register of questions and complaints (§2.33, §4.3.5). The administrator cannot read it."""

from datetime import datetime
from typing import Annotated, Literal, Self

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import RowMapping, func, insert, select, update

from seem_common.auth.limits import count_change
from seem_common.auth.tokens import Caller, Role
from seem_common.events.auction import AuctionInquiryReceived
from seem_common.events.audit import InquiryKind
from seem_common.http.paging import Page, PageQuery, Serial, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router
from seem_market.values import Code, FieldError, LongText, Remark, Value
from seem_reporting.api import RuntimeDep
from seem_reporting.auction.tables import inquiries

router = api_router("reporting", "auction")
Asker = Annotated[Caller, allow(Role.TRADER, Role.SECURITY_ADMIN, Role.REGULATOR, Role.AUCTION_MONITOR)]
Monitor = Annotated[Caller, allow(Role.AUCTION_MONITOR)]

MOST_OPEN = 50


class NewAuctionInquiry(Value):
    kind: InquiryKind
    subject: Remark
    text: LongText
    raised_by: Code | None = Field(default=None, description="The monitor names whoever wrote to it.")


class MonitorsWord(Value):
    text: LongText


class MonitorsStep(BaseModel):
    text: str
    taken_at: datetime
    taken_by: str


class AuctionInquiry(BaseModel):
    id: int = 0
    kind: InquiryKind
    subject: str
    text: str
    raised_by: str
    entity: str | None
    received_at: datetime
    report: MonitorsStep | None = Field(default=None, description="To the Commission. Only the monitor sees it.")
    answer: MonitorsStep | None = None

    @property
    def is_open(self) -> bool:
        """Every complaint must be reported to the Commission."""
        return self.answer is None or (self.kind == "complaint" and self.report is None)

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        return cls.model_validate_json(row["document"]).model_copy(update={"id": row["id"]})


class AuctionInquiryQuery(PageQuery):
    status: Literal["open", "closed"] | None = None


def _columns(inquiry: AuctionInquiry) -> dict[str, object]:
    named = {name: getattr(inquiry, name) for name in ("entity", "raised_by", "is_open")}
    return {**named, "document": inquiry.model_dump_json(exclude={"id"})}


@router.post("/auction-inquiries", status_code=201)
async def raise_auction_inquiry(runtime: RuntimeDep, caller: Asker, new: NewAuctionInquiry) -> AuctionInquiry:
    """Put a question or a complaint to the auction's monitor."""
    if caller.holds(Role.AUCTION_MONITOR) != bool(new.raised_by):
        raise FieldError("raised_by", "is required from the monitor, and only the monitor can give it")
    async with runtime.write() as tx:
        known = {"raised_by": new.raised_by or caller.subject, "entity": caller.entity, "received_at": tx.now}
        inquiry = AuctionInquiry(**vars(new) | known)
        await count_change(tx, caller)  # whose row lock keeps the count below true
        still_open = select(func.count()).select_from(inquiries).filter_by(entity=caller.entity, is_open=True)
        if caller.entity and await tx.value(still_open) >= MOST_OPEN:
            raise Problem("limit_reached", f"{caller.entity} already has {MOST_OPEN} open questions and complaints.")
        inquiry.id = await tx.value(insert(inquiries).values(_columns(inquiry)).returning(inquiries.c.id))
        tx.publish(AuctionInquiryReceived(id=inquiry.id, kind=inquiry.kind))
    return inquiry


@router.get("/auction-inquiries")
async def list_auction_inquiries(
    runtime: RuntimeDep, caller: Asker, query: Annotated[AuctionInquiryQuery, Query()]
) -> Page[AuctionInquiry]:
    """Oldest first. The monitor sees them all, and anyone else those that it raised."""
    matching = where_given(inquiries, is_open=None if query.status is None else query.status == "open")
    if caller.holds(Role.AUCTION_MONITOR) and not caller.holds(Role.AUCTION_ADMIN):
        return await read_page(runtime, matching, [inquiries.c.id], query, AuctionInquiry.from_row)
    own = matching.filter_by(raised_by=caller.subject)
    page = await read_page(runtime, own, [inquiries.c.id], query, AuctionInquiry.from_row)
    return Page(items=[each.model_copy(update={"report": None}) for each in page.items], next=page.next)


@router.post("/auction-inquiries/{inquiry_id}/{step}")
async def take_monitors_step(
    runtime: RuntimeDep, caller: Monitor, inquiry_id: Serial, step: Literal["answer", "report"], word: MonitorsWord
) -> AuctionInquiry:
    """Give the `answer`, or record the `report` to the Commission. Each can be done once."""
    async with runtime.write() as tx:
        row = await tx.row(select(inquiries).filter_by(id=inquiry_id).with_for_update())
        if row is None or caller.holds(Role.AUCTION_ADMIN):
            raise Problem("not_found", f"There is no inquiry {inquiry_id}.")
        inquiry = AuctionInquiry.from_row(row)
        if getattr(inquiry, step):
            raise Problem("wrong_state", f"Inquiry {inquiry_id} already has its {step}.")
        setattr(inquiry, step, MonitorsStep(text=word.text, taken_at=tx.now, taken_by=caller.subject))
        await tx.execute(update(inquiries).filter_by(id=inquiry_id).values(_columns(inquiry)))
    return inquiry
