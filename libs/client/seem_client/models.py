"""What the market answers. `make client` writes this file from the OpenAPI document."""

import datetime as dt
from decimal import Decimal
from typing import Any

from pydantic import AwareDatetime, Field

from seem_client.base import Model


class Token(Model):
    access_token: str
    token_type: str = "Bearer"
    expires_in: int


class Fault(Model):
    field: str
    cause: str
    row: int | None = None
    column: str | None = None


class ProblemDocument(Model):
    type: str = "about:blank"
    title: str
    status: int
    code: str
    detail: str
    errors: list[Fault]


class Identity(Model):
    subject: str
    roles: list[str]
    entity: str | None
    participants: list[str]
    """Whom a trader acts for: its own entity, and its principals."""
    providers: list[str]
    """Whom transmission staff act for."""
    auction_parties: list[str] = Field(default_factory=list)
    """Whom a trader acts for in the Energy Auction."""


class ClockReading(Model):
    now: AwareDatetime
    market_day: dt.date
    first_open_interval: AwareDatetime
    next_gate_at: AwareDatetime
    halted: bool


class Halt(Model):
    id: int
    reason: str
    halted_at: AwareDatetime
    halted_by: str
    first_interval: AwareDatetime
    resumed_at: AwareDatetime | None
    resumed_by: str | None
    resumed_interval: AwareDatetime | None
    """The first interval that clears again."""


class IntervalRecord(Model):
    interval_start: AwareDatetime
    local_start: AwareDatetime
    """The same moment in Central Prevailing Time."""
    gate_at: AwareDatetime
    cutoff_at: AwareDatetime
    status: str
    outcome: str | None = None
    decided_at: AwareDatetime | None = None
    order_count: int | None = None
    exchange_count: int | None = None
    matched_mw: int | None = None
    within_gap: bool = False
    """Given only if true: the interval's result keeps the rules, but may not be the best one."""


class Parameters(Model):
    time_limit_s: float
    mip_gap: int | float | None = None
    """Relative: at 0.001 the search may stop once no result can be over 0.1% better. At 0 it proves the optimum."""
    at_time_limit: str = "no_matches"
    """With `best_found`, the best checked result so far is traded when the time limit passes."""
    version: int
    """0 until the administrator makes a change; the setting holds till then."""
    effective_from: AwareDatetime | None
    min_counterparties: int
    """A market rule that several services apply, so it is a setting."""


class Zone(Model):
    """One provider's system inside one balancing area."""

    code: str
    provider: str
    balancing_area: str


class Segment(Model):
    id: str
    zone: str
    por: str
    pod: str
    from_: list[str] = Field(alias="from")
    to: list[str]
    unlimited: bool = False
    inferred: bool = False
    """No provider has published this segment."""


class Interface(Model):
    """Segments that share one ATC limit."""

    id: str
    segments: list[str]
    posted_as: str | None = None


class Location(Model):
    """A source or a sink."""

    code: str
    zone: str


class Network(Model):
    note: str | None = None
    zones: list[Zone]
    segments: list[Segment]
    interfaces: list[Interface] = Field(default_factory=list)
    locations: list[Location]
    sink_only_loss_paths: list[list[str]] = Field(default_factory=list)


class MapVersion(Model):
    version: int
    effective_from: AwareDatetime
    changed_at: AwareDatetime
    path_count: int
    network: Network


class MapSummary(Model):
    version: int
    effective_from: AwareDatetime
    changed_at: AwareDatetime
    path_count: int


class Provider(Model):
    code: str
    zones: list[str]
    atc_option: int
    interfaces: list[str]


class ElementChanges(Model):
    added: list[str]
    removed: list[str]
    changed: list[str]


class MapDifference(Model):
    zones: ElementChanges
    segments: ElementChanges
    interfaces: ElementChanges
    locations: ElementChanges
    sink_only_loss_paths: ElementChanges


class MapChecks(Model):
    """None of these refuses a map, since a real one can have them."""

    dead_end_segments: list[str]
    """No path from a location to a location uses them."""
    unreachable_sources: list[str]
    """Locations with no path to one in another zone."""
    unreachable_sinks: list[str]
    """Locations with no path from one in another zone."""
    zones_without_internal_path: list[str] = Field(default_factory=list)
    """No trade within one of them is possible."""


class MapChange(Model):
    version: int
    effective_from: AwareDatetime
    changed_at: AwareDatetime
    path_count: int
    dry_run: bool
    replaces: int | None
    """The version that would otherwise apply at `effective_from`."""
    path_count_before: int
    difference: MapDifference
    checks: MapChecks
    warnings: list[str]
    """Scheduled versions that it supersedes, and participants that it affects."""


class MapChanges(Model):
    items: list[MapChange]
    """One for the map then in force, and one for each that is scheduled."""


class ContractPath(Model):
    rank: int
    interval_start: AwareDatetime
    segments: list[str]
    zones: list[str]
    losses: Decimal | None
    """$/MWh. Null if a provider has posted none, which closes the path."""
    seller_losses: Decimal | None
    buyer_losses: Decimal | None


class Contact(Model):
    name: str
    title: str | None = None
    email: str
    phone: str
    cell_phone: str | None = None


class FullRegistration(Model):
    """For overseers, the participant itself and its agents."""

    version: int
    effective_from: AwareDatetime
    changed_at: AwareDatetime
    code: str
    name: str | None
    status: str
    contacts: list[Contact]
    sources: list[str]
    sinks: list[str]
    missing: list[str]
    """What the application lacks."""
    warnings: list[str] = Field(default_factory=list)
    """What the administrator should check. It can trade meanwhile."""
    terminates_at: AwareDatetime | None = None
    security_admin: Contact | None
    confidential_readers: list[Contact]
    agreement_date: dt.date | None
    nfeets_agreements: list[str]
    enabling_agreements: list[str]
    affiliates: list[str]


class Registration(Model):
    version: int
    effective_from: AwareDatetime
    changed_at: AwareDatetime
    code: str
    name: str | None
    status: str
    contacts: list[Contact]
    sources: list[str]
    sinks: list[str]


class AcceptedOrder(Model):
    side: str
    location: str
    mw: int
    price: Decimal
    in_full: bool
    max_price: Decimal | None
    client_order_id: str | None
    """Your own name for the order. A repeat is refused, which makes a retry safe."""
    book: str | None
    strategy: str | None
    trader: str | None
    id: str
    version: int
    participant: str
    interval_start: AwareDatetime
    status: str
    matched_mw: int | None
    """Null until the interval is decided."""
    error: str | None
    """Why the order was left out, when its status is `error`."""
    reason: str | None
    """A code for why some of it did not clear."""
    explanation: str | None
    """In a sentence: why it did not clear, or why the market cancelled it."""
    created_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    agent: str | None
    """The entity that made the last change, if that was an agent."""
    request_id: str | None
    """The `X-Request-ID` of the last change."""
    warnings: list[str]
    """Why it cannot match as things stand, and what in it looks like a slip."""


class RowResult(Model):
    id: str | None
    problem: ProblemDocument | None


class BatchResult(Model):
    accepted: int
    refused: int
    items: list[RowResult]
    """For each order in turn: its new id, or why it was refused."""
    warnings: list[str]


class OrderRecord(Model):
    side: str
    location: str
    mw: int
    price: Decimal
    in_full: bool
    max_price: Decimal | None
    client_order_id: str | None
    """Your own name for the order. A repeat is refused, which makes a retry safe."""
    book: str | None
    strategy: str | None
    trader: str | None
    id: str
    version: int
    participant: str
    interval_start: AwareDatetime
    status: str
    matched_mw: int | None
    """Null until the interval is decided."""
    error: str | None
    """Why the order was left out, when its status is `error`."""
    reason: str | None
    """A code for why some of it did not clear."""
    explanation: str | None
    """In a sentence: why it did not clear, or why the market cancelled it."""
    created_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    agent: str | None
    """The entity that made the last change, if that was an agent."""
    request_id: str | None
    """The `X-Request-ID` of the last change."""


class AcceptedOrders(Model):
    items: list[OrderRecord]
    warnings: list[str]


class Cancelled(Model):
    cancelled: int
    ids: list[str]
    more: bool
    """One request cancels up to 10,000. If this is true, send another."""


class Sibling(Model):
    side: str
    hash: str


class PublicLink(Model):
    """What is signed. Its `digest` stands for the whole link, which cannot be guessed without its `salt_key`."""

    sequence: int
    interval_start: str
    outcome: str
    decided_at: str
    inputs_root: str | None
    """Of the Merkle tree over the orders and ATC. Null if none were solved."""
    seed_commitment: str | None
    """Null if the market did not commit to this seed in advance."""
    seed_secret: str | None
    seed: int | None
    previous_digest: str | None
    digest: str
    public_key: str | None
    signature: str | None
    """Null in a link from before the market began to sign."""


class Receipt(Model):
    record: dict[str, Any]
    """The order's terms, or the provider's ATC and losses, as solved."""
    salt: str
    path: list[Sibling]
    """The hashes that lead from the record up to the link's `inputs_root`."""
    link: PublicLink


class Skipped(Model):
    row: int
    reason: str
    column: str | None = None
    """The hour or step, if only that part of the row was skipped."""


class UploadedOrder(Model):
    side: str
    location: str
    mw: int
    price: Decimal
    in_full: bool
    max_price: Decimal | None
    client_order_id: str | None
    """Your own name for the order. A repeat is refused, which makes a retry safe."""
    book: str | None
    strategy: str | None
    trader: str | None
    id: str | None
    """Null for a new order in a dry run."""
    version: int
    participant: str
    interval_start: AwareDatetime
    status: str
    matched_mw: int | None
    """Null until the interval is decided."""
    error: str | None
    """Why the order was left out, when its status is `error`."""
    reason: str | None
    """A code for why some of it did not clear."""
    explanation: str | None
    """In a sentence: why it did not clear, or why the market cancelled it."""
    created_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    agent: str | None
    """The entity that made the last change, if that was an agent."""
    request_id: str | None
    """The `X-Request-ID` of the last change."""
    row: int
    action: str


class SideTotals(Model):
    mwh: int = 0
    dollars: Decimal | None = None
    """Each order's MWh times its own price."""


class Summary(Model):
    """The totals are of the file's orders, new or not, but without drafts."""

    new: int = 0
    changed: int = 0
    unchanged: int = 0
    cancelled: int = 0
    bids: SideTotals | None = None
    offers: SideTotals | None = None


class Uploaded(Model):
    dry_run: bool
    ignored_columns: list[str]
    sheet: str | None = None
    """The sheet that was read. Null for CSV."""
    sheets_not_read: list[str] = Field(default_factory=list)
    skipped_rows: list[int] = Field(default_factory=list)
    """Rows of which nothing was stored."""
    skipped: list[Skipped] = Field(default_factory=list)
    """Why each was skipped, with the parts of other rows."""
    warnings: list[str] = Field(default_factory=list)
    items: list[UploadedOrder]
    cancelled: list[OrderRecord] = Field(default_factory=list)
    """The orders that the file cancels."""
    summary: Summary | None = None


class Profile(Model):
    participant: str
    version: int = 0
    """0 until a profile is set."""
    effective_from: AwareDatetime | None = None
    changed_at: AwareDatetime | None = None
    changed_by: str | None = None
    agent: str | None = None
    counterparties: list[str] = Field(default_factory=list)
    affiliates: list[str] = Field(default_factory=list)
    no_sell_to: list[str] = Field(default_factory=list)
    no_buy_from: list[str] = Field(default_factory=list)
    price_cap_areas: list[str] = Field(default_factory=list)
    warnings: list[str]
    """What would keep your orders from matching at the next gate."""


class ProfileVersion(Model):
    participant: str
    version: int = 0
    """0 until a profile is set."""
    effective_from: AwareDatetime | None = None
    changed_at: AwareDatetime | None = None
    changed_by: str | None = None
    agent: str | None = None
    counterparties: list[str] = Field(default_factory=list)
    affiliates: list[str] = Field(default_factory=list)
    no_sell_to: list[str] = Field(default_factory=list)
    no_buy_from: list[str] = Field(default_factory=list)
    price_cap_areas: list[str] = Field(default_factory=list)


class CompanyControls(Model):
    max_order_mw: int | None = None
    max_interval_mw: int | None = None
    """On one side of one interval or auction."""
    max_bid_price: Decimal | None = None
    min_offer_price: Decimal | None = None
    max_order_value: Decimal | None = None
    """An order's MWh times its price, in dollars."""
    participant: str
    changed_at: AwareDatetime | None = None
    """When the limits were last set."""
    changed_by: str | None = None
    stopped_at: AwareDatetime | None = None
    """Null unless the company's trading is stopped."""
    stopped_by: str | None = None


class Switch(Model):
    expires_at: AwareDatetime | None = None
    """Null unless it is armed."""
    triggered_at: AwareDatetime | None = None
    """When it last ran out, and cancelled orders."""


class LossCharge(Model):
    provider: str
    payer: str
    amount: Decimal


class OwnExchange(Model):
    """It names every field that it shows, so that nothing of the other side's order can slip in."""

    id: str
    interval_start: AwareDatetime
    tag_deadline: AwareDatetime
    side: str
    order: str
    """Your own order."""
    client_order_id: str | None
    seller: str
    buyer: str
    source: str
    sink: str
    mw: int
    path: list[str]
    price: Decimal
    amount: Decimal
    benefit: Decimal
    """Your own benefit."""
    loss_charges: list[LossCharge]
    """The charges that you pay."""
    within_gap: bool = False
    """Given only if true: the interval's result keeps the rules, but may not be the best one."""


class FullExchange(Model):
    id: str
    offer: str
    bid: str
    offer_client_order_id: str | None
    bid_client_order_id: str | None
    seller: str
    buyer: str
    source: str
    sink: str
    mw: int
    path: list[str]
    price: Decimal
    amount: Decimal
    seller_benefit: Decimal
    buyer_benefit: Decimal
    loss_charges: list[LossCharge]
    interval_start: AwareDatetime
    tag_deadline: AwareDatetime
    network_version: int
    within_gap: bool = False
    """Given only if true: the interval's result keeps the rules, but may not be the best one."""


class Leg(Model):
    """The reservation of one segment."""

    segment: str
    provider: str
    customer: str
    status: str | None
    assignment_ref: str | None
    stranded: bool = False


class TagRecord(Model):
    exchange: str
    interval_start: AwareDatetime
    deadline: AwareDatetime
    status: str
    cause: str | None
    seller: str
    buyer: str
    source: str
    sink: str
    mw: int
    flowed_mwh: Decimal
    tag_id: str | None
    tag_status: str | None
    """The authority's word."""
    legs: list[Leg]
    changed_at: AwareDatetime


class ReservationRecord(Model):
    request_ref: str
    """Our own reference, as the node has it."""
    exchange: str
    interval_start: AwareDatetime
    segment: str
    provider: str
    customer: str
    mw: int
    status: str | None
    """The node's word. Null if it has given none."""
    assignment_ref: str | None
    comment: str | None
    stranded: bool
    """It is not needed and could not be withdrawn, so its provider should annul it."""
    exchange_status: str
    tag_id: str | None
    tag_status: str | None


class AtcAccepted(Model):
    count: int
    first_open_interval: AwareDatetime
    """Intervals before this one keep the values that they had."""
    warnings: list[str] = Field(default_factory=list)
    """Overrides that look like slips."""


class AtcRecord(Model):
    id: str
    interval_start: AwareDatetime
    posted_mw: int | None
    override_mw: int | None
    final_mw: int | None
    """What the interval clears on. Null is no limit."""
    posted_at: AwareDatetime | None = None
    posted_by: str | None = None
    override_at: AwareDatetime | None = None
    """Also of the change that cleared it."""
    override_by: str | None = None


class NodeState(Model):
    provider: str
    hour: AwareDatetime | None = None
    """The hour last asked for. Null before the first pull."""
    tries: int = 0
    """For that hour."""
    error: str | None = None
    """Why the last try failed or fell short. Null if it did not."""
    pulled_hour: AwareDatetime | None = None
    """The last hour that came whole."""
    pulled_at: AwareDatetime | None = None


class UploadedOverride(Model):
    id: str
    """A segment or an interface."""
    start: AwareDatetime
    end: AwareDatetime
    mw: int | None
    """Null clears the override."""
    row: int


class UploadedOverrides(Model):
    dry_run: bool
    ignored_columns: list[str]
    sheet: str | None = None
    """The sheet that was read. Null for CSV."""
    sheets_not_read: list[str] = Field(default_factory=list)
    skipped_rows: list[int] = Field(default_factory=list)
    """Rows of which nothing was stored."""
    skipped: list[Skipped] = Field(default_factory=list)
    """Why each was skipped, with the parts of other rows."""
    warnings: list[str] = Field(default_factory=list)
    items: list[UploadedOverride]


class AcceptedLosses(Model):
    provider: str
    version: int
    effective_from: AwareDatetime
    effective_until: AwareDatetime | None = None
    rate: Decimal | None
    factor_pct: Decimal | None
    changed_at: AwareDatetime
    changed_by: str
    withdrawn_at: AwareDatetime | None = None
    withdrawn_by: str | None = None
    warnings: list[str]


class LossesRecord(Model):
    provider: str
    version: int
    effective_from: AwareDatetime
    effective_until: AwareDatetime | None = None
    rate: Decimal | None
    factor_pct: Decimal | None
    changed_at: AwareDatetime
    changed_by: str
    withdrawn_at: AwareDatetime | None = None
    withdrawn_by: str | None = None


class AcceptedLossesBatch(Model):
    items: list[LossesRecord]
    warnings: list[str]


class LossesInForce(Model):
    provider: str
    interval_start: AwareDatetime
    rate: LossesRecord | None
    """The posting that gives the rate."""
    factor_pct: LossesRecord | None
    """The one that gives the factor. Without both, nothing trades."""


class UploadedPosting(Model):
    provider: str
    version: int
    effective_from: AwareDatetime
    effective_until: AwareDatetime | None = None
    rate: Decimal | None
    factor_pct: Decimal | None
    changed_at: AwareDatetime
    changed_by: str
    withdrawn_at: AwareDatetime | None = None
    withdrawn_by: str | None = None
    row: int


class UploadedLosses(Model):
    dry_run: bool
    ignored_columns: list[str]
    sheet: str | None = None
    """The sheet that was read. Null for CSV."""
    sheets_not_read: list[str] = Field(default_factory=list)
    skipped_rows: list[int] = Field(default_factory=list)
    """Rows of which nothing was stored."""
    skipped: list[Skipped] = Field(default_factory=list)
    """Why each was skipped, with the parts of other rows."""
    warnings: list[str] = Field(default_factory=list)
    items: list[UploadedPosting]


class AuctionState(Model):
    id: str
    kind: str
    product: str
    delivery_start: AwareDatetime
    delivery_end: AwareDatetime
    opens_at: AwareDatetime
    closes_at: AwareDatetime
    results_due_at: AwareDatetime
    unit_mw: int
    unit_mwh: int
    status: str
    outcome: str | None
    decided_at: AwareDatetime | None


class AuctionDayChanged(Model):
    """The administrator's word on one day, in place of the standing calendar's."""

    day: dt.date
    version: int
    is_business_day: bool
    is_delivery_day: bool
    reason: str
    changed_at: AwareDatetime
    changed_by: str


class CalendarDay(Model):
    day: dt.date
    is_business_day: bool
    is_delivery_day: bool
    holiday: str | None
    opens_at: AwareDatetime | None
    """Of the day-ahead auctions that deliver on this day."""
    closes_at: AwareDatetime | None
    edit: AuctionDayChanged | None


class AuctionParticipantChanged(Model):
    """A registration as it now stands."""

    code: str
    version: int
    name: str
    is_bidder: bool
    is_offeror: bool
    contacts: list[Contact]
    agreement_signed_on: dt.date
    status: str
    reason: str | None = None
    changed_at: AwareDatetime
    changed_by: str


class MonitorsStep(Model):
    text: str
    taken_at: AwareDatetime
    taken_by: str


class AuctionInquiry(Model):
    id: int = 0
    kind: str
    subject: str
    text: str
    raised_by: str
    entity: str | None
    received_at: AwareDatetime
    report: MonitorsStep | None = None
    """To the Commission. Only the monitor sees it."""
    answer: MonitorsStep | None = None


class AuctionBlock(Model):
    units: int
    price: Decimal
    in_full: bool
    awarded_units: int | None = None
    reason: str | None = None
    submitted_at: AwareDatetime | None = None


class AcceptedAuctionOrder(Model):
    id: str
    version: int
    auction: str
    participant: str
    side: str
    dependent: bool
    blocks: list[AuctionBlock]
    status: str
    submitted_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    client_order_id: str | None = None
    explanation: str | None = None
    warnings: list[str]


class AuctionOrder(Model):
    id: str
    version: int
    auction: str
    participant: str
    side: str
    dependent: bool
    blocks: list[AuctionBlock]
    status: str
    submitted_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    client_order_id: str | None = None
    explanation: str | None = None


class UploadedAuctionOrder(Model):
    id: str | None
    """Null for a new order in a dry run."""
    version: int
    auction: str
    participant: str
    side: str
    dependent: bool
    blocks: list[AuctionBlock]
    status: str
    submitted_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    client_order_id: str | None = None
    explanation: str | None = None
    rows: list[int]
    """Where each of its blocks is in the file."""
    action: str = "new"


class UploadedAuctionOrders(Model):
    dry_run: bool
    ignored_columns: list[str]
    sheet: str | None = None
    """The sheet that was read. Null for CSV."""
    sheets_not_read: list[str] = Field(default_factory=list)
    skipped_rows: list[int] = Field(default_factory=list)
    """Rows of which nothing was stored."""
    skipped: list[Skipped] = Field(default_factory=list)
    """Why each was skipped, with the parts of other rows."""
    warnings: list[str] = Field(default_factory=list)
    items: list[UploadedAuctionOrder]
    cancelled: list[AuctionOrder] = Field(default_factory=list)
    """The orders that the file withdraws."""
    summary: Summary | None = None


class CreditLimit(Model):
    seller: str
    buyer: str
    limit: Decimal | None
    """Null once it is taken away, so that the buyer is not eligible."""
    changed_at: AwareDatetime
    changed_by: str
    used: Decimal
    """By awards that are not yet settled."""
    available: Decimal


class LimitChange(Model):
    seller: str
    buyer: str
    limit: Decimal | None
    """Null once it is taken away, so that the buyer is not eligible."""
    changed_at: AwareDatetime
    changed_by: str


class CreditUse(Model):
    award: str
    auction: str
    awarded_at: AwareDatetime
    seller: str
    buyer: str
    mwh: int
    amount: Decimal
    settled_at: AwareDatetime | None
    settled_by: str | None


class UploadedLimits(Model):
    dry_run: bool
    ignored_columns: list[str]
    sheet: str | None = None
    """The sheet that was read. Null for CSV."""
    sheets_not_read: list[str] = Field(default_factory=list)
    skipped_rows: list[int] = Field(default_factory=list)
    """Rows of which nothing was stored."""
    skipped: list[Skipped] = Field(default_factory=list)
    """Why each was skipped, with the parts of other rows."""
    warnings: list[str] = Field(default_factory=list)
    items: list[CreditLimit]


class FullAward(Model):
    id: str
    auction: str
    kind: str
    product: str
    delivery_start: AwareDatetime
    delivery_end: AwareDatetime
    awarded_at: AwareDatetime
    seller: str
    buyer: str
    units: int
    mw: int
    mwh: int
    price: Decimal
    amount: Decimal
    offer: str
    offer_block: int
    """Its place in the order, from 1."""
    bid: str
    bid_block: int


class OwnAward(Model):
    id: str
    auction: str
    kind: str
    product: str
    delivery_start: AwareDatetime
    delivery_end: AwareDatetime
    awarded_at: AwareDatetime
    seller: str
    buyer: str
    units: int
    mw: int
    mwh: int
    price: Decimal
    amount: Decimal
    side: str
    counterparty: str
    order: str
    block: int
    """Its place in your order, from 1."""


class AwardAdjusted(Model):
    """Energy that was awarded and not delivered: a curtailment, or a buyer's failure to take it."""

    id: str
    version: int
    award: str
    auction: str
    seller: str
    buyer: str
    kind: str
    start: AwareDatetime
    end: AwareDatetime
    mw: int
    mwh: Decimal
    reason: str
    buy_back_amount: Decimal | None
    owed_by_buyer: Decimal | None
    recorded_at: AwareDatetime
    recorded_by: str
    withdrawn_at: AwareDatetime | None = None


class AwardDetails(Model):
    award: FullAward | OwnAward
    contacts: dict[str, list[Contact]]
    """Of both parties, who arrange delivery themselves."""
    adjustments: list[AwardAdjusted]


class InvoiceLine(Model):
    side: str
    rate: Decimal
    mwh: int
    amount: Decimal


class Payment(Model):
    paid_on: dt.date
    reference: str | None
    recorded_at: AwareDatetime
    recorded_by: str


class Invoice(Model):
    id: str
    participant: str
    month: str
    issued_at: AwareDatetime
    issue_by: dt.date
    mwh: int
    amount: Decimal
    lines: list[InvoiceLine]
    payment: Payment | None = None
    """Null until it is marked as paid."""


class ChargeRefund(Model):
    participant: str
    mwh: int
    principal: Decimal
    interest: Decimal
    amount: Decimal


class ChargeStatementPosted(Model):
    """A year's costs and recovery. All but its `refunds` is public."""

    year: int
    due_on: dt.date
    posted_at: AwareDatetime
    mwh: int
    recovered: Decimal
    costs: Decimal
    shortfall_brought_forward: Decimal
    shortfall_carried_forward: Decimal
    overage: Decimal
    interest: Decimal
    refund_on: dt.date | None
    revised_rate: Decimal
    revised_rate_from: dt.date
    refunds: list[ChargeRefund]


class InterestRate(Model):
    quarter: str
    annual_pct: Decimal
    set_at: AwareDatetime


class ColumnInfo(Model):
    name: str
    title: str
    kind: str
    """In JSON a `decimal` is a string, and a `time` has Central's offset."""
    unit: str | None
    total: str | None
    """What a group shows of it by default."""
    operators: list[str]
    """Those that a filter on it may use."""


class ReportInfo(Model):
    name: str
    title: str
    description: str
    path: str
    is_public: bool
    scope: str | None
    """The parameter that picks whose rows."""
    span: str
    """A range is widened to whole ones."""
    posted: str | None
    """When. Null for a report that is always up to date."""
    formats: list[str]
    key: list[str]
    columns: list[ColumnInfo]


class ReportPage(Model):
    report: str
    from_: dt.date = Field(alias="from")
    to: dt.date
    columns: list[ColumnInfo]
    items: list[dict[str, Any]]
    next: str | None
    """Send this as `cursor` for the next page. Null on the last."""


class Posting(Model):
    report: str
    period_start: AwareDatetime
    period_end: AwareDatetime
    revision: int
    is_latest: bool
    due_at: AwareDatetime
    posted_at: AwareDatetime
    reason: str | None
    """Why it was corrected. Null in the first revision."""
    row_count: int
    rows_sha256: str
    archive_sha256: str | None
    """Of the file that `format=zip` gives."""


class View(Model):
    columns: str | None = None
    """Names, between commas. In a group, a name may end in :sum, :mean, :min or :max."""
    filter: list[str] = Field(default_factory=list)
    """Each is COLUMN:OPERATOR:VALUE. Operators: eq, ne, lt, le, gt, ge, in, contains, empty."""
    sort: str | None = None
    """Names, between commas. A `-` in front sorts downward."""
    group_by: str | None = None
    """One row for each combination of these columns."""
    pivot: str | None = None
    """A column whose values become columns."""
    name: str


class Export(Model):
    id: str
    report: str
    format: str
    from_: dt.date = Field(alias="from")
    to: dt.date
    status: str
    percent: int
    """How far through the range it has read. It is 100 only when it is done."""
    rows_read: int
    """Before filters and groups."""
    size_bytes: int
    """So far."""
    sha256: str | None
    """Of the whole file."""
    error: str | None
    """Why it failed."""
    created_at: AwareDatetime
    expires_at: AwareDatetime
    file_path: str | None
    """Where to get the file. Null until it is done."""


class Step(Model):
    action: str
    text: str
    posting: str
    taken_at: AwareDatetime


class Duty(Model):
    duty: str
    due_on: dt.date
    done_on: dt.date | None
    is_overdue: bool
    """It is not done, and its day has passed."""


class Entry(Model):
    kind: str
    raised_by: str
    entity: str | None
    received_on: dt.date
    subject: str
    text: str
    is_complex: bool = False
    posting: str = "unposted"
    steps: list[Step] = Field(default_factory=list)
    concerns_administrator: bool | None = None
    id: int
    status: str
    duties: list[Duty]


class PostedInquiry(Model):
    """It never says who asked or complained."""

    id: int
    kind: str
    received_on: dt.date
    status: str
    posting: str | None
    """Of the subject and the text. All three are null if you may not read them."""
    subject: str | None
    text: str | None
    steps: list[Step]


class Document(Model):
    """A file that goes with a notice or a report. Its bytes stay in reporting."""

    number: int
    name: str
    size_bytes: int
    sha256: str


class WrittenReport(Model):
    id: int
    title: str
    text: str
    """Empty once it is withdrawn."""
    posting: str
    documents: list[Document]
    posted_at: AwareDatetime
    withdrawn_at: AwareDatetime | None


class WebhookWithSecret(Model):
    id: str
    audience: str
    """Such as `participant:P1` or `provider:TVA`."""
    entity: str | None
    """Who made it, which may be an agent."""
    url: str
    types: list[str]
    description: str | None
    created_at: AwareDatetime
    created_by: str
    disabled_at: AwareDatetime | None = None
    """When its listener answered 410."""
    secret: str
    """Shown only in this answer."""


class Webhook(Model):
    id: str
    audience: str
    """Such as `participant:P1` or `provider:TVA`."""
    entity: str | None
    """Who made it, which may be an agent."""
    url: str
    types: list[str]
    description: str | None
    created_at: AwareDatetime
    created_by: str
    disabled_at: AwareDatetime | None = None
    """When its listener answered 410."""


class Attempt(Model):
    at: AwareDatetime
    """Wall time."""
    seconds: float
    http_status: int | None = None
    error: str | None = None
    """Null if it was delivered."""
    pause_s: float | None = None
    """How long the webhook then rested, as its answer asked."""


class FeedEvent(Model):
    id: str
    """The same in the feed, in the `webhook-id` header, and in every retry."""
    type: str
    timestamp: AwareDatetime
    sequence: int | None
    """Its place in your feed, from 1. It jumps after a restore. Null for a ping."""
    data: dict[str, Any]


class Delivery(Model):
    number: int
    status: str
    next_attempt_at: AwareDatetime | None
    """Wall time."""
    attempts: list[Attempt]
    event: FeedEvent


class PublicKey(Model):
    public_key: str
    """Ed25519, in hexadecimal."""
    first_used_at: AwareDatetime


class Commitment(Model):
    interval_start: str
    commitment: str
    """The SHA-256 of the secret from which the interval's seed will come."""
    committed_at: str
    public_key: str
    signature: str


class PublicContact(Model):
    """Without the cell phone."""

    name: str
    title: str | None
    email: str
    phone: str


class Member(Model):
    code: str
    name: str | None
    contacts: list[PublicContact]
    providers: list[str]


class ListedParticipant(Model):
    code: str
    name: str | None
    status: str
    is_member: bool
    agreement_date: dt.date | None
    contacts: list[PublicContact]


class PublicNotice(Model):
    id: int
    title: str
    body: str
    category: str
    posted_at: AwareDatetime
    changed_at: AwareDatetime
    expires_at: AwareDatetime | None
    meeting_at: AwareDatetime | None = None
    meeting_place: str | None = None
    documents: list[Document] = Field(default_factory=list)


class ListedAuctionParticipant(Model):
    code: str
    name: str


class ChargeRate(Model):
    rate: Decimal
    effective_from: dt.date | None
    """Null for the first."""


class AccessPayload(Model):
    """`access.changed`."""

    action: str
    target: str
    entity: str | None
    description: str
    changed_at: AwareDatetime
    changed_by: str
    by_administrator: bool


class AlarmPayload(Model):
    """`alarm.raised` and `alarm.cleared`."""

    id: str
    service: str
    name: str
    subject: str
    cause: str
    remedy: str
    raised_at: AwareDatetime


class AuctionInquiryPayload(Model):
    """`auction.inquiry_received`."""

    id: int
    kind: str


class AuctionOutcomePayload(Model):
    """`auction.not_cleared`."""

    auction: str
    kind: str
    product: str
    delivery_start: AwareDatetime
    delivery_end: AwareDatetime
    outcome: str
    decided_at: AwareDatetime
    clearing_price: Decimal | None


class UnawardableBidPayload(Model):
    participant: str
    order: str
    block: int
    obstacle: str


class PriceFlagPayload(Model):
    """`auction.price_flagged`."""

    auction: str
    kind: str
    product: str
    delivery_start: AwareDatetime
    delivery_end: AwareDatetime
    outcome: str
    decided_at: AwareDatetime
    clearing_price: Decimal | None
    bids: list[UnawardableBidPayload]
    price_without: Decimal | None


class AwardPayload(Model):
    """The side, the order and the block are the reader's own."""

    id: str
    auction: str
    kind: str
    product: str
    delivery_start: AwareDatetime
    delivery_end: AwareDatetime
    awarded_at: AwareDatetime
    seller: str
    buyer: str
    units: int
    mw: int
    mwh: int
    price: Decimal
    amount: Decimal
    side: str
    counterparty: str
    order: str
    block: int


class CreditLimitedPayload(Model):
    """A block that got nothing for lack of credit."""

    order: str
    block: int


class BlockPayload(Model):
    units: int
    price: Decimal
    in_full: bool
    awarded_units: int | None
    reason: str | None
    submitted_at: AwareDatetime | None


class AuctionOrderPayload(Model):
    """`auction_order.accepted`, `auction_order.changed` and `auction_order.withdrawn`."""

    id: str
    version: int
    auction: str
    participant: str
    side: str
    dependent: bool
    blocks: list[BlockPayload]
    status: str
    submitted_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    client_order_id: str | None
    explanation: str | None


class AuctionResultPayload(Model):
    """`auction.result`, with only the reader's own awards and orders."""

    auction: str
    kind: str
    product: str
    delivery_start: AwareDatetime
    delivery_end: AwareDatetime
    outcome: str
    decided_at: AwareDatetime
    clearing_price: Decimal | None
    awards: list[AwardPayload]
    credit_limited: list[CreditLimitedPayload]
    orders: list[AuctionOrderPayload]


class InvoiceLinePayload(Model):
    side: str
    rate: Decimal
    mwh: int
    amount: Decimal


class InvoicePayload(Model):
    """`auction_charge.invoiced`."""

    id: str
    participant: str
    month: str
    issued_at: AwareDatetime
    issue_by: dt.date
    mwh: int
    amount: Decimal
    lines: list[InvoiceLinePayload]


class RefundPayload(Model):
    """`auction_charge.refunded`."""

    year: int
    refund_on: dt.date | None
    participant: str
    mwh: int
    principal: Decimal
    interest: Decimal
    amount: Decimal


class AuditFailurePayload(Model):
    """`audit.failed`."""

    run: int
    first_day: dt.date
    last_day: dt.date
    failures: dict[str, int]


class HistoryEditPayload(Model):
    """`audit.history_edited`."""

    interval_start: AwareDatetime
    faults: list[str]


class InquiryPayload(Model):
    """`audit.inquiry_received`."""

    id: int
    kind: str
    next_due_on: dt.date | None


class AuditReportPayload(Model):
    """`audit.report_posted`."""

    id: int
    title: str
    posting: str
    posted_at: AwareDatetime


class SolveTrialPayload(Model):
    participant: str
    orders: int
    in_full_orders: int
    without_orders_s: float | None
    without_in_full_s: float | None


class SlowSolvePayload(Model):
    """`audit.slow_solve`."""

    interval_start: AwareDatetime
    finding: str
    summary: str
    participants: list[str]
    solve_s: float | None
    whole_book_s: float | None
    trial_limit_s: float | None
    without_any_in_full_s: float | None
    trials: list[SolveTrialPayload]
    untried: list[str]


class AdjustmentPayload(Model):
    """`award.curtailed`, `award.not_taken` and `award.adjustment_withdrawn`."""

    id: str
    version: int
    award: str
    auction: str
    seller: str
    buyer: str
    kind: str
    start: AwareDatetime
    end: AwareDatetime
    mw: int
    mwh: Decimal
    reason: str
    buy_back_amount: Decimal | None
    owed_by_buyer: Decimal | None
    recorded_at: AwareDatetime
    recorded_by: str
    withdrawn_at: AwareDatetime | None


class LegPayload(Model):
    segment: str
    provider: str
    customer: str
    status: str | None
    assignment_ref: str | None
    stranded: bool


class PartyExecutionPayload(Model):
    """The same for the seller or the buyer, with every leg and its own order."""

    interval_start: AwareDatetime
    exchange: str
    version: int
    changed_at: AwareDatetime
    status: str
    cause: str | None
    seller: str
    buyer: str
    mw: int
    flowed_mwh: Decimal
    tag_id: str | None
    tag_status: str | None
    legs: list[LegPayload]
    side: str
    order: str


class ExecutionPayload(Model):
    """`exchange.executed`, `exchange.curtailed`, `exchange.not_executed` and `exchange.not_submitted`. A provider is
    shown this, with only its own legs."""

    interval_start: AwareDatetime
    exchange: str
    version: int
    changed_at: AwareDatetime
    status: str
    cause: str | None
    seller: str
    buyer: str
    mw: int
    flowed_mwh: Decimal
    tag_id: str | None
    tag_status: str | None
    legs: list[LegPayload]


class LossChargePayload(Model):
    provider: str
    payer: str
    amount: Decimal


class MatchPayload(Model):
    """`exchange.matched`. The order, the benefit and the loss charges are the reader's own."""

    id: str
    interval_start: AwareDatetime
    tag_deadline: AwareDatetime
    side: str
    order: str
    client_order_id: str | None
    seller: str
    buyer: str
    source: str
    sink: str
    mw: int
    path: list[str]
    price: Decimal
    amount: Decimal
    benefit: Decimal
    loss_charges: list[LossChargePayload]
    within_gap: bool | None = None
    """Given only if true: the interval's result keeps the rules, but may not be the best one."""


class RestoredPayload(Model):
    """`feed.restored`."""

    lost_after: AwareDatetime
    detail: str


class IntervalPayload(Model):
    """`interval.missed`, and `interval.within_gap` for traders."""

    interval_start: AwareDatetime
    outcome: str
    decided_at: AwareDatetime


class IntervalTotalsPayload(Model):
    """`interval.within_gap` for the administrator and the auditor."""

    interval_start: AwareDatetime
    outcome: str
    decided_at: AwareDatetime
    total_benefit: Decimal
    upper_bound: Decimal | None


class LimitReachedPayload(Model):
    """`limit_reached`, which goes only to webhooks."""

    detail: str
    until: AwareDatetime


class DocumentPayload(Model):
    number: int
    name: str
    size_bytes: int
    sha256: str


class NoticePayload(Model):
    """`notice.posted`, `notice.changed` and `notice.withdrawn`."""

    id: int
    version: int
    title: str
    body: str
    category: str
    meeting_at: AwareDatetime | None
    meeting_place: str | None
    documents: list[DocumentPayload]
    posted_at: AwareDatetime
    expires_at: AwareDatetime | None
    withdrawn_at: AwareDatetime | None


class OrderPayload(Model):
    """`order.saved`, `order.accepted`, `order.changed` and `order.cancelled`."""

    interval_start: AwareDatetime
    status: str
    side: str
    location: str
    mw: int
    price: Decimal
    in_full: bool
    max_price: Decimal | None
    client_order_id: str | None
    book: str | None
    strategy: str | None
    trader: str | None
    id: str
    version: int
    participant: str
    created_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    agent: str | None
    request_id: str | None


class OrderResultPayload(Model):
    """`order.cleared`, `order.partly_cleared`, `order.uncleared`, `order.error` and `order.unsubmitted`."""

    interval_start: AwareDatetime
    status: str
    side: str
    location: str
    mw: int
    price: Decimal
    in_full: bool
    max_price: Decimal | None
    client_order_id: str | None
    book: str | None
    strategy: str | None
    trader: str | None
    id: str
    version: int
    participant: str
    created_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    agent: str | None
    request_id: str | None
    matched_mw: int
    error: str | None
    reason: str | None
    explanation: str | None


class PingPayload(Model):
    """`ping`, which goes only to the webhook that it tests."""

    webhook: str


class EligibilityPayload(Model):
    """`profile.excluded` and `profile.restored`."""

    participant: str
    side: str
    version: int
    excluded: bool
    counterparty_count: int
    effective_from: AwareDatetime


class ArchivePayload(Model):
    """`report.posted`."""

    report: str
    period_start: AwareDatetime
    period_end: AwareDatetime
    revision: int
    archive_sha256: str
    path: str


class WebhookDisabledPayload(Model):
    """`webhook.disabled`."""

    webhook: str


PAYLOADS: dict[str, Any] = {
    "access.changed": AccessPayload,
    "alarm.cleared": AlarmPayload,
    "alarm.raised": AlarmPayload,
    "auction.inquiry_received": AuctionInquiryPayload,
    "auction.not_cleared": AuctionOutcomePayload,
    "auction.price_flagged": PriceFlagPayload,
    "auction.result": AuctionResultPayload,
    "auction_charge.invoiced": InvoicePayload,
    "auction_charge.refunded": RefundPayload,
    "auction_order.accepted": AuctionOrderPayload,
    "auction_order.changed": AuctionOrderPayload,
    "auction_order.withdrawn": AuctionOrderPayload,
    "audit.failed": AuditFailurePayload,
    "audit.history_edited": HistoryEditPayload,
    "audit.inquiry_received": InquiryPayload,
    "audit.report_posted": AuditReportPayload,
    "audit.slow_solve": SlowSolvePayload,
    "award.adjustment_withdrawn": AdjustmentPayload,
    "award.curtailed": AdjustmentPayload,
    "award.not_taken": AdjustmentPayload,
    "exchange.curtailed": PartyExecutionPayload | ExecutionPayload,
    "exchange.executed": PartyExecutionPayload | ExecutionPayload,
    "exchange.matched": MatchPayload,
    "exchange.not_executed": PartyExecutionPayload | ExecutionPayload,
    "exchange.not_submitted": PartyExecutionPayload | ExecutionPayload,
    "feed.restored": RestoredPayload,
    "interval.missed": IntervalPayload,
    "interval.within_gap": IntervalTotalsPayload | IntervalPayload,
    "limit_reached": LimitReachedPayload,
    "notice.changed": NoticePayload,
    "notice.posted": NoticePayload,
    "notice.withdrawn": NoticePayload,
    "order.accepted": OrderPayload,
    "order.cancelled": OrderPayload,
    "order.changed": OrderPayload,
    "order.cleared": OrderResultPayload,
    "order.error": OrderResultPayload,
    "order.partly_cleared": OrderResultPayload,
    "order.saved": OrderPayload,
    "order.uncleared": OrderResultPayload,
    "order.unsubmitted": OrderResultPayload,
    "ping": PingPayload,
    "profile.excluded": EligibilityPayload,
    "profile.restored": EligibilityPayload,
    "report.posted": ArchivePayload,
    "webhook.disabled": WebhookDisabledPayload,
}
"""What `data` is in each type of event."""
