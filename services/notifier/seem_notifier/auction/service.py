"""What each party is told. It learns its own counterparties, and nothing of who else took part (§4.2.5, §5.5.1)."""

from collections import defaultdict

from fastapi import APIRouter

from seem_common.auction.views import FullAward, OwnAward
from seem_common.auth.tokens import AUCTION_OVERSEERS
from seem_common.bus.envelope import Event
from seem_common.events.auction import (
    AuctionDecided,
    AuctionOrder,
    AuctionOrderChanged,
    AwardAdjusted,
    ChargeInvoiced,
    ChargeStatementPosted,
)
from seem_common.runtime import Transaction
from seem_common.service import Handler, Service
from seem_notifier.audiences import of_participant, of_role
from seem_notifier.feed import Notification, notify


async def _tell_of_order(tx: Transaction, changed: AuctionOrderChanged) -> None:
    order = changed.order
    happening = "withdrawn" if order.status == "withdrawn" else "accepted" if order.version == 1 else "changed"
    key = f"{order.id} {order.version}"
    notify(tx, [Notification(of_participant(order.participant), f"auction_order.{happening}", key, order)])


async def _tell_of_result(tx: Transaction, decided: AuctionDecided) -> None:
    summary = {
        "auction": decided.auction.id,
        **decided.auction.model_dump(include={"kind", "product", "delivery_start", "delivery_end"}),
        **decided.model_dump(mode="json", include={"outcome", "decided_at", "clearing_price"}),
    }
    orders: defaultdict[str, list[AuctionOrder]] = defaultdict(list)
    awards: defaultdict[str, list[OwnAward]] = defaultdict(list)
    for order in decided.orders:
        orders[order.participant].append(order)
    for award in FullAward.all_in(decided):
        for party in (award.seller, award.buyer):
            awards[party].append(OwnAward.of(award, party))
    for party, own in orders.items():
        kept_out = [
            {"order": order.id, "block": n}
            for order in own
            for n, block in enumerate(order.blocks, 1)
            if block.reason == "credit"
        ]
        data = {**summary, "awards": awards[party], "credit_limited": kept_out, "orders": own}
        notify(tx, [Notification(of_participant(party), "auction.result", decided.key, data, is_urgent=True)])
    if decided.outcome != "cleared":
        overseers = map(of_role, AUCTION_OVERSEERS)
        notify(
            tx, (Notification(each, "auction.not_cleared", decided.key, summary, is_urgent=True) for each in overseers)
        )


async def _tell_of_adjustment(tx: Transaction, adjusted: AwardAdjusted) -> None:
    happening = "curtailed" if adjusted.kind == "curtailment" else "not_taken"
    type_ = f"award.{'adjustment_withdrawn' if adjusted.withdrawn_at else happening}"
    parties = map(of_participant, (adjusted.seller, adjusted.buyer))
    notify(tx, (Notification(party, type_, adjusted.id, adjusted, is_urgent=True) for party in parties))


async def _tell_of_invoice(tx: Transaction, invoice: ChargeInvoiced) -> None:
    notify(tx, [Notification(of_participant(invoice.participant), "auction_charge.invoiced", invoice.id, invoice)])


async def _tell_of_refunds(tx: Transaction, statement: ChargeStatementPosted) -> None:
    for refund in statement.refunds:
        data = statement.model_dump(include={"year", "refund_on"}) | refund.model_dump(mode="json")
        notify(tx, [Notification(of_participant(refund.participant), "auction_charge.refunded", statement.key, data)])


_NOTIFYING: dict[type[Event], Handler] = {
    AuctionOrderChanged: _tell_of_order,
    AuctionDecided: _tell_of_result,
    AwardAdjusted: _tell_of_adjustment,
    ChargeInvoiced: _tell_of_invoice,
    ChargeStatementPosted: _tell_of_refunds,
}

PART = Service("notifier", [], APIRouter(), handlers=_NOTIFYING, only_when_new=_NOTIFYING.keys())
