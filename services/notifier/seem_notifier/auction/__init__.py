"""The notifier's part in the Energy Auction."""

AUCTION_TYPES = [
    "auction_order.accepted",
    "auction_order.changed",
    "auction_order.withdrawn",
    "auction.result",
    "auction.not_cleared",
    "auction.price_flagged",
    "auction.inquiry_received",
    "award.curtailed",
    "award.not_taken",
    "award.adjustment_withdrawn",
    "auction_charge.invoiced",
    "auction_charge.refunded",
]
