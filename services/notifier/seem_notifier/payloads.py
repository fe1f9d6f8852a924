"""What each type of notification shows as its `data`, in a webhook and in the feed.

Each model names every field that it shows, nested ones too, and inherits none from an event. So a field that is added
to an event stays private until it is also added here. The types are plain, since the events are already checked and
every order passes through here.
"""

from datetime import date, datetime

from pydantic import BaseModel, ConfigDict

from seem_common.market_state.exchanges import WithinGap
from seem_market.money import DecimalText, Dollars


class Payload(BaseModel):
    """`model_validate` takes the fields that a payload names from an event or a dict, and leaves the rest."""

    model_config = ConfigDict(frozen=True, extra="ignore", from_attributes=True)


class OrderPayload(Payload):
    """`order.saved`, `order.accepted`, `order.changed` and `order.cancelled`."""

    interval_start: datetime
    status: str
    # The fields of `OrderTerms`.
    side: str
    location: str
    mw: int
    price: DecimalText
    in_full: bool
    max_price: DecimalText | None
    # The fields of `OrderLabels`.
    client_order_id: str | None
    book: str | None
    strategy: str | None
    trader: str | None

    id: str
    version: int
    participant: str
    created_at: datetime
    changed_at: datetime
    changed_by: str
    agent: str | None
    request_id: str | None


class OrderResultPayload(OrderPayload):
    """`order.cleared`, `order.partly_cleared`, `order.uncleared`, `order.error` and `order.unsubmitted`."""

    matched_mw: int
    error: str | None
    reason: str | None
    explanation: str | None


class LossChargePayload(Payload):
    provider: str
    payer: str
    amount: Dollars


class MatchPayload(Payload):
    """`exchange.matched`. The order, the benefit and the loss charges are the reader's own."""

    id: str
    interval_start: datetime
    tag_deadline: datetime
    side: str
    order: str
    client_order_id: str | None
    seller: str
    buyer: str
    source: str
    sink: str
    mw: int
    path: tuple[str, ...]
    price: Dollars
    amount: Dollars
    benefit: Dollars
    loss_charges: tuple[LossChargePayload, ...]
    within_gap: WithinGap


class LegPayload(Payload):
    segment: str
    provider: str
    customer: str
    status: str | None
    assignment_ref: str | None
    stranded: bool


class ExecutionPayload(Payload):
    """`exchange.executed`, `exchange.curtailed`, `exchange.not_executed` and `exchange.not_submitted`.

    A provider is shown this, with only its own legs.
    """

    interval_start: datetime
    exchange: str
    version: int
    changed_at: datetime
    status: str
    cause: str | None
    seller: str
    buyer: str
    mw: int
    flowed_mwh: DecimalText
    tag_id: str | None
    tag_status: str | None
    legs: tuple[LegPayload, ...]


class PartyExecutionPayload(ExecutionPayload):
    """The same for the seller or the buyer, with every leg and its own order."""

    side: str
    order: str


class IntervalPayload(Payload):
    """`interval.missed`, and `interval.within_gap` for traders."""

    interval_start: datetime
    outcome: str
    decided_at: datetime


class IntervalTotalsPayload(IntervalPayload):
    """`interval.within_gap` for the administrator and the auditor."""

    total_benefit: Dollars
    upper_bound: Dollars | None


class EligibilityPayload(Payload):
    """`profile.excluded` and `profile.restored`."""

    participant: str
    side: str
    version: int
    excluded: bool
    counterparty_count: int
    effective_from: datetime


class AuditFailurePayload(Payload):
    """`audit.failed`."""

    run: int
    first_day: date
    last_day: date
    failures: dict[str, int]  # by screen


class HistoryEditPayload(Payload):
    """`audit.history_edited`."""

    interval_start: datetime
    faults: tuple[str, ...]


class InquiryPayload(Payload):
    """`audit.inquiry_received`."""

    id: int
    kind: str
    next_due_on: date | None


class SolveTrialPayload(Payload):
    participant: str
    orders: int
    in_full_orders: int
    without_orders_s: float | None
    without_in_full_s: float | None


class SlowSolvePayload(Payload):
    """`audit.slow_solve`."""

    interval_start: datetime
    finding: str
    summary: str
    participants: tuple[str, ...]
    solve_s: float | None
    whole_book_s: float | None
    trial_limit_s: float | None
    without_any_in_full_s: float | None
    trials: tuple[SolveTrialPayload, ...]
    untried: tuple[str, ...]


class AccessPayload(Payload):
    """`access.changed`."""

    action: str
    target: str
    entity: str | None
    description: str
    changed_at: datetime
    changed_by: str
    by_administrator: bool


class DocumentPayload(Payload):
    number: int
    name: str
    size_bytes: int
    sha256: str


class NoticePayload(Payload):
    """`notice.posted`, `notice.changed` and `notice.withdrawn`."""

    id: int
    version: int
    title: str
    body: str
    category: str
    meeting_at: datetime | None
    meeting_place: str | None
    documents: tuple[DocumentPayload, ...]
    posted_at: datetime
    expires_at: datetime | None
    withdrawn_at: datetime | None


class AuditReportPayload(Payload):
    """`audit.report_posted`."""

    id: int
    title: str
    posting: str
    posted_at: datetime


class ArchivePayload(Payload):
    """`report.posted`."""

    report: str
    period_start: datetime
    period_end: datetime
    revision: int
    archive_sha256: str
    path: str


class AlarmPayload(Payload):
    """`alarm.raised` and `alarm.cleared`."""

    id: str
    service: str
    name: str
    subject: str
    cause: str
    remedy: str
    raised_at: datetime


class RestoredPayload(Payload):
    """`feed.restored`."""

    lost_after: datetime
    detail: str


class WebhookDisabledPayload(Payload):
    """`webhook.disabled`."""

    webhook: str


class LimitReachedPayload(Payload):
    """`limit_reached`, which goes only to webhooks."""

    detail: str
    until: datetime


class PingPayload(Payload):
    """`ping`, which goes only to the webhook that it tests."""

    webhook: str
