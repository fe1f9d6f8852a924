"""The administrative charge's rate, and the interest rates for its refunds (§8.1)."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated

from fastapi import Path, Query
from pydantic import BaseModel, BeforeValidator, Field
from sqlalchemy import insert, select

from seem_common.auction.scope import Administrator, Reader
from seem_common.auth.limits import count_change
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.events.auction import ChargeStatementPosted
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.routes import PUBLIC, api_router
from seem_common.runtime import Transaction
from seem_market.auction.charge import FIRST_RATE, MOST_YEARLY_RISE, Rates, highest_rate_from, rate_on
from seem_market.auction.schedule import Day
from seem_market.intervals import market_day
from seem_market.money import Dollars, LossFactor
from seem_market.values import FieldError, Value, exact_number, shown
from seem_reporting.api import RuntimeDep
from seem_reporting.auction.tables import charge_rates, interest_rates, statements

router = api_router("reporting", "auction")

LOCK = "auction-charge"


def _read_rate(value: object) -> Decimal:
    rate = exact_number(value)
    if not 0 <= rate <= 100 or rate != rate.quantize(FIRST_RATE):
        raise ValueError(f"{shown(rate)} is not a rate from 0 to 100 $/MWh, with at most four decimals")
    return rate.quantize(FIRST_RATE) + 0  # adding zero turns -0 into 0


Rate = Annotated[Dollars, BeforeValidator(_read_rate)]


class NewChargeRate(Value):
    rate: Rate = Field(description="In $/MWh, on each side of an award.")
    effective_from: Day = Field(description="It applies to auctions that close on or after this day.")


class ChargeRate(BaseModel):
    rate: Dollars
    effective_from: date | None = Field(description="Null for the first.")


class NewInterestRate(Value):
    annual_pct: LossFactor = Field(description="The yearly rate that FERC publishes for the quarter, in percent.")


class InterestRate(BaseModel):
    quarter: str
    annual_pct: Dollars
    set_at: datetime


async def read_rates(session: Session) -> Rates:
    """A later entry for the same day replaces the earlier."""
    rows = await session.rows(select(charge_rates).order_by(charge_rates.c.number))
    return {row["effective_from"]: row["rate"] for row in rows}


async def last_statement(session: Session) -> ChargeStatementPosted | None:
    document = await session.value(select(statements.c.document).order_by(statements.c.year.desc()).limit(1))
    return ChargeStatementPosted.model_validate_json(document) if document else None


async def add_rate(tx: Transaction, by: Caller, field: str, rate: Decimal, since: date, *, is_short: bool) -> None:
    rates = await read_rates(tx)
    if rates and since < max(rates):
        raise FieldError(field, f"a later rate, from {max(rates)}, is already on file; replace that one instead")
    earlier = {day: each for day, each in rates.items() if day < since}
    if rate > rate_on(earlier, since) and not is_short:
        raise FieldError(field, "the charge can rise only when the last yearly statement shows a shortfall")
    if rate > (highest := highest_rate_from(earlier, since)):
        raise FieldError(field, f"the charge can rise by at most ${MOST_YEARLY_RISE} in a year, so to ${highest}")
    await tx.execute(insert(charge_rates).values(effective_from=since, rate=rate, set_at=tx.now, set_by=by.subject))


@router.get("/public/auction-charges/rates", dependencies=[PUBLIC])
async def list_charge_rates(runtime: RuntimeDep) -> Page[ChargeRate]:
    async with runtime.read() as session:
        dated = [(None, FIRST_RATE), *sorted((await read_rates(session)).items())]
    return Page(items=[ChargeRate(effective_from=since, rate=rate) for since, rate in dated])


@router.post("/auction-charges/rates", status_code=201)
async def set_charge_rate(runtime: RuntimeDep, caller: Administrator, new: NewChargeRate) -> ChargeRate:
    """Change the charge from a day still to come."""
    async with runtime.write() as tx:
        await tx.lock(LOCK)
        if new.effective_from <= market_day(tx.now):
            raise FieldError("effective_from", "must be after today: the charge never changes for past awards")
        last = await last_statement(tx)
        is_short = bool(last and last.shortfall_carried_forward)
        await count_change(tx, caller)
        await add_rate(tx, caller, "rate", new.rate, new.effective_from, is_short=is_short)
    return ChargeRate(**vars(new))


@router.get("/auction-charges/interest-rates")
async def list_interest_rates(
    runtime: RuntimeDep, _caller: Reader, page: Annotated[PageQuery, Query()]
) -> Page[InterestRate]:
    return await read_page(
        runtime, select(interest_rates), [interest_rates.c.quarter], page, InterestRate.model_validate
    )


@router.put("/auction-charges/interest-rates/{quarter}")
async def set_interest_rate(
    runtime: RuntimeDep,
    caller: Administrator,
    quarter: Annotated[str, Path(pattern=r"^2[0-9]{3}-Q[1-4]$", examples=["2026-Q3"])],
    new: NewInterestRate,
) -> InterestRate:
    """A statement that is already posted keeps the interest that it had."""
    async with runtime.write() as tx:
        row = {"quarter": quarter, "annual_pct": new.annual_pct, "set_at": tx.now, "set_by": caller.subject}
        await tx.upsert(interest_rates, [row])
    return InterestRate.model_validate(row)
