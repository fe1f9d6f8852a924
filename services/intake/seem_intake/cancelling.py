"""Taking a company's orders, or one account's, off both markets at once."""

from collections.abc import Sequence

from seem_common.events.auction import AuctionOrder
from seem_common.market_state.gate import hold_gate
from seem_common.runtime import Transaction
from seem_intake.auction import placing as auction
from seem_intake.auction.tables import orders as auction_orders
from seem_intake.order_limits import hold_participants
from seem_intake.tasks import CancelAll, start_task


async def cancel_everything(
    tx: Transaction, participants: Sequence[str], by: str, explanation: str, last_changed_by: str | None = None
) -> None:
    """The nearest thousand orders go in this transaction, and a stored task takes the rest."""
    await hold_gate(tx)
    await hold_participants(tx, participants)  # orders in flight commit first, and are cancelled with the rest
    await auction.hold(tx, *participants)
    now = await tx.runtime.clock.now()  # one of those may be younger than this transaction
    task = CancelAll(
        participants=tuple(participants), last_changed_by=last_changed_by, at=now, by=by, explanation=explanation
    )
    await start_task(tx, task)

    def cause(order: AuctionOrder) -> str | None:
        return explanation if last_changed_by in (None, order.changed_by) else None

    among = await auction.still_open(tx) & auction_orders.c.participant.in_(participants)
    await auction.withdraw_all(tx, among, by, cause)
