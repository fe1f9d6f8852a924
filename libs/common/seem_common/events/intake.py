from typing import Literal

from pydantic import AwareDatetime

from seem_common.bus.envelope import Event
from seem_common.events.base import IntervalEvent, Record, Tally
from seem_common.events.engine import FinalStatus
from seem_market.intervals import Instant, IntervalStart
from seem_market.orders import OrderLabels, OrderTerms, Side

ORDERS_PER_EVENT = 500


class OrderVersion(Record, OrderLabels, OrderTerms):
    """An order as its participant left it. Every change, and a cancellation, raises `version`."""

    id: str
    version: int
    state: Literal["draft", "submitted", "cancelled"]
    participant: str
    created_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str
    agent: str | None
    request_id: str | None


class FinalOrder(OrderVersion):
    status: Literal[FinalStatus, "unsubmitted"]
    matched_mw: int
    error: str | None
    reason: str | None
    explanation: str | None


class OrdersChanged(IntervalEvent):
    type = "seem.orders.changed.v1"
    topic = "seem.intake.orders"

    orders: tuple[OrderVersion, ...]


class OrdersFinalised(IntervalEvent):
    """What became of some orders. Every order that is not cancelled ends in one of these."""

    type = "seem.orders.finalised.v1"
    topic = "seem.intake.results"

    orders: tuple[FinalOrder, ...]


class EligibilityChanged(Event):
    """The three-counterparty rule now excludes one side of a participant's orders, or no longer does."""

    type = "seem.eligibility.changed.v1"
    topic = "seem.intake.eligibility"

    participant: str
    side: Side
    version: int
    excluded: bool
    counterparty_count: int
    effective_from: IntervalStart

    @property
    def key(self) -> str:
        return self.participant


class ProfileChanged(Event):
    type = "seem.profile.changed.v1"
    topic = "seem.intake.profiles"

    participant: str
    version: int
    effective_from: IntervalStart
    changed_at: Instant
    changed_by: str
    agent: str | None
    counterparties: tuple[str, ...]
    affiliates: tuple[str, ...]
    no_sell_to: tuple[str, ...]
    no_buy_from: tuple[str, ...]
    price_cap_areas: tuple[str, ...]

    @property
    def key(self) -> str:
        return self.participant


class IntakeSealed(IntervalEvent):
    """What applies to the interval. A version of 0 means that there is no map, or no participant, yet."""

    type = "seem.intake.sealed.v1"
    topic = "seem.intake.seals"

    orders: Tally  # of (id, version), for submitted orders
    profiles: Tally  # of (participant, version)
    network_version: int
    registry_version: int
