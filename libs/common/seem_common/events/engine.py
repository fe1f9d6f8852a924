from typing import Literal

from pydantic import Field

from seem_common.events.base import IntervalEvent, Record
from seem_market.intervals import Instant
from seem_market.money import Dollars
from seem_market.orders import Side
from seem_market.result import LossCharge

EXCHANGES_PER_EVENT = 100

Outcome = Literal["cleared", "time_limit", "withheld", "halted", "missed"]
NEVER_SOLVED: tuple[Outcome, ...] = ("halted", "missed")
FinalStatus = Literal["cleared", "partly_cleared", "uncleared", "error"]
SlowSolveFinding = Literal["pending", "participants_named", "no_single_participant", "not_reproduced", "failed"]
Input = Literal["gate", "orders", "limits", "network"]


class ResendRequested(IntervalEvent):
    """The engine's copies do not match a seal, or a seal has not come."""

    type = "seem.resend.requested.v1"
    topic = "seem.engine.resends"

    missing: tuple[Input, ...]
    network_version: int | None


class MatchedExchange(Record):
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
    path: tuple[str, ...]
    price: Dollars
    amount: Dollars
    seller_benefit: Dollars
    buyer_benefit: Dollars
    loss_charges: tuple[LossCharge, ...]


class ExchangesMatched(IntervalEvent):
    """One part of an interval's exchanges. `IntervalDecided` says how many there are in all."""

    type = "seem.exchanges.matched.v1"
    topic = "seem.engine.exchanges"

    tag_deadline: Instant
    network_version: int
    exchanges: tuple[MatchedExchange, ...]
    within_gap: bool = False  # the interval's result keeps the rules, but is not proven to be the best


class OrderResult(Record):
    id: str
    participant: str
    status: FinalStatus
    matched_mw: int
    error: str | None = None
    reason: str | None = None  # as the order's owner is told it
    explanation: str | None = None


class OrdersDecided(IntervalEvent):
    """One part of the results of an interval's orders. A missed or halted interval has none."""

    type = "seem.orders.decided.v1"
    topic = "seem.engine.orders"

    orders: tuple[OrderResult, ...]


class LimitValue(Record):
    id: str
    dollars_per_mwh: Dollars


class AtcValued(IntervalEvent):
    """The rise in total benefit from 4 MW more on each limit that binds. Only for the auditor and the regulator."""

    type = "seem.atc.valued.v1"
    topic = "seem.engine.atc-values"

    limits: tuple[LimitValue, ...]
    unvalued: tuple[str, ...] = ()  # the limits that the time allowed did not reach


class UnclearedVolume(Record):
    side: Side
    reason: str
    mw: int
    economic_mw: int


class BlockedVolume(UnclearedVolume):
    """An order that two limits stand in the way of counts at both."""

    limit: str


class UnclearedTallied(IntervalEvent):
    """Only for the auditor and the regulator."""

    type = "seem.uncleared.tallied.v1"
    topic = "seem.engine.uncleared"

    by_reason: tuple[UnclearedVolume, ...]
    by_limit: tuple[BlockedVolume, ...]


class IntervalCertified(IntervalEvent):
    """The certificate of a cleared interval, as JSON. Only for the auditor and the regulator."""

    type = "seem.interval.certified.v1"
    topic = "seem.engine.certificates"

    certificate: str | None
    cause: str | None = None  # why there is none


class SolveTrial(Record):
    """The seconds that the book took to clear with one participant's orders changed."""

    participant: str
    orders: int
    in_full_orders: int
    without_orders_s: float | None = Field(description="Null if it passed the trial's limit.")
    without_in_full_s: float | None = Field(description="The same. It is tried only if leaving the orders out helped.")


class SlowSolveStudied(IntervalEvent):
    """Whose orders made a solve slow, with the evidence. Only for the auditor and the regulator."""

    type = "seem.slow-solve.studied.v1"
    topic = "seem.engine.slow-solves"

    finding: SlowSolveFinding
    summary: str
    participants: tuple[str, ...] = Field(default=(), description="Changing the orders of any one makes it quick.")
    solve_s: float | None = Field(default=None, description="At the gate.")
    whole_book_s: float | None = Field(default=None, description="Cleared again. Null if it was stopped unfinished.")
    trial_limit_s: float | None = None
    without_any_in_full_s: float | None = None
    trials: tuple[SolveTrial, ...] = ()
    untried: tuple[str, ...] = Field(default=(), description="The participants that the time allowed did not reach.")


class HistoryEdited(IntervalEvent):
    """A stored outcome no longer matches its digests."""

    type = "seem.history.edited.v1"
    topic = "seem.engine.history"

    faults: tuple[str, ...]


class IntervalDecided(IntervalEvent):
    type = "seem.interval.decided.v1"
    topic = "seem.engine.outcomes"

    outcome: Outcome
    decided_at: Instant
    engine_version: str | None
    order_count: int | None  # None for a missed or halted interval, whose orders the engine may never have had
    exchange_count: int
    matched_mw: int
    total_benefit: Dollars
    within_gap: bool = False
    upper_bound: Dollars | None = None  # on the total benefit of any result; given only within a gap
    min_counterparties: int | None = None  # that it was cleared with
    rules_version: int | None = 1  # None if it has no case. An event without the field is from an engine of version 1
    # Its place in the chain of outcomes. A consumer that keeps these can tell if the chain is ever rewritten.
    sequence: int | None = None
    previous_digest: str | None = None
    digest: str | None = None
    inputs_root: str | None = None  # None if nothing was solved, and before the engine made receipts and certificates
    seed_commitment: str | None = None
