"""The register of bidders and offerors (auction rules §2.3, §2.41b). It is apart from the 15-minute market's."""

from typing import Annotated, Any, Literal, Self

from fastapi import Query
from pydantic import Field, model_validator
from sqlalchemy import RowMapping

from seem_common.auction.replicas import REGISTER_TABLES, find_registration, newest, register, store_version
from seem_common.auction.scope import Administrator, Overseer, Reader, visible_parties
from seem_common.auth.limits import count_change
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.db.keyset import scan_events
from seem_common.events.auction import AuctionParticipantChanged
from seem_common.http.paging import Page, PageQuery, conditions, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router, runtime_of
from seem_common.runtime import Runtime, Transaction
from seem_common.service import Service
from seem_market.admission import NewContact
from seem_market.auction.orders import NOT_EMPTY
from seem_market.auction.schedule import Day
from seem_market.intervals import market_day
from seem_market.values import Code, FieldError, Remark, Value, shown

router = api_router("network", "auction")
RuntimeDep = Annotated[Runtime, runtime_of("network")]
Paged = Annotated[PageQuery, Query()]


class AuctionApplication(Value):
    name: Code
    is_bidder: bool = Field(default=False, description="It has the legal and regulatory authority to buy.")
    is_offeror: bool = Field(default=False, description="It has the legal and regulatory authority to sell.")
    contacts: Annotated[tuple[NewContact, ...], Field(max_length=20), NOT_EMPTY]
    agreement_signed_on: Day = Field(description="When it executed the Participant Agreement.")

    @model_validator(mode="after")
    def _has_a_side(self) -> Self:
        if not (self.is_bidder or self.is_offeror):
            raise FieldError("is_bidder", "a participant is a bidder, an offeror or both")
        return self


class NewAuctionParticipant(AuctionApplication):
    code: Code = Field(description="The entity that its traders belong to.")


class AuctionDecision(Value):
    reason: Remark


@router.post("/auction-participants", status_code=201)
async def register_for_auction(
    runtime: RuntimeDep, caller: Administrator, new: NewAuctionParticipant
) -> AuctionParticipantChanged:
    async with runtime.write() as tx:
        await tx.lock("auction-register")
        if await find_registration(tx, new.code):
            raise Problem.about("duplicate", "code", f"{shown(new.code)} is already registered for the auction")
        return await _add_version(tx, caller, {**new.model_dump(), "version": 1, "status": "active"})


@router.get("/auction-participants")
async def list_auction_participants(
    runtime: RuntimeDep, caller: Reader, page: Paged
) -> Page[AuctionParticipantChanged]:
    """A trader sees its own registration and its principals'. The list of names is public, among the reports."""
    visible = newest(register).where(*conditions(register, key=visible_parties(caller)))
    return await read_page(runtime, visible, [register.c.key], page, _from_row)


@router.get("/auction-participants/{code:path}/history")
async def list_auction_registrations(
    runtime: RuntimeDep, _caller: Overseer, code: Code, page: Paged
) -> Page[AuctionParticipantChanged]:
    """Every version, oldest first, with who made it."""
    async with runtime.read() as session:
        await _get(session, code)
    return await read_page(runtime, where_given(register, key=code), [register.c.version], page, _from_row)


@router.put("/auction-participants/{code:path}")
async def amend_auction_participant(
    runtime: RuntimeDep, caller: Administrator, code: Code, application: AuctionApplication
) -> AuctionParticipantChanged:
    """Open orders on a side that it no longer has are withdrawn."""
    return await _change(runtime, caller, code, application.model_dump())


@router.post("/auction-participants/{code:path}/suspend")
async def suspend_from_auction(
    runtime: RuntimeDep, caller: Administrator, code: Code, decision: AuctionDecision
) -> AuctionParticipantChanged:
    """Withdraw its open orders, and refuse new ones. It can still read its records, and the public is not told."""
    return await _set_status(runtime, caller, code, "suspended", decision)


@router.post("/auction-participants/{code:path}/reinstate")
async def reinstate_in_auction(
    runtime: RuntimeDep, caller: Administrator, code: Code, decision: AuctionDecision
) -> AuctionParticipantChanged:
    return await _set_status(runtime, caller, code, "active", decision)


def _from_row(row: RowMapping) -> AuctionParticipantChanged:
    return AuctionParticipantChanged.model_validate_json(row["document"])


async def _get(session: Session, code: str) -> AuctionParticipantChanged:
    if registered := await find_registration(session, code):
        return registered
    raise Problem("not_found", f"{shown(code)} is not registered for the auction.")


async def _set_status(
    runtime: Runtime, by: Caller, code: str, status: Literal["active", "suspended"], decision: AuctionDecision
) -> AuctionParticipantChanged:
    return await _change(runtime, by, code, {"status": status, "reason": decision.reason})


async def _change(runtime: Runtime, by: Caller, code: str, changes: dict[str, Any]) -> AuctionParticipantChanged:
    async with runtime.write() as tx:
        await tx.lock("auction-register")
        old = await _get(tx, code)
        if (facts := old.model_dump() | changes) == old.model_dump():
            return old
        return await _add_version(tx, by, facts | {"version": old.version + 1})


async def _add_version(tx: Transaction, by: Caller, facts: dict[str, Any]) -> AuctionParticipantChanged:
    event = AuctionParticipantChanged.model_validate(facts | {"changed_at": tx.now, "changed_by": by.subject})
    if event.agreement_signed_on > market_day(tx.now):
        raise FieldError("agreement_signed_on", "is in the future; the agreement must be executed first")
    await count_change(tx, by)
    await store_version(tx, event)
    tx.publish(event)
    return event


PART = Service(
    "network",
    [REGISTER_TABLES],
    router,
    stored_events=lambda runtime: scan_events(runtime, {register: AuctionParticipantChanged}),
)
