"""What each of the Energy Auction's notifications shows. The rules in `seem_notifier.payloads` hold here too."""

from datetime import date, datetime

from seem_market.money import Dollars
from seem_notifier.payloads import Payload


class BlockPayload(Payload):
    units: int
    price: Dollars
    in_full: bool
    awarded_units: int | None
    reason: str | None
    submitted_at: datetime | None


class AuctionOrderPayload(Payload):
    """`auction_order.accepted`, `auction_order.changed` and `auction_order.withdrawn`."""

    id: str
    version: int
    auction: str
    participant: str
    side: str
    dependent: bool
    blocks: tuple[BlockPayload, ...]
    status: str
    submitted_at: datetime
    changed_at: datetime
    changed_by: str
    client_order_id: str | None
    explanation: str | None


class AuctionOutcomePayload(Payload):
    """`auction.not_cleared`."""

    auction: str
    kind: str
    product: str
    delivery_start: datetime
    delivery_end: datetime
    outcome: str
    decided_at: datetime
    clearing_price: Dollars | None


class AwardPayload(Payload):
    """The side, the order and the block are the reader's own."""

    id: str
    auction: str
    kind: str
    product: str
    delivery_start: datetime
    delivery_end: datetime
    awarded_at: datetime
    seller: str
    buyer: str
    units: int
    mw: int
    mwh: int
    price: Dollars
    amount: Dollars
    side: str
    counterparty: str
    order: str
    block: int


class CreditLimitedPayload(Payload):
    """A block that got nothing for lack of credit."""

    order: str
    block: int  # its place in the order, from 1


class AuctionResultPayload(AuctionOutcomePayload):
    """`auction.result`, with only the reader's own awards and orders."""

    awards: tuple[AwardPayload, ...]
    credit_limited: tuple[CreditLimitedPayload, ...]
    orders: tuple[AuctionOrderPayload, ...]


class UnawardableBidPayload(Payload):
    participant: str
    order: str
    block: int
    obstacle: str


class PriceFlagPayload(AuctionOutcomePayload):
    """`auction.price_flagged`."""

    bids: tuple[UnawardableBidPayload, ...]
    price_without: Dollars | None


class AuctionInquiryPayload(Payload):
    """`auction.inquiry_received`."""

    id: int
    kind: str


class AdjustmentPayload(Payload):
    """`award.curtailed`, `award.not_taken` and `award.adjustment_withdrawn`."""

    id: str
    version: int
    award: str
    auction: str
    seller: str
    buyer: str
    kind: str
    start: datetime
    end: datetime
    mw: int
    mwh: Dollars
    reason: str
    buy_back_amount: Dollars | None
    owed_by_buyer: Dollars | None
    recorded_at: datetime
    recorded_by: str
    withdrawn_at: datetime | None


class InvoiceLinePayload(Payload):
    side: str
    rate: Dollars
    mwh: int
    amount: Dollars


class InvoicePayload(Payload):
    """`auction_charge.invoiced`."""

    id: str
    participant: str
    month: str
    issued_at: datetime
    issue_by: date
    mwh: int
    amount: Dollars
    lines: tuple[InvoiceLinePayload, ...]


class RefundPayload(Payload):
    """`auction_charge.refunded`."""

    year: int
    refund_on: date | None
    participant: str
    mwh: int
    principal: Dollars
    interest: Dollars
    amount: Dollars
