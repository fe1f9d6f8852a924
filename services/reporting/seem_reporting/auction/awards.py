"""Awards, and what a seller records of their delivery (§5.5, §5.6, §5.7.2, §6.5, §6.7)."""

import uuid
from collections.abc import Collection
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field
from sqlalchemy import Select, or_, select

from seem_common.auction.replicas import find_registration
from seem_common.auction.scope import Party, Reader, oversees_auction, own_parties, visible_parties
from seem_common.auction.views import FullAward, OwnAward
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.events.auction import AuctionDecided, AwardAdjusted
from seem_common.events.base import Contact
from seem_common.http.idempotency import TAKES_A_KEY, write_once
from seem_common.http.paging import Page, PageQuery, conditions, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_common.http.scope import ParticipantScope
from seem_common.runtime import Transaction
from seem_market.auction.delivery import PRODUCTS_OF, AdjustmentKind, Undelivered, buy_back, peak_mw
from seem_market.auction.schedule import AuctionId, Product
from seem_market.intervals import Instant
from seem_market.values import Code, FieldError, Remark, Value, shown
from seem_reporting.api import RuntimeDep
from seem_reporting.auction.tables import adjustments, awards, results
from seem_reporting.read_models.late_changes import note_change

router = api_router("reporting", "auction")

_MOST_ADJUSTMENTS = 200


class AwardQuery(PageQuery):
    auction: AuctionId | None = None
    product: Product | None = None
    participant: Code | None = None
    delivery_from: Instant | None = Field(default=None, description="Delivery starts at this time or later.")
    delivery_before: Instant | None = None


class AwardDetails(BaseModel):
    award: FullAward | OwnAward
    contacts: dict[str, tuple[Contact, ...]] = Field(description="Of both parties, who arrange delivery themselves.")
    adjustments: list[AwardAdjusted]


class NewAdjustment(Value):
    start: Instant | None = Field(default=None, description="On the minute. By default, the start of delivery.")
    end: Instant | None = Field(default=None, description="By default, the end of delivery.")
    mw: int | None = Field(default=None, ge=1, lt=2**31, strict=True, description="Not delivered. By default, all.")
    reason: Remark


async def store_result(tx: Transaction, decided: AuctionDecided) -> None:
    auction = decided.auction
    shared = auction.model_dump(include={"product", "closes_at", "delivery_start"}) | {"auction": auction.id}
    outcome = {"decided_at": decided.decided_at, "outcome": decided.outcome, "price": decided.clearing_price}
    if not await tx.insert_new(results, {**shared, **outcome, "document": decided.model_dump_json()}):
        return
    if decided.orders:
        note_change(tx, auction.closes_at)
    for each in FullAward.all_in(decided):
        own = each.model_dump(include={"id", "seller", "buyer", "mwh"})
        tx.append(awards, {**shared, **own, "is_invoiced": False, "document": each.model_dump_json()})


def awards_of(owners: ParticipantScope) -> Select[*tuple[Any, ...]]:
    if owners is None:
        return select(awards)
    return select(awards).where(or_(*conditions(awards, seller=owners, buyer=owners)))


async def adjustments_to(session: Session, award_ids: Collection[str]) -> list[AwardAdjusted]:
    documents = await session.values(select(adjustments.c.document).where(adjustments.c.award.in_(list(award_ids))))
    return sorted(map(AwardAdjusted.model_validate_json, documents), key=lambda each: (each.recorded_at, each.start))


def _view(award: FullAward, caller: Caller, owners: ParticipantScope) -> FullAward | OwnAward:
    """An agent of both parties gets the seller's view, unless it names the buyer."""
    if oversees_auction(caller):
        return award
    return OwnAward.of(award, award.seller if award.seller in (owners or ()) else award.buyer)


@router.get("/awards")
async def list_awards(
    runtime: RuntimeDep, caller: Reader, query: Annotated[AwardQuery, Query()]
) -> Page[FullAward | OwnAward]:
    """By the start of delivery."""
    owners = visible_parties(caller, query.participant)
    matching = awards_of(owners).where(*conditions(awards, auction=query.auction, product=query.product))
    if query.delivery_from:
        matching = matching.where(awards.c.delivery_start >= query.delivery_from)
    if query.delivery_before:
        matching = matching.where(awards.c.delivery_start < query.delivery_before)
    key, read = [awards.c.delivery_start, awards.c.id], FullAward.model_validate_json
    return await read_page(runtime, matching, key, query, lambda row: _view(read(row["document"]), caller, owners))


@router.get("/awards/{award_id}")
async def get_award(runtime: RuntimeDep, caller: Reader, award_id: Code) -> AwardDetails:
    async with runtime.read() as session:
        owners = visible_parties(caller)
        award = await _get(session, owners, award_id)
        parties = [await find_registration(session, code) for code in (award.seller, award.buyer)]
        return AwardDetails(
            award=_view(award, caller, owners),
            contacts={each.code: each.contacts for each in parties if each},
            adjustments=await adjustments_to(session, [award.id]),
        )


_RECORDED: dict[str, Any] = {"status_code": 201, "response_model": AwardAdjusted, "openapi_extra": TAKES_A_KEY}


@router.post("/awards/{award_id}/curtailments", **_RECORDED)
async def record_curtailment(
    runtime: RuntimeDep, caller: Party, award_id: Code, new: NewAdjustment, request: Request
) -> Response:
    """The seller curtails Recallable energy, or interrupts hour-ahead energy, without liability."""
    return await write_once(runtime, request, lambda tx: _record(tx, caller, award_id, "curtailment", new), 201)


@router.post("/awards/{award_id}/failures", **_RECORDED)
async def record_failure(
    runtime: RuntimeDep, caller: Party, award_id: Code, new: NewAdjustment, request: Request
) -> Response:
    """The buyer failed to take Recallable or hour-ahead energy. The seller buys it back at 90% of the price."""
    return await write_once(runtime, request, lambda tx: _record(tx, caller, award_id, "failure_to_take", new), 201)


@router.delete("/awards/{award_id}/adjustments/{adjustment_id}")
async def withdraw_adjustment(runtime: RuntimeDep, caller: Party, award_id: Code, adjustment_id: Code) -> AwardAdjusted:
    """Take back a curtailment or a failure that was recorded in error. It stays on the record, marked."""
    async with runtime.write() as tx:
        await _held_by_seller(tx, caller, award_id)
        for each in await adjustments_to(tx, [award_id]):
            if each.id == adjustment_id:
                withdrawn = each.model_copy(update={"version": 2, "withdrawn_at": tx.now})
                return each if each.withdrawn_at else await _store(tx, withdrawn)
    raise Problem("not_found", f"The award has no adjustment {shown(adjustment_id)}.")


async def _get(session: Session, owners: ParticipantScope, award_id: str) -> FullAward:
    if row := await session.row(awards_of(owners).where(awards.c.id == award_id)):
        return FullAward.model_validate_json(row["document"])
    raise Problem("not_found", f"There is no award {shown(award_id)}.")


async def _held_by_seller(tx: Transaction, caller: Caller, award_id: str) -> FullAward:
    award = await _get(tx, own_parties(caller), award_id)
    if award.seller not in own_parties(caller):
        raise Problem("forbidden", "Only the seller records what became of an award.")
    await tx.lock(f"award/{award.id}")
    return award


async def _record(
    tx: Transaction, caller: Caller, award_id: str, kind: AdjustmentKind, new: NewAdjustment
) -> AwardAdjusted:
    award = await _held_by_seller(tx, caller, award_id)
    if award.product not in PRODUCTS_OF[kind]:
        products = " or ".join(PRODUCTS_OF[kind])
        raise Problem("wrong_state", f"A {kind} is recorded only of {products} energy, and this is {award.product}.")
    span = Undelivered(new.start or award.delivery_start, new.end or award.delivery_end, new.mw or award.mw)
    _check_span(award, span, await adjustments_to(tx, [award.id]))
    if kind == "failure_to_take" and span.start > tx.now:
        raise Problem.about("wrong_state", "start", "is still to come, so the buyer cannot have failed yet")
    paid, owed = buy_back(span, award.price) if kind == "failure_to_take" else (None, None)
    adjusted = AwardAdjusted(
        **award.model_dump(include={"auction", "seller", "buyer"}),
        **span._asdict(),
        id=str(uuid.uuid4()),
        version=1,
        award=award.id,
        kind=kind,
        mwh=span.mwh,
        reason=new.reason,
        buy_back_amount=paid,
        owed_by_buyer=owed,
        recorded_at=tx.now,
        recorded_by=caller.subject,
    )
    return await _store(tx, adjusted)


def _check_span(award: FullAward, span: Undelivered, earlier: list[AwardAdjusted]) -> None:
    if len(earlier) >= _MOST_ADJUSTMENTS:
        raise Problem("limit_reached", f"The award already has {_MOST_ADJUSTMENTS} adjustments.")
    for field, moment in (("start", span.start), ("end", span.end)):
        if moment.second or moment.microsecond:
            raise FieldError(field, "is not on the minute")
        if not award.delivery_start <= moment <= award.delivery_end:
            delivery = f"{award.delivery_start.isoformat()} to {award.delivery_end.isoformat()}"
            raise FieldError(field, f"is outside the award's delivery, {delivery}")
    if span.end <= span.start:
        raise FieldError("end", "must be after the start")
    in_force = [Undelivered(each.start, each.end, each.mw) for each in earlier if not each.withdrawn_at]
    if span.mw > (left := award.mw - peak_mw(in_force, span.start, span.end)):
        raise FieldError("mw", f"is {span.mw:,}, but only {left:,} MW of the award is left through that time")


async def _store(tx: Transaction, adjusted: AwardAdjusted) -> AwardAdjusted:
    await tx.upsert(adjustments, [{"id": adjusted.id, "award": adjusted.award, "document": adjusted.model_dump_json()}])
    tx.publish(adjusted)
    return adjusted
