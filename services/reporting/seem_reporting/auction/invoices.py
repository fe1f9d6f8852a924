"""Monthly invoices for the administrative charge, on both sides of every award, delivered or not (§8.1.1, §8.2)."""

from collections import Counter, defaultdict
from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, Literal

from fastapi import Query
from pydantic import Field
from sqlalchemy import func, select, update

from seem_common.auction.replicas import read_schedule
from seem_common.auction.scope import Reader, visible_parties
from seem_common.events.auction import ChargeInvoiced, InvoiceLine
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.routes import api_router
from seem_common.runtime import Runtime, Transaction
from seem_market.auction.charge import invoice_by, rate_on
from seem_market.calendar import add_months
from seem_market.intervals import market_day
from seem_market.money import to_cents
from seem_market.postings import central
from seem_market.values import Code
from seem_reporting.api import RuntimeDep
from seem_reporting.auction.rates import LOCK, read_rates
from seem_reporting.auction.tables import awards, invoices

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


@router.get("/auction-charges/invoices")
async def list_invoices(
    runtime: RuntimeDep, caller: Reader, query: Annotated[InvoiceQuery, Query()]
) -> Page[ChargeInvoiced]:
    own = where_given(invoices, participant=visible_parties(caller, query.participant), month=query.month)
    read = ChargeInvoiced.model_validate_json
    return await read_page(runtime, own, list(invoices.primary_key), query, lambda row: read(row["document"]))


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
    for row in await tx.rows(due.returning(awards.c.closes_at, awards.c.seller, awards.c.buyer, awards.c.mwh)):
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
