"""Who is notified. A party learns its own counterparties, and nothing of who else took part (§4.2.5, §5.5.1)."""

from collections import defaultdict

from fastapi import APIRouter

from seem_common.auction.views import FullAward, OwnAward
from seem_common.auth.tokens import AUCTION_OVERSEERS, Role
from seem_common.bus.envelope import Event
from seem_common.events.auction import (
    AuctionDecided,
    AuctionInquiryReceived,
    AuctionOrder,
    AuctionOrderChanged,
    AwardAdjusted,
    ChargeInvoiced,
    ChargeStatementPosted,
)
from seem_common.runtime import Transaction
from seem_common.service import Handler, Service
from seem_notifier.auction.payloads import (
    AdjustmentPayload,
    AuctionInquiryPayload,
    AuctionOrderPayload,
    AuctionOutcomePayload,
    AuctionResultPayload,
    CreditLimitedPayload,
    InvoicePayload,
    PriceFlagPayload,
    RefundPayload,
)
from seem_notifier.audiences import of_participant, of_role
from seem_notifier.feed import Notification, notify

_MONITOR = of_role(Role.AUCTION_MONITOR)


async def _notify_order(tx: Transaction, changed: AuctionOrderChanged) -> None:
    order = changed.order
    if order.status == "withdrawn":
        type_ = "auction_order.withdrawn"
    elif order.version == 1:
        type_ = "auction_order.accepted"
    else:
        type_ = "auction_order.changed"
    data = AuctionOrderPayload.model_validate(order)
    notify(tx, [Notification(of_participant(order.participant), type_, f"{order.id} {order.version}", data)])


async def _notify_result(tx: Transaction, decided: AuctionDecided) -> None:
    auction = decided.auction
    outcome = AuctionOutcomePayload(
        auction=auction.id,
        kind=auction.kind,
        product=auction.product,
        delivery_start=auction.delivery_start,
        delivery_end=auction.delivery_end,
        outcome=decided.outcome,
        decided_at=decided.decided_at,
        clearing_price=decided.clearing_price,
    )
    orders: defaultdict[str, list[AuctionOrder]] = defaultdict(list)
    awards: defaultdict[str, list[OwnAward]] = defaultdict(list)
    for order in decided.orders:
        orders[order.participant].append(order)
    for award in FullAward.all_in(decided):
        for party in (award.seller, award.buyer):
            awards[party].append(OwnAward.of(award, party))
    for party, own_orders in orders.items():
        credit_limited = [
            CreditLimitedPayload(order=order.id, block=n)
            for order in own_orders
            for n, block in enumerate(order.blocks, 1)
            if block.reason == "credit"
        ]
        data = AuctionResultPayload.model_validate(
            {**vars(outcome), "awards": awards[party], "credit_limited": credit_limited, "orders": own_orders}
        )
        notify(tx, [Notification(of_participant(party), "auction.result", decided.key, data, is_urgent=True)])
    if decided.outcome != "cleared":
        for role in AUCTION_OVERSEERS:
            notify(tx, [Notification(of_role(role), "auction.not_cleared", decided.key, outcome, is_urgent=True)])
    if decided.price_flag:
        flag = PriceFlagPayload.model_validate({**vars(outcome), **vars(decided.price_flag)})
        notify(tx, [Notification(_MONITOR, "auction.price_flagged", decided.key, flag)])


async def _notify_inquiry(tx: Transaction, received: AuctionInquiryReceived) -> None:
    data = AuctionInquiryPayload.model_validate(received)
    notify(tx, [Notification(_MONITOR, "auction.inquiry_received", received.key, data)])


async def _notify_adjustment(tx: Transaction, adjusted: AwardAdjusted) -> None:
    if adjusted.withdrawn_at:
        type_ = "award.adjustment_withdrawn"
    elif adjusted.kind == "curtailment":
        type_ = "award.curtailed"
    else:
        type_ = "award.not_taken"
    data = AdjustmentPayload.model_validate(adjusted)
    for party in (adjusted.seller, adjusted.buyer):
        notify(tx, [Notification(of_participant(party), type_, adjusted.id, data, is_urgent=True)])


async def _notify_invoice(tx: Transaction, invoice: ChargeInvoiced) -> None:
    data = InvoicePayload.model_validate(invoice)
    notify(tx, [Notification(of_participant(invoice.participant), "auction_charge.invoiced", invoice.id, data)])


async def _notify_refunds(tx: Transaction, statement: ChargeStatementPosted) -> None:
    for refund in statement.refunds:
        data = RefundPayload.model_validate({**vars(refund), "year": statement.year, "refund_on": statement.refund_on})
        notify(tx, [Notification(of_participant(refund.participant), "auction_charge.refunded", statement.key, data)])


_NOTIFYING: dict[type[Event], Handler] = {
    AuctionOrderChanged: _notify_order,
    AuctionDecided: _notify_result,
    AuctionInquiryReceived: _notify_inquiry,
    AwardAdjusted: _notify_adjustment,
    ChargeInvoiced: _notify_invoice,
    ChargeStatementPosted: _notify_refunds,
}

PART = Service("notifier", [], APIRouter(), handlers=_NOTIFYING, only_when_new=_NOTIFYING.keys())
