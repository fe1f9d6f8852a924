from decimal import Decimal
from typing import Literal

from pydantic import AwareDatetime

from seem_common.bus.envelope import Event
from seem_common.events.base import IntervalEvent, Record, Tally
from seem_market.intervals import Instant, IntervalStart
from seem_market.orders import Side

ORDERS_PER_EVENT = 500


class OrderVersion(Record):
    """An order as its participant left it. Every change, and a cancellation, raises `version`."""

    id: str
    version: int
    state: Literal["submitted", "cancelled"]
    client_order_id: str | None
    participant: str
    side: Side
    location: str
    mw: int
    # Plain types, since these were checked on the way in and there are many of them.
    price: Decimal
    in_full: bool
    max_price: Decimal | None
    created_at: AwareDatetime
    changed_at: AwareDatetime
    changed_by: str


class OrdersChanged(IntervalEvent):
    type = "seem.orders.changed.v1"
    topic = "seem.intake.orders"

    orders: tuple[OrderVersion, ...]


class ProfileChanged(Event):
    type = "seem.profile.changed.v1"
    topic = "seem.intake.profiles"

    participant: str
    version: int
    effective_from: IntervalStart
    changed_at: Instant
    changed_by: str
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
