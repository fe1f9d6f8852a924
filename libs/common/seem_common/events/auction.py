"""The Energy Auction's events. Each holds all that its readers need, so none waits for another."""

from datetime import date
from typing import Literal

from seem_common.bus.envelope import Event
from seem_common.events.base import Contact, Record
from seem_market.auction.delivery import AdjustmentKind
from seem_market.auction.price_review import Obstacle
from seem_market.auction.schedule import Auction
from seem_market.intervals import Instant
from seem_market.money import Dollars
from seem_market.orders import Side

AuctionOutcome = Literal["cleared", "time_limit", "withheld", "missed"]
AuctionOrderStatus = Literal["submitted", "withdrawn", "awarded", "partly_awarded", "not_awarded"]
BlockReason = Literal["not_cleared", "no_price", "price", "credit", "unmatched"]


class AuctionParticipantChanged(Event):
    """A registration as it now stands."""

    type = "seem.auction-participant.changed.v1"
    topic = "seem.network.auction-participants"

    code: str
    version: int
    name: str
    is_bidder: bool
    is_offeror: bool
    contacts: tuple[Contact, ...]
    agreement_signed_on: date
    status: Literal["active", "suspended"]
    reason: str | None = None
    changed_at: Instant
    changed_by: str

    @property
    def key(self) -> str:
        return self.code


class AuctionDayChanged(Event):
    """The administrator's word on one day, in place of the standing calendar's."""

    type = "seem.auction-day.changed.v1"
    topic = "seem.scheduler.auctions"

    day: date
    version: int
    is_business_day: bool
    is_delivery_day: bool
    reason: str
    changed_at: Instant
    changed_by: str

    @property
    def key(self) -> str:
        return self.day.isoformat()


class _Closing(Event):
    closes_at: Instant

    @property
    def key(self) -> str:
        return self.closes_at.isoformat()


class AuctionsClosed(_Closing):
    """All the auctions that close at one moment, in the order in which they clear. It is repeated until they have."""

    type = "seem.auctions.closed.v1"
    topic = "seem.scheduler.auctions"

    auctions: tuple[Auction, ...]


class AuctionBlock(Record):
    units: int
    price: Dollars
    in_full: bool
    awarded_units: int | None = None
    reason: BlockReason | None = None
    """Why it got nothing."""
    submitted_at: Instant | None = None
    """Its time priority, if it was kept through a change to its order. Otherwise that is the order's."""


class AuctionOrder(Record):
    id: str
    version: int
    auction: str
    participant: str
    side: Side
    dependent: bool
    blocks: tuple[AuctionBlock, ...]
    status: AuctionOrderStatus
    submitted_at: Instant
    """Of its last change, which is the time priority of the blocks that the change made."""
    changed_at: Instant
    changed_by: str
    client_order_id: str | None = None
    explanation: str | None = None


class AuctionOrderChanged(Event):
    type = "seem.auction-order.changed.v1"
    topic = "seem.intake.auction-orders"

    order: AuctionOrder

    @property
    def key(self) -> str:
        return self.order.id


class AuctionBook(Record):
    auction: Auction
    orders: tuple[AuctionOrder, ...]
    """In the order in which they arrived."""


class CreditLine(Record):
    seller: str
    buyer: str
    limit: Dollars
    released: Dollars
    """All that the seller has ever released. The engine knows all that was ever used."""


class AuctionsSealed(_Closing):
    """Everything that was acknowledged before the close, and nothing else."""

    type = "seem.auctions.sealed.v1"
    topic = "seem.intake.auction-seals"

    books: tuple[AuctionBook, ...]
    credit: tuple[CreditLine, ...]


class AuctionAward(Record):
    id: str
    seller: str
    buyer: str
    offer: str
    offer_block: int
    bid: str
    bid_block: int
    units: int


class UnawardableBid(Record):
    participant: str
    order: str
    block: int
    obstacle: Obstacle


class PriceFlag(Record):
    """Bids that could not be awarded have moved the price. Only for the monitor."""

    bids: tuple[UnawardableBid, ...]
    price_without: Dollars | None


class AuctionDecided(Event):
    """An auction's one outcome, with every order that was in it."""

    type = "seem.auction.decided.v1"
    topic = "seem.engine.auctions"

    auction: Auction
    outcome: AuctionOutcome
    decided_at: Instant
    clearing_price: Dollars | None = None
    orders: tuple[AuctionOrder, ...] = ()
    awards: tuple[AuctionAward, ...] = ()
    price_flag: PriceFlag | None = None

    @property
    def key(self) -> str:
        return self.auction.id


class AwardAdjusted(Event):
    """Energy that was awarded and not delivered: a curtailment, or a buyer's failure to take it."""

    type = "seem.award.adjusted.v1"
    topic = "seem.reporting.auction-records"

    id: str
    version: int
    """2 once the seller has withdrawn it."""
    award: str
    auction: str
    seller: str
    buyer: str
    kind: AdjustmentKind
    start: Instant
    end: Instant
    mw: int
    mwh: Dollars
    reason: str
    buy_back_amount: Dollars | None
    owed_by_buyer: Dollars | None
    recorded_at: Instant
    recorded_by: str
    withdrawn_at: Instant | None = None

    @property
    def key(self) -> str:
        return self.award


class InvoiceLine(Record):
    side: Literal["sold", "bought"]
    rate: Dollars
    mwh: int
    amount: Dollars


class ChargeInvoiced(Event):
    """One participant's administrative charge for energy awarded in one month."""

    type = "seem.auction-charge.invoiced.v1"
    topic = "seem.reporting.auction-records"

    id: str
    participant: str
    month: str
    issued_at: Instant
    issue_by: date
    mwh: int
    amount: Dollars
    lines: tuple[InvoiceLine, ...]

    @property
    def key(self) -> str:
        return self.id


class ChargeRefund(Record):
    participant: str
    mwh: int
    principal: Dollars
    interest: Dollars
    amount: Dollars


class ChargeStatementPosted(Event):
    """A year's costs and recovery. All but its `refunds` is public."""

    type = "seem.auction-charge.stated.v1"
    topic = "seem.reporting.auction-records"

    year: int
    due_on: date
    posted_at: Instant
    mwh: int
    recovered: Dollars
    costs: Dollars
    shortfall_brought_forward: Dollars
    shortfall_carried_forward: Dollars
    overage: Dollars
    interest: Dollars
    refund_on: date | None
    revised_rate: Dollars
    revised_rate_from: date
    refunds: tuple[ChargeRefund, ...]

    @property
    def key(self) -> str:
        return str(self.year)


class AuctionInquiryReceived(Event):
    """A question or a complaint has entered the monitor's register."""

    type = "seem.auction-inquiry.received.v1"
    topic = "seem.reporting.auction-records"

    id: int
    kind: Literal["question", "complaint"]

    @property
    def key(self) -> str:
        return f"inquiry {self.id}"
