"""The yearly statement of costs and recovery, with its refunds or its shortfall (§8.1.2, §8.1.3)."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated

from fastapi import Query
from pydantic import Field
from sqlalchemy import RowMapping, func, insert, select

from seem_common.auction.scope import Administrator, Reader, visible_parties
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.events.auction import ChargeInvoiced, ChargeRefund, ChargeStatementPosted
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, api_router
from seem_common.http.scope import ParticipantScope
from seem_common.observability.telemetry import alert
from seem_common.runtime import Runtime, Transaction
from seem_market.auction.charge import Collected, quarters, rate_on, refunds_of, statement_due_on
from seem_market.auction.credit import Amount
from seem_market.auction.schedule import Day
from seem_market.calendar import DAY
from seem_market.intervals import market_day
from seem_market.values import FieldError, Value
from seem_reporting.api import RuntimeDep
from seem_reporting.auction.invoices import OLDEST_UNINVOICED
from seem_reporting.auction.rates import LOCK, Rate, add_rate, last_statement, read_rates
from seem_reporting.auction.tables import awards, interest_rates, invoices, statements

router = api_router("reporting", "auction")
Paged = Annotated[PageQuery, Query()]

_NOTHING = Decimal("0.00")
_WARNING = 7 * DAY
_LATEST_REFUND = 366 * DAY


class NewStatement(Value):
    year: int = Field(gt=2000, lt=2990, strict=True)
    costs: Amount = Field(description="Of running the auction in that calendar year.")
    revised_rate: Rate | None = Field(default=None, description="From 15 February. By default, unchanged.")
    refund_on: Day | None = Field(default=None, description="Interest runs to this day. By default, today.")
    dry_run: bool = Field(default=False, description="Work it out, but post nothing.")


@router.post("/auction-charges/statements")
async def post_statement(runtime: RuntimeDep, caller: Administrator, new: NewStatement) -> ChargeStatementPosted:
    """Post a year's statement. It is final, so look at a dry run first."""
    async with runtime.dry_run() if new.dry_run else runtime.write() as tx:
        await tx.lock(LOCK)
        statement = await _state(tx, caller, new)
        row = {"year": new.year, "posted_by": caller.subject, "document": statement.model_dump_json()}
        await tx.execute(insert(statements).values(row))
        tx.publish(statement)
    return statement


@router.get("/auction-charges/statements")
async def list_statements(runtime: RuntimeDep, caller: Reader, page: Paged) -> Page[ChargeStatementPosted]:
    """With the refunds that you may see."""
    return await _page(runtime, page, visible_parties(caller))


@router.get("/public/auction-charges/statements", dependencies=[PUBLIC])
async def list_public_statements(runtime: RuntimeDep, page: Paged) -> Page[ChargeStatementPosted]:
    """Without the refunds, which would tell who took part."""
    return await _page(runtime, page, frozenset())


async def _page(runtime: Runtime, page: PageQuery, owners: ParticipantScope) -> Page[ChargeStatementPosted]:
    def view(row: RowMapping) -> ChargeStatementPosted:
        whole = ChargeStatementPosted.model_validate_json(row["document"])
        refunds = tuple(each for each in whole.refunds if owners is None or each.participant in owners)
        return whole.model_copy(update={"refunds": refunds})

    return await read_page(runtime, select(statements), [statements.c.year], page, view)


async def _next_year(session: Session) -> int | None:
    """Each year follows the last, since a shortfall is carried into it. The first is that of the first award."""
    if last := await last_statement(session):
        return last.year + 1
    first_award = await session.value(select(func.min(awards.c.closes_at)))
    return market_day(first_award).year if first_award else None


async def _check_year(tx: Transaction, year: int) -> None:
    expected, last = await _next_year(tx), await last_statement(tx)
    if last and year <= last.year:
        raise Problem.about("duplicate", "year", f"the statements up to {last.year} are already posted")
    if year >= market_day(tx.now).year:
        raise Problem.about("wrong_state", "year", f"{year} has not ended")
    if expected and year > expected:
        raise Problem.about("wrong_state", "year", f"the statement for {expected} comes first")
    oldest = await tx.value(OLDEST_UNINVOICED)
    if oldest and market_day(oldest).year <= year:
        raise Problem.about("wrong_state", "year", f"the invoices for {market_day(oldest):%Y-%m} are not yet issued")


async def _state(tx: Transaction, by: Caller, new: NewStatement) -> ChargeStatementPosted:
    await _check_year(tx, new.year)
    today, last = market_day(tx.now), await last_statement(tx)
    documents = await tx.values(select(invoices.c.document).where(invoices.c.month.startswith(f"{new.year}-")))
    issued = [ChargeInvoiced.model_validate_json(each) for each in documents]
    recovered = sum((each.amount for each in issued), _NOTHING)
    brought_forward = last.shortfall_carried_forward if last else _NOTHING
    balance, refund_on = recovered - new.costs - brought_forward, new.refund_on or today
    if not today <= refund_on <= today + _LATEST_REFUND:
        raise FieldError("refund_on", "must be today, or within the next year")
    refunds = await _refunds(tx, balance, issued, refund_on) if balance > 0 else []
    rate_from = max(statement_due_on(new.year), today + DAY)
    if new.revised_rate is not None:
        await add_rate(tx, by, "revised_rate", new.revised_rate, rate_from, is_short=balance < 0)
    return ChargeStatementPosted(
        year=new.year,
        due_on=statement_due_on(new.year),
        posted_at=tx.now,
        mwh=sum(each.mwh for each in issued),
        recovered=recovered,
        costs=new.costs,
        shortfall_brought_forward=brought_forward,
        shortfall_carried_forward=max(_NOTHING, -balance),
        overage=max(_NOTHING, balance),
        interest=sum((each.interest for each in refunds), _NOTHING),
        refund_on=refund_on if refunds else None,
        revised_rate=rate_on(await read_rates(tx), rate_from),
        revised_rate_from=rate_from,
        refunds=refunds,
    )


async def _refunds(
    session: Session, overage: Decimal, issued: Sequence[ChargeInvoiced], refund_on: date
) -> list[ChargeRefund]:
    collected = [Collected(each.participant, each.mwh, market_day(each.issued_at)) for each in issued]
    annual_pct = {row["quarter"]: row["annual_pct"] for row in await session.rows(select(interest_rates))}
    needed = quarters(min(each.day for each in collected), refund_on)
    if missing := [name for name, _, _ in needed if name not in annual_pct]:
        raise Problem("wrong_state", f"The refunds need an interest rate for {', '.join(missing)}. Enter those first.")
    return [
        ChargeRefund(**each._asdict(), amount=each.principal + each.interest)
        for each in refunds_of(overage, collected, annual_pct, refund_on)
    ]


async def watch_statements(runtime: Runtime) -> None:
    """Only the administrator knows the costs. So alert each day, from a week before a statement is due."""
    alerted_on: date | None = None

    async def look() -> None:
        nonlocal alerted_on
        if (today := market_day(await runtime.clock.now())) != alerted_on:
            async with runtime.read() as session:
                year = await _next_year(session)
            if year and today >= statement_due_on(year) - _WARNING:
                alert(runtime.name, "auction_statement_due", year=year)
                alerted_on = today

    await runtime.repeat(look, idle_s=30)
