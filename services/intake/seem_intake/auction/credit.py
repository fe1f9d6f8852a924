"""Credit limits (§4.4.1), and the awards that use them until the seller marks them settled."""

from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field
from sqlalchemy import RowMapping, Select, func, insert, select, update

from seem_common.auction.replicas import find_registration
from seem_common.auction.scope import Party, Reader, acting_party, own_parties, visible_parties
from seem_common.auth.limits import CREDIT_CHANGES
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.db.newest import newest_of_each
from seem_common.events.auction import CreditLine
from seem_common.http.idempotency import TAKES_A_KEY, write_once
from seem_common.http.paging import Page, PageQuery, conditions, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_common.runtime import Transaction
from seem_intake.api import RuntimeDep
from seem_intake.auction.placing import hold
from seem_intake.auction.tables import credit_limits as limits
from seem_intake.auction.tables import credit_uses as uses
from seem_intake.turns import IN_TURN
from seem_market.auction.credit import Amount, in_dollars
from seem_market.auction.orders import NOT_EMPTY
from seem_market.auction.schedule import AuctionId
from seem_market.money import Dollars
from seem_market.values import Code, FieldError, Value, shown

router = api_router("intake", "auction")

_HIGHEST_LIMIT = 10**12  # so that years of use still add up within 64 bits of cents
_CENTS = select(func.coalesce(func.sum(uses.c.cents), 0)).filter_by(seller=limits.c.seller, buyer=limits.c.buyer)
_USED = _CENTS.where(uses.c.settled_at.is_(None)).scalar_subquery().label("used_cents")


class Principal(Value):
    participant: Code | None = Field(default=None, description="The seller, where an agent acts for it.")


class NewCreditLimit(Principal):
    limit: Amount = Field(description="In dollars, over all the auctions.")


class CreditQuery(Principal, PageQuery):
    buyer: Code | None = None


class CreditUseQuery(CreditQuery):
    auction: AuctionId | None = None
    settled: bool | None = None


class Release(Value):
    awards: Annotated[tuple[Code, ...], Field(max_length=1000), NOT_EMPTY]


class LimitChange(BaseModel):
    seller: str
    buyer: str
    limit: Dollars | None = Field(description="Null once it is taken away, so that the buyer is not eligible.")
    changed_at: datetime
    changed_by: str


class CreditLimit(LimitChange):
    used: Dollars = Field(description="By awards that are not yet settled.")
    available: Dollars


class CreditUse(BaseModel):
    award: str
    auction: str
    awarded_at: datetime
    seller: str
    buyer: str
    mwh: int
    amount: Dollars
    settled_at: datetime | None
    settled_by: str | None


@router.get("/credit-limits")
async def list_credit_limits(
    runtime: RuntimeDep, caller: Reader, query: Annotated[CreditQuery, Query()]
) -> Page[CreditLimit]:
    """The limits that a seller has set, with what is used of each. No buyer sees a limit on itself."""
    own = in_force(*conditions(limits, seller=visible_parties(caller, query.participant), buyer=query.buyer))
    return await read_page(runtime, own.add_columns(_USED), [limits.c.seller, limits.c.buyer], query, _limit_of)


@router.get("/credit-limits/history")
async def list_limit_changes(
    runtime: RuntimeDep, caller: Reader, query: Annotated[CreditQuery, Query()]
) -> Page[LimitChange]:
    own = where_given(limits, seller=visible_parties(caller, query.participant), buyer=query.buyer)
    return await read_page(runtime, own, [limits.c.number], query, LimitChange.model_validate)


@router.get("/credit-limits/uses")
async def list_credit_uses(
    runtime: RuntimeDep, caller: Reader, query: Annotated[CreditUseQuery, Query()]
) -> Page[CreditUse]:
    """A seller's awards, with the credit that each uses. `?settled=false` gives those that still use it."""
    own = where_given(uses, seller=visible_parties(caller, query.participant), buyer=query.buyer, auction=query.auction)
    if query.settled is not None:
        own = own.where(uses.c.settled_at.is_not(None) if query.settled else uses.c.settled_at.is_(None))
    return await read_page(runtime, own, [uses.c.awarded_at, uses.c.award], query, _use_of)


@router.post("/credit-limits/releases", response_model=Page[CreditUse], dependencies=IN_TURN, openapi_extra=TAKES_A_KEY)
async def release_credit(runtime: RuntimeDep, caller: Party, release: Release, request: Request) -> Response:
    """Mark awards settled, which frees their credit for auctions that close later. Doing so again changes nothing."""
    return await write_once(runtime, request, lambda tx: _release(tx, caller, release))


@router.put("/credit-limits/{buyer:path}", dependencies=IN_TURN)
async def set_credit_limit(runtime: RuntimeDep, caller: Party, buyer: Code, new: NewCreditLimit) -> CreditLimit:
    """Make a bidder eligible, or change its limit. This applies to every auction that has not yet closed."""
    async with runtime.write() as tx:
        return await set_limit(tx, caller, new.participant, buyer, new.limit)


@router.delete("/credit-limits/{buyer:path}", dependencies=IN_TURN)
async def remove_credit_limit(
    runtime: RuntimeDep, caller: Party, buyer: Code, query: Annotated[Principal, Query()]
) -> CreditLimit:
    """Sell no more to a bidder. What it has used stays used, should it get a limit again."""
    async with runtime.write() as tx:
        return await set_limit(tx, caller, query.participant, buyer, None)


async def set_limit(tx: Transaction, by: Caller, named: str | None, buyer: str, limit: Decimal | None) -> CreditLimit:
    seller = acting_party(by, named)
    await hold(tx, seller)
    newest = select(limits, _USED).filter_by(seller=seller, buyer=buyer).order_by(limits.c.number.desc()).limit(1)
    old = await tx.row(newest)
    if limit is not None:
        if limit > _HIGHEST_LIMIT:
            raise FieldError("limit", f"is over the highest that can be set, ${_HIGHEST_LIMIT:,}")
        await _check_parties(tx, seller, buyer)
    elif old is None:
        raise Problem("not_found", f"{shown(seller)} has no limit for {shown(buyer)}.")
    if old is None or old["limit"] != limit:
        if limit is not None:  # a seller can always stop selling to a buyer
            await CREDIT_CHANGES.use(tx, seller)
        stamp = {"changed_at": tx.now, "changed_by": by.subject}
        await tx.execute(insert(limits).values(seller=seller, buyer=buyer, limit=limit, **stamp))
    return _limit_of((await tx.rows(newest))[0])


async def _check_parties(session: Session, seller: str, buyer: str) -> None:
    selling, buying = await find_registration(session, seller), await find_registration(session, buyer)
    if not (selling and selling.is_offeror):
        raise Problem.about("not_registered", "participant", f"{shown(seller)} is not registered as an offeror")
    if seller == buyer:
        raise FieldError("buyer", "nobody trades with itself")
    if not (buying and buying.is_bidder):
        raise FieldError("buyer", f"{shown(buyer)} is not a registered bidder")


async def _release(tx: Transaction, by: Caller, release: Release) -> Page[CreditUse]:
    await hold(tx, *own_parties(by))
    named = conditions(uses, award=frozenset(release.awards), seller=own_parties(by))
    settling = update(uses).where(*named, uses.c.settled_at.is_(None))
    await tx.execute(settling.values(settled_at=tx.now, settled_by=by.subject))
    found = {row["award"]: _use_of(row) for row in await tx.rows(select(uses).where(*named))}
    for n, award in enumerate(release.awards):
        if award not in found:
            raise Problem.about("not_found", f"awards[{n}]", f"{shown(award)} is not an award that you sold")
    return Page(items=[found[award] for award in dict.fromkeys(release.awards)])


async def lines_at(session: Session, closes_at: datetime, sellers: Collection[str]) -> list[CreditLine]:
    """As they stood at a close, however late the seal is."""
    released = _CENTS.where(uses.c.settled_at < closes_at).scalar_subquery().label("released_cents")
    query = in_force(limits.c.seller.in_(sorted(sellers)), at=closes_at).add_columns(released)
    rows = await session.rows(query.order_by(limits.c.seller, limits.c.buyer))
    return [CreditLine.model_validate({**row, "released": in_dollars(row["released_cents"])}) for row in rows]


def in_force(*among: Any, at: datetime | None = None) -> Select[*tuple[Any, ...]]:
    """The newest limit of each seller for each buyer, unless that one took it away."""
    earlier = [limits.c.changed_at < at] if at else []
    newest = newest_of_each([limits.c.seller, limits.c.buyer], [limits.c.number], *earlier)
    return newest.where(*among, limits.c.limit.is_not(None))


def _limit_of(row: RowMapping) -> CreditLimit:
    used = in_dollars(row["used_cents"])
    return CreditLimit.model_validate(
        {**row, "used": used, "available": max((row["limit"] or 0) - used, in_dollars(0))}
    )


def _use_of(row: RowMapping) -> CreditUse:
    return CreditUse.model_validate({**row, "amount": in_dollars(row["cents"])})
