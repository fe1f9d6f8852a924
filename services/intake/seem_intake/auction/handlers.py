"""Sealing auctions, recording their results, and following the register and the calendar."""

from collections.abc import AsyncIterator

from sqlalchemy import insert, select, update

from seem_common.auction.replicas import find_registration, read_schedule, store_version
from seem_common.auction.views import FullAward
from seem_common.bus.envelope import Event
from seem_common.db.keyset import scan_events
from seem_common.events.auction import (
    AuctionBook,
    AuctionDayChanged,
    AuctionDecided,
    AuctionOrder,
    AuctionParticipantChanged,
    AuctionsClosed,
    AuctionsSealed,
)
from seem_common.runtime import Runtime, Transaction
from seem_intake.auction import placing
from seem_intake.auction.credit import lines_at
from seem_intake.auction.placing import SUBMITTED
from seem_intake.auction.tables import credit_uses, orders, seals
from seem_market.auction.credit import credit_used, in_cents
from seem_market.auction.schedule import DAY_AHEAD_PRODUCTS


async def seal(tx: Transaction, closed: AuctionsClosed) -> None:
    """Wait for the writes in flight and freeze the books. If that was done before, publish the same seal."""
    await tx.lock(placing.GATE)
    if document := await tx.value(select(seals.c.document).where(seals.c.closes_at == closed.closes_at)):
        tx.publish(AuctionsSealed.model_validate_json(document))
        return
    books = [
        AuctionBook(auction=each, orders=map(placing.from_row, await tx.rows(SUBMITTED.filter_by(auction=each.id))))
        for each in closed.auctions
    ]
    sellers = {order.participant for book in books for order in book.orders if order.side == "offer"}
    credit = await lines_at(tx, closed.closes_at, sellers) if sellers else []
    sealed = AuctionsSealed(closes_at=closed.closes_at, books=books, credit=credit)
    await tx.execute(insert(seals).values(closes_at=closed.closes_at, document=sealed.model_dump_json()))
    tx.publish(sealed)


async def record_results(tx: Transaction, decided: AuctionDecided) -> None:
    for order in decided.orders:
        ended = update(orders).filter_by(id=order.id, status="submitted")
        await tx.execute(ended.values(status=order.status, document=order.model_dump_json()))
    uses = [
        each.model_dump(include={"auction", "awarded_at", "seller", "buyer", "mwh"})
        | {"award": each.id, "cents": in_cents(credit_used(each.mwh, each.price))}
        for each in FullAward.all_in(decided)
    ]
    if uses:
        await tx.insert_new(credit_uses, *uses)


async def follow_register(tx: Transaction, changed: AuctionParticipantChanged) -> None:
    await tx.lock(placing.GATE)
    await store_version(tx, changed)
    registered = await find_registration(tx, changed.code)

    def cause(order: AuctionOrder) -> str | None:
        barred = placing.why_barred(registered, order.side)
        return barred and f"The participant {barred[1]}."

    own = await placing.still_open(tx) & (orders.c.participant == changed.code)
    await placing.withdraw_all(tx, own, changed.changed_by, cause)


async def follow_calendar(tx: Transaction, changed: AuctionDayChanged) -> None:
    """An auction is called off only before it opens. But this copy can hear of that late, with orders taken."""
    await tx.lock(placing.GATE)
    await store_version(tx, changed)
    if not (schedule := await read_schedule(tx)).is_delivery_day(changed.day):
        called_off = orders.c.auction.in_([schedule.for_day(each, changed.day).id for each in DAY_AHEAD_PRODUCTS])
        await placing.withdraw_all(tx, called_off, changed.changed_by, lambda _: "The auction was called off.")


def stored_events(runtime: Runtime) -> AsyncIterator[Event]:
    return scan_events(runtime, {seals: AuctionsSealed})
