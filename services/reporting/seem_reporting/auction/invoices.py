"""Monthly invoices for the administrative charge, on both sides of every award, delivered or not (§8.1.1, §8.2)."""

from collections import Counter, defaultdict
from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, Literal, Self

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import RowMapping, func, select, update

from seem_common.auction.replicas import read_schedule
from seem_common.auction.scope import Administrator, Reader, visible_parties
from seem_common.auth.limits import count_change
from seem_common.auth.tokens import Caller
from seem_common.events.auction import ChargeInvoiced, InvoiceLine
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_common.runtime import Runtime, Transaction
from seem_market.auction.charge import invoice_by, rate_on
from seem_market.auction.schedule import Day
from seem_market.calendar import add_months
from seem_market.intervals import market_day
from seem_market.money import to_cents
from seem_market.postings import central
from seem_market.values import Code, FieldError, Remark, Value, shown
from seem_reporting.api import RuntimeDep
from seem_reporting.auction.rates import LOCK, read_rates
from seem_reporting.auction.tables import awards, invoiced_awards, invoices

router = api_router("reporting", "auction")

OLDEST_UNINVOICED = select(func.min(awards.c.closes_at)).where(~awards.c.is_invoiced)
_ISSUED_AT = time(5)
_POLL_S = 2.0

_Volumes = Counter[tuple[Literal["sold", "bought"], Decimal]]


class InvoiceQuery(PageQuery):
    participant: Code | None = None
    month: str | None = Field(
        default=None, pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$", description="Of the awards: 2026-07."
    )
    paid: bool | None = None


class NewPayment(Value):
    paid_on: Day | None = Field(default=None, description="By default, today.")
    reference: Code | None = None


class Payment(BaseModel):
    paid_on: date
    reference: str | None
    recorded_at: datetime
    recorded_by: str


class Invoice(ChargeInvoiced):
    payment: Payment | None = Field(default=None, description="Null until it is marked as paid.")

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        payment = row["payment"] and Payment.model_validate_json(row["payment"])
        return cls.model_validate_json(row["document"]).model_copy(update={"payment": payment})


@router.get("/auction-charges/invoices")
async def list_invoices(runtime: RuntimeDep, caller: Reader, query: Annotated[InvoiceQuery, Query()]) -> Page[Invoice]:
    own = where_given(invoices, participant=visible_parties(caller, query.participant), month=query.month)
    if query.paid is not None:
        own = own.where(invoices.c.payment.is_not(None) if query.paid else invoices.c.payment.is_(None))
    return await read_page(runtime, own, list(invoices.primary_key), query, Invoice.from_row)


@router.put("/auction-charges/invoices/{invoice_id:path}/payment")
async def mark_paid(runtime: RuntimeDep, caller: Administrator, invoice_id: Remark, new: NewPayment) -> Invoice:
    async with runtime.write() as tx:
        today = market_day(tx.now)
        paid_on = new.paid_on or today
        payment = Payment(paid_on=paid_on, reference=new.reference, recorded_at=tx.now, recorded_by=caller.subject)
        invoice = await _set_payment(tx, caller, invoice_id, payment.model_dump_json())
        if not market_day(invoice.issued_at) <= paid_on <= today:
            raise FieldError(
                "paid_on", f"must be from the day of the invoice, {market_day(invoice.issued_at)}, to today"
            )
    return invoice


@router.delete("/auction-charges/invoices/{invoice_id:path}/payment")
async def mark_unpaid(runtime: RuntimeDep, caller: Administrator, invoice_id: Remark) -> Invoice:
    """For an invoice that was marked as paid in error."""
    async with runtime.write() as tx:
        return await _set_payment(tx, caller, invoice_id, None)


async def _set_payment(tx: Transaction, by: Caller, invoice_id: str, payment: str | None) -> Invoice:
    for row in await tx.rows(select(invoices).filter_by(month=invoice_id[: len("2026-07")])):
        if Invoice.from_row(row).id == invoice_id:
            await count_change(tx, by)
            key = {column.name: row[column.name] for column in invoices.primary_key}
            [changed] = await tx.rows(update(invoices).filter_by(**key).values(payment=payment).returning(invoices))
            return Invoice.from_row(changed)
    raise Problem("not_found", f"There is no invoice {shown(invoice_id)}.")


async def issue_invoices(runtime: Runtime) -> None:
    """On the month's first business day. An award that is heard of after that goes on a further invoice."""

    async def step() -> bool:
        async with runtime.read() as session:
            if (oldest := await session.value(OLDEST_UNINVOICED)) is None:
                return False
            calendar, month = (await read_schedule(session)).calendar, add_months(market_day(oldest), 0)
        if await runtime.clock.now() < central(calendar.business_day_of_month(add_months(month, 1), 1), _ISSUED_AT):
            return False
        async with runtime.write() as tx:
            await _invoice(tx, month, invoice_by(calendar, month))
        return True

    await runtime.repeat(step, idle_s=_POLL_S)


async def _invoice(tx: Transaction, month: date, issue_by: date) -> None:
    await tx.lock(LOCK)
    rates, name = await read_rates(tx), f"{month:%Y-%m}"
    due = update(awards).where(~awards.c.is_invoiced, awards.c.closes_at >= central(month))
    due = due.where(awards.c.closes_at < central(add_months(month, 1))).values(is_invoiced=True)
    volumes: defaultdict[str, _Volumes] = defaultdict(Counter)
    rows = await tx.rows(due.returning(*awards.c["id", "closes_at", "seller", "buyer", "mwh"]))
    never_invoiced = set(await tx.insert_new(invoiced_awards, *({"award": row["id"]} for row in rows)) if rows else ())
    for row in (row for row in rows if row["id"] in never_invoiced):
        rate = rate_on(rates, market_day(row["closes_at"]))
        volumes[row["seller"]]["sold", rate] += row["mwh"]
        volumes[row["buyer"]]["bought", rate] += row["mwh"]
    issued = Counter(await tx.values(select(invoices.c.participant).filter_by(month=name)))
    for participant, own in sorted(volumes.items()):
        key = {"month": name, "participant": participant, "number": issued[participant] + 1}
        invoice = _made(f"{name}-{participant}-{key['number']}", participant, name, own, tx.now, issue_by)
        tx.append(invoices, {**key, "document": invoice.model_dump_json()})
        tx.publish(invoice)


def _made(id_: str, participant: str, month: str, volumes: _Volumes, now: datetime, issue_by: date) -> ChargeInvoiced:
    lines = [
        InvoiceLine(side=side, rate=rate, mwh=mwh, amount=to_cents(rate * mwh))
        for (side, rate), mwh in sorted(volumes.items())
    ]
    return ChargeInvoiced(
        id=id_,
        participant=participant,
        month=month,
        issued_at=now,
        issue_by=issue_by,
        mwh=volumes.total(),
        amount=sum(line.amount for line in lines),
        lines=lines,
    )
