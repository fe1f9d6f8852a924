"""The list of auctions. It shows no orders and no prices."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from fastapi import Query
from pydantic import Field
from sqlalchemy import RowMapping, select

from seem_common.auction.replicas import read_schedule
from seem_common.auth.tokens import AUCTION_OVERSEERS, TRADING_STAFF, Role
from seem_common.events.auction import AuctionOutcome
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_market.auction.schedule import UNIT_MW, UNIT_MWH, Auction, AuctionId, Kind, Product
from seem_market.intervals import Instant
from seem_market.values import FieldError
from seem_scheduler.auction.tables import closed_auctions

router = api_router("scheduler", "auction")
RuntimeDep = Annotated[Runtime, runtime_of("scheduler")]
Status = Literal["scheduled", "open", "closed", "decided"]

_READERS = [allow(*TRADING_STAFF, Role.OPERATOR, *AUCTION_OVERSEERS)]
_USUAL_SPAN, _LONGEST_SPAN, _FURTHEST_AHEAD = timedelta(days=7), timedelta(days=32), timedelta(days=3660)


class AuctionQuery(PageQuery):
    status: Status | None = None
    kind: Kind | None = None
    product: Product | None = None
    closes_after: Instant | None = Field(
        default=None, description="Now, by default; but 7 days ago when `status` is `closed` or `decided`."
    )
    closes_by: Instant | None = Field(default=None, description="By default, 7 days after `closes_after`.")


class AuctionState(Auction):
    results_due: datetime = Field(serialization_alias="results_due_at")
    unit_mw: int
    unit_mwh: int
    status: Status
    outcome: AuctionOutcome | None
    decided_at: datetime | None


@router.get("/auctions", dependencies=_READERS)
async def list_auctions(runtime: RuntimeDep, query: Annotated[AuctionQuery, Query()]) -> Page[AuctionState]:
    """In the order in which they clear. `?status=open` gives those that take orders now."""
    now = await runtime.clock.now()
    after = query.closes_after or (now - _USUAL_SPAN if query.status in ("closed", "decided") else now)
    until = query.closes_by or after + _USUAL_SPAN
    if not timedelta(0) <= until - after <= _LONGEST_SPAN:
        raise FieldError("closes_by", f"must be within the {_LONGEST_SPAN.days} days after {after.isoformat()}")
    if until > now + _FURTHEST_AHEAD:
        raise FieldError("closes_by", f"must be within {_FURTHEST_AHEAD.days:,} days from now")
    async with runtime.read() as session:
        schedule = await read_schedule(session)
        rows = await session.rows(select(closed_auctions).where(closed_auctions.c.closes_at.between(after, until)))
    closed = {row["id"]: row for row in rows}
    auctions = schedule.closing(max(after, runtime.clock.started_at), until)
    states = (_state(each, closed.get(each.id), now) for each in auctions)
    wanted = query.model_dump(include={"status", "kind", "product"}, exclude_none=True)
    matching = [each for each in states if all(getattr(each, name) == value for name, value in wanted.items())]
    return page_of(matching, lambda each: f"{each.closes_at.isoformat()} {each.id}", query)


@router.get("/auctions/{auction}", dependencies=_READERS)
async def get_auction(runtime: RuntimeDep, auction: AuctionId) -> AuctionState:
    async with runtime.read() as session:
        schedule = await read_schedule(session)
        row = await session.row(select(closed_auctions).where(closed_auctions.c.id == auction))
    try:
        found = schedule.find(auction)
    except ValueError as error:
        raise Problem("not_found", f"{error}.") from None
    if found.closes_at <= runtime.clock.started_at:
        raise Problem("not_found", f"The auction {auction} would have closed before this market first ran.")
    return _state(found, row, await runtime.clock.now())


def _state(auction: Auction, row: RowMapping | None, now: datetime) -> AuctionState:
    outcome, decided_at = (row["outcome"], row["decided_at"]) if row else (None, None)
    status: Status = "scheduled" if now < auction.opens_at else "open"
    if row or now >= auction.closes_at:
        status = "decided" if outcome else "closed"
    return AuctionState(
        **vars(auction),
        results_due=auction.results_due_at,
        unit_mw=UNIT_MW[auction.kind],
        unit_mwh=UNIT_MWH[auction.kind],
        status=status,
        outcome=outcome,
        decided_at=decided_at,
    )
