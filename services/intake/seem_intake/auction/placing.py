"""Submitting, changing and withdrawing auction orders (§5.2, §5.3, §6.2, §6.3).

A writer holds the auction's gate shared, and then reads how far the seals go. The sealer holds it alone. So an order
is either acknowledged and in its auction, or refused. The lock is not the 15-minute market's, so neither waits for the
other.
"""

import uuid
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator
from sqlalchemy import ColumnElement, RowMapping, func, insert, select

from seem_common.auction.replicas import find_registration, read_schedule
from seem_common.auction.scope import acting_party, own_parties
from seem_common.auth.limits import AUCTION_BLOCKS
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.events.auction import AuctionBlock, AuctionOrder, AuctionOrderChanged, AuctionParticipantChanged
from seem_common.http.paging import Serial, where_given
from seem_common.http.problems import Problem
from seem_common.http.scope import ParticipantScope
from seem_common.runtime import Transaction
from seem_intake.auction.sizes import mw_of, value_of
from seem_intake.auction.tables import order_versions, orders, seals
from seem_intake.controls import read_controls
from seem_market.auction.orders import NOT_EMPTY, BlockTerms
from seem_market.auction.schedule import Auction, AuctionId
from seem_market.intervals import MARKET_ZONE
from seem_market.orders import Side
from seem_market.values import Code, FieldError, Value, shown

MOST_BLOCKS = 2_000
"""From one participant, on one side of one auction."""

GATE = "auction-gate"
LAST_SEALED = select(func.max(seals.c.closes_at))
SUBMITTED = select(orders).filter_by(status="submitted").order_by(orders.c.arrival)
_Blocks = Annotated[tuple[BlockTerms, ...], Field(max_length=MOST_BLOCKS), NOT_EMPTY]
_ONLY_OFFERS = "only an offer can be dependent"


class NewAuctionOrder(Value):
    auction: AuctionId = Field(examples=["firm_ld-2026-07-17", "non_firm-2026-07-15T20Z"])
    side: Side
    blocks: _Blocks
    dependent: bool = Field(default=False, description="A block is awarded only if all cheaper ones are awarded whole.")
    participant: Code | None = Field(default=None, description="An agent's principal.")
    client_order_id: Code | None = Field(default=None, description="Your own name for it. A repeat is refused.")

    @model_validator(mode="after")
    def _only_offers_depend(self) -> Self:
        if self.dependent and self.side == "bid":
            raise FieldError("dependent", _ONLY_OFFERS)
        return self


class AuctionOrderChange(Value):
    """What is left out stays as it is."""

    blocks: _Blocks | None = Field(default=None, description="These replace all its blocks.")
    dependent: bool | None = None
    version: Serial | None = Field(default=None, description="If given, the order must still be at this version.")


def from_row(row: RowMapping) -> AuctionOrder:
    return AuctionOrder.model_validate_json(row["document"])


async def get(session: Session, owners: ParticipantScope, order_id: str) -> AuctionOrder:
    if row := await session.row(where_given(orders, id=order_id, participant=owners)):
        return from_row(row)
    raise Problem("not_found", f"There is no auction order {shown(order_id)}.")


def why_barred(registered: AuctionParticipantChanged | None, side: Side) -> tuple[str, str] | None:
    """A problem's code, and words to follow the participant's name."""
    if registered is None or not (registered.is_bidder if side == "bid" else registered.is_offeror):
        return "not_registered", f"is not registered for the auction as {'a bidder' if side == 'bid' else 'an offeror'}"
    return ("not_admitted", "is suspended from the auction") if registered.status == "suspended" else None


async def hold(tx: Transaction, *participants: str) -> None:
    """Keep the gate open, and these participants' other writes waiting."""
    await tx.lock(GATE, shared=True)
    for participant in sorted(set(participants)):
        await tx.lock(f"auction-orders/{participant}")


async def place(tx: Transaction, caller: Caller, new: NewAuctionOrder) -> AuctionOrder:
    participant = acting_party(caller, new.participant)
    await hold(tx, participant)
    if barred := why_barred(await find_registration(tx, participant), new.side):
        raise Problem.about(barred[0], "participant", f"{shown(participant)} {barred[1]}")
    if new.client_order_id:
        named = select(orders.c.id).filter_by(participant=participant, client_order_id=new.client_order_id)
        if other := await tx.value(named):
            raise Problem.about("duplicate", "client_order_id", f"is already that of order {other}")
    order = AuctionOrder(
        **new.model_dump(exclude={"participant"}),
        id=str(uuid.uuid4()),
        version=1,
        participant=participant,
        status="submitted",
        submitted_at=tx.now,
        changed_at=tx.now,
        changed_by=caller.subject,
    )
    auction = await _open_auction(tx, new.auction)
    await _check_controls(tx, caller, order)
    await _check_room(tx, order, auction)
    return await store(tx, order, auction.closes_at)


async def change(tx: Transaction, caller: Caller, order_id: str, wanted: AuctionOrderChange) -> AuctionOrder:
    """A new or changed block gets a new time, and the others keep theirs. The same terms again are no change."""
    old = await _held(tx, caller, order_id)
    if old.status == "withdrawn":
        raise Problem("order_cancelled", "The order is withdrawn. Submit a new one.")
    auction = await _open_auction(tx, old.auction)
    _check_version(old, wanted.version)
    if wanted.dependent and old.side == "bid":
        raise FieldError("dependent", _ONLY_OFFERS)
    dependent = old.dependent if wanted.dependent is None else wanted.dependent
    blocks = [_terms_of(each) for each in wanted.blocks or old.blocks]
    if (dependent, blocks) == (old.dependent, [_terms_of(each) for each in old.blocks]):
        return old
    if dependent == old.dependent:
        blocks = _with_kept_times(blocks, old)
    # An order that keeps a block also keeps its place in a tie of time, so its new blocks must not tie.
    new_time = tx.now + timedelta.resolution if any(each.submitted_at for each in blocks) else tx.now
    order = next_version(tx, old, caller.subject, dependent=dependent, blocks=tuple(blocks), submitted_at=new_time)
    await _check_controls(tx, caller, order, mw_before=mw_of(old))
    await _check_room(tx, order, auction)
    return await store(tx, order, auction.closes_at)


def _terms_of(block: BlockTerms | AuctionBlock) -> AuctionBlock:
    return AuctionBlock(units=block.units, price=block.price, in_full=block.in_full)


def _with_kept_times(blocks: list[AuctionBlock], old: AuctionOrder) -> list[AuctionBlock]:
    """Each old block passes its time to at most one equal block, the earliest first."""
    times: defaultdict[AuctionBlock, list[datetime]] = defaultdict(list)
    for each in old.blocks:
        times[_terms_of(each)].append(each.submitted_at or old.submitted_at)
    for alike in times.values():
        alike.sort(reverse=True)
    return [each.model_copy(update={"submitted_at": times[each].pop()}) if times[each] else each for each in blocks]


async def withdraw(tx: Transaction, caller: Caller, order_id: str, version: int | None) -> AuctionOrder:
    old = await _held(tx, caller, order_id)
    if old.status == "withdrawn":
        return old
    auction = await _open_auction(tx, old.auction)
    _check_version(old, version)
    return await store(tx, next_version(tx, old, caller.subject, status="withdrawn"), auction.closes_at)


async def withdraw_all(
    tx: Transaction, among: ColumnElement[bool], by: str, cause: Callable[[AuctionOrder], str | None]
) -> None:
    """Those for which `cause` gives an explanation."""
    for row in await tx.rows(SUBMITTED.where(among)):
        order = from_row(row)
        if explanation := cause(order):
            await store(tx, next_version(tx, order, by, status="withdrawn", explanation=explanation), row["closes_at"])


async def still_open(tx: Transaction) -> ColumnElement[bool]:
    return orders.c.closes_at > await _closed_through(tx)


async def _closed_through(tx: Transaction) -> datetime:
    """The clock closes a bid period even if the seal is late, and a seal closes it even if this clock is behind."""
    last_sealed: datetime | None = await tx.value(LAST_SEALED)
    return max(tx.now, last_sealed or tx.now)


def next_version(tx: Transaction, old: AuctionOrder, by: str, **changes: object) -> AuctionOrder:
    return old.model_copy(update={**changes, "version": old.version + 1, "changed_at": tx.now, "changed_by": by})


async def store(tx: Transaction, order: AuctionOrder, closes_at: datetime) -> AuctionOrder:
    kept = {"id": order.id, "document": order.model_dump_json()}
    arrival = await tx.value(insert(order_versions).values(kept).returning(order_versions.c.number))
    indexed = order.model_dump(include={"auction", "participant", "side", "status", "client_order_id"})
    if any(block.submitted_at for block in order.blocks):  # a block that keeps its time keeps its place in a tie
        arrival = await tx.value(select(orders.c.arrival).filter_by(id=order.id))
    counts = {"block_count": len(order.blocks), "arrival": arrival}
    await tx.upsert(orders, [{**kept, **indexed, **counts, "closes_at": closes_at}])
    tx.publish(AuctionOrderChanged(order=order))
    return order


async def _held(tx: Transaction, caller: Caller, order_id: str) -> AuctionOrder:
    await hold(tx, (await get(tx, own_parties(caller), order_id)).participant)
    return await get(tx, None, order_id)  # as it stands now that the lock is ours


def _check_version(order: AuctionOrder, expected: int | None) -> None:
    if expected not in (None, order.version):
        raise Problem.about("stale_version", "version", f"the order is now at version {order.version}")


async def _open_auction(tx: Transaction, auction_id: str) -> Auction:
    try:
        auction = (await read_schedule(tx)).find(auction_id)
    except ValueError as error:
        raise FieldError("auction", str(error)) from None
    opens, closes = (
        f"{each.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}" for each in (auction.opens_at, auction.closes_at)
    )
    period = f"the bid period of {auction.id} is from {opens} to {closes}"
    if auction.closes_at <= await _closed_through(tx):
        raise Problem.about("gate_closed", "auction", f"{period}, and has closed")
    if tx.now < auction.opens_at:
        raise Problem.about("not_open_yet", "auction", f"{period}, and has not opened")
    return auction


async def _check_controls(tx: Transaction, caller: Caller, order: AuctionOrder, mw_before: int = 0) -> None:
    who = {"participant": order.participant, "agent": caller.as_agent_of(order.participant)}
    controls = await read_controls(tx, [who])
    controls.check_not_stopped(who)
    limits, prices = controls.limits_of(order.participant), [block.price for block in order.blocks]
    limits.check_order(order.side, mw_of(order), prices, value_of(order))
    if limits.max_interval_mw is not None and mw_of(order) > mw_before:
        alike = SUBMITTED.filter_by(auction=order.auction, participant=order.participant, side=order.side)
        others = map(from_row, await tx.rows(alike.where(orders.c.id != order.id)))
        limits.check_side_total(order.side, mw_of(order) + sum(map(mw_of, others)))


async def _check_room(tx: Transaction, order: AuctionOrder, auction: Auction) -> None:
    alike = order.model_dump(include={"auction", "participant", "side", "status"})
    others = await tx.rows(select(orders.c.id, orders.c.block_count).filter_by(**alike).where(orders.c.id != order.id))
    if others and order.side == "bid":
        cause = f"a bidder has one bid in an auction, and yours is {others[0]['id']}. Change that one, or withdraw it"
        raise Problem.about("duplicate", "auction", cause)
    if (total := len(order.blocks) + sum(row["block_count"] for row in others)) > MOST_BLOCKS:
        cause = f"your offers in this auction would have {total:,} blocks; the limit is {MOST_BLOCKS:,}"
        raise Problem.about("limit_reached", "blocks", cause)
    await AUCTION_BLOCKS.use(tx, f"{order.participant} {auction.id}", len(order.blocks), auction.closes_at)
