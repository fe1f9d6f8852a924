"""The payload that each type of notification carries. Where there are two, the reader's role decides."""

from seem_notifier import payloads
from seem_notifier.auction import payloads as auction

_TYPES_OF_PAYLOAD: dict[type[payloads.Payload], str] = {
    payloads.OrderPayload: "order.saved order.accepted order.changed order.cancelled",
    payloads.OrderResultPayload: "order.cleared order.partly_cleared order.uncleared order.error order.unsubmitted",
    payloads.MatchPayload: "exchange.matched",
    **dict.fromkeys(
        [payloads.PartyExecutionPayload, payloads.ExecutionPayload],
        "exchange.executed exchange.curtailed exchange.not_executed exchange.not_submitted",
    ),
    payloads.IntervalTotalsPayload: "interval.within_gap",
    payloads.IntervalPayload: "interval.missed interval.within_gap",
    payloads.EligibilityPayload: "profile.excluded profile.restored",
    payloads.AuditFailurePayload: "audit.failed",
    payloads.HistoryEditPayload: "audit.history_edited",
    payloads.InquiryPayload: "audit.inquiry_received",
    payloads.SlowSolvePayload: "audit.slow_solve",
    payloads.AuditReportPayload: "audit.report_posted",
    payloads.AccessPayload: "access.changed",
    payloads.NoticePayload: "notice.posted notice.changed notice.withdrawn",
    payloads.ArchivePayload: "report.posted",
    payloads.AlarmPayload: "alarm.raised alarm.cleared",
    payloads.RestoredPayload: "feed.restored",
    payloads.WebhookDisabledPayload: "webhook.disabled",
    payloads.LimitReachedPayload: "limit_reached",
    payloads.PingPayload: "ping",
    auction.AuctionOrderPayload: "auction_order.accepted auction_order.changed auction_order.withdrawn",
    auction.AuctionResultPayload: "auction.result",
    auction.AuctionOutcomePayload: "auction.not_cleared",
    auction.PriceFlagPayload: "auction.price_flagged",
    auction.AuctionInquiryPayload: "auction.inquiry_received",
    auction.AdjustmentPayload: "award.curtailed award.not_taken award.adjustment_withdrawn",
    auction.InvoicePayload: "auction_charge.invoiced",
    auction.RefundPayload: "auction_charge.refunded",
}

PAYLOADS: dict[str, list[type[payloads.Payload]]] = {}
for _payload, _types in _TYPES_OF_PAYLOAD.items():
    for _type in _types.split():
        PAYLOADS.setdefault(_type, []).append(_payload)
