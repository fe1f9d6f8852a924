"""Gives every sealed auction its one outcome, one auction at a time.

An outcome commits with the credit that its awards spend, and only if none was spent since its case was built. So
replicas need not take turns, and no dollar of credit is spent twice.
"""

import asyncio
from collections import Counter
from datetime import datetime

from pydantic import ValidationError
from sqlalchemy import delete, select

from seem_common.auction.views import FullAward
from seem_common.db.database import Session
from seem_common.events.auction import AuctionBook, AuctionDecided, AuctionsSealed
from seem_common.observability.telemetry import alert, log
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_engine.auction import worker
from seem_engine.auction.outcomes import Spent, StoredAuction, Verdict, announce, case_of
from seem_engine.auction.tables import credit_spent, outcomes, waiting
from seem_market.auction.case import AuctionCase, AuctionResult
from seem_market.auction.credit import credit_used, in_cents
from seem_market.values import describe

_POLL_S = 1.0
_CLOSING_LIMIT_S = 3600.0  # for all the auctions that close together
_MISSED = Verdict(outcome="missed", cause="There was no result by the time that it was due.")


@per_runtime
def _seal_came(_runtime: Runtime) -> asyncio.Event:
    return asyncio.Event()


async def store_seal(tx: Transaction, sealed: AuctionsSealed) -> None:
    """A seal that comes again means that somebody may have missed the outcome, so that is repeated too."""
    named = outcomes.c.auction.in_([book.auction.id for book in sealed.books])
    announced = await tx.values(select(outcomes.c.announcement).where(named))
    tx.publish(*map(AuctionDecided.model_validate_json, announced), again=True)
    if len(announced) < len(sealed.books):
        await tx.insert_new(waiting, {"closes_at": sealed.closes_at, "document": sealed.model_dump_json()})
        tx.after_commit.append(_seal_came(tx.runtime).set)


async def decide_auctions(runtime: Runtime) -> None:
    async def step() -> bool:
        async with runtime.read() as session:
            closings = await session.values(select(waiting.c.closes_at).order_by(waiting.c.closes_at).limit(50))
        due = runtime.job.due(closings)
        if due:
            await runtime.job.attempt(due[0], _decide_closing(runtime, due[0]), _CLOSING_LIMIT_S)
        return bool(due)

    await runtime.repeat(step, idle_s=_POLL_S, wake=_seal_came(runtime))


async def _decide_closing(runtime: Runtime, closes_at: datetime) -> None:
    async with runtime.read() as session:
        document = await session.value(select(waiting.c.document).filter_by(closes_at=closes_at))
    if document is None:  # another replica has decided them
        return
    sealed = await asyncio.to_thread(AuctionsSealed.model_validate_json, document)
    for book in sealed.books:
        if not await _decide(runtime, sealed, book):
            return
    async with runtime.write() as tx:
        await tx.execute(delete(waiting).filter_by(closes_at=closes_at))


async def _read_spent(session: Session) -> Spent:
    return {(row["seller"], row["buyer"]): row["cents"] for row in await session.rows(select(credit_spent))}


async def _decide(runtime: Runtime, sealed: AuctionsSealed, book: AuctionBook) -> bool:
    """False if it must be done again."""
    async with runtime.read() as session:
        if await session.value(select(outcomes.c.auction).filter_by(auction=book.auction.id)):
            return True
        spent = await _read_spent(session)
    case = None
    try:
        case = await asyncio.to_thread(case_of, book, sealed.credit, spent)
        verdict = await _clear(runtime, book, case)
    except ValidationError as error:
        verdict = Verdict(outcome="withheld", cause=f"The book cannot be cleared: {describe(error)[0]}")
    stored = StoredAuction(**vars(verdict), auction=book.auction, decided_at=await runtime.clock.now(), case=case)
    return await _store(runtime, stored, book, spent)


async def _clear(runtime: Runtime, book: AuctionBook, case: AuctionCase) -> Verdict:
    if not (case.offers and case.bids):  # nothing could trade, so it is no matter how late this is
        return Verdict(outcome="cleared", result=AuctionResult())
    if await runtime.clock.now() >= book.auction.results_due_at:
        return _MISSED
    return await worker.solve(case, runtime.settings.time_limit_s)


async def _store(runtime: Runtime, stored: StoredAuction, book: AuctionBook, spent: Spent) -> bool:
    def written(outcome: StoredAuction) -> tuple[AuctionDecided, dict[str, str]]:
        event = announce(outcome, book)
        documents = {"document": outcome.model_dump_json(), "announcement": event.model_dump_json()}
        return event, {"auction": book.auction.id, **documents}

    decided, row = await asyncio.to_thread(written, stored)
    async with runtime.write() as tx:
        await tx.lock("auction-credit")
        if await _read_spent(tx) != spent:
            return False
        if decided.clearing_price is not None and tx.now >= book.auction.results_due_at:  # nothing stale is traded
            decided, row = written(stored.model_copy(update={**vars(_MISSED), "decided_at": tx.now}))
        if not await tx.insert_new(outcomes, row):
            return True
        await _spend(tx, decided, spent)
        tx.publish(decided)
    log.info("auction_decided", service="engine", auction=book.auction.id, outcome=decided.outcome)
    if decided.outcome != "cleared":
        alert("engine", "auction_not_cleared", auction=book.auction.id, outcome=decided.outcome)
    return True


async def _spend(tx: Transaction, decided: AuctionDecided, spent: Spent) -> None:
    cents = Counter[tuple[str, str]]()
    for award in FullAward.all_in(decided):
        cents[award.seller, award.buyer] += in_cents(credit_used(award.mwh, award.price))
    totals = {pair: spent.get(pair, 0) + more for pair, more in cents.items()}
    await tx.upsert(credit_spent, [{"seller": s, "buyer": b, "cents": total} for (s, b), total in totals.items()])
