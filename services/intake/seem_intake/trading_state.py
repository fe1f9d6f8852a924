"""What participants may do at this moment, read in one query under the gate lock."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal

from sqlalchemy import exists, select

from seem_common.db.database import Values
from seem_common.events.network import ParticipantRegistered
from seem_common.http.problems import Problem, refused_as
from seem_common.market_state.admitted_participants import AdmittedParticipants, BarredError
from seem_common.market_state.gate import LAST_SEALED, first_open, hold_gate, require_open
from seem_common.market_state.replicas import MapTimeline, profiles_at_gate, read_timeline, registrations
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_intake.models import NewOrder, OrderRecord
from seem_intake.tables import admission_changes, halts
from seem_intake.unusual import PUBLIC_PRICE, max_price_warnings, price_warnings, size_warnings
from seem_market.intervals import ORDER_WINDOW, opens_at
from seem_market.orders import Side
from seem_market.values import FieldError, shown

_TRADING_STATE = select(
    LAST_SEALED.scalar_subquery(),
    select(admission_changes.c.count).scalar_subquery(),
    exists().where(halts.c.in_force),
    PUBLIC_PRICE.scalar_subquery(),
)


@dataclass(frozen=True)
class AdmissionTimeline:
    """The admitted participants on each map that applies to an open interval."""

    timeline: MapTimeline
    by_map: dict[int, AdmittedParticipants]

    def at(self, interval_start: datetime) -> AdmittedParticipants | None:
        return self.by_map.get(self.timeline.version_at(interval_start))


@dataclass
class TradingState:
    now: datetime
    first_open: datetime
    halted: bool
    admissions: AdmissionTimeline
    public_price: Decimal | None = None
    usual_mw: dict[str, int] = field(default_factory=dict)  # of the participants whose orders could be far above it

    def __post_init__(self) -> None:
        self._horizon = self.now + ORDER_WINDOW
        self._valid: dict[tuple[str, Side, str, datetime], AdmittedParticipants] = {}  # a large batch repeats a few

    def admitted_with(self, code: str, interval_start: datetime) -> AdmittedParticipants:
        if (admitted := self.admissions.at(interval_start)) is None:
            raise Problem("no_network", "No map is in force for that interval.")
        if code not in admitted.barred:
            raise Problem.about("not_registered", "participant", f"{shown(code)} is not a registered participant")
        return admitted

    def check(self, code: str, order: NewOrder | OrderRecord) -> None:
        place = (code, order.side, order.location, order.interval_start)
        if place not in self._valid:
            self._valid[place] = self._check_place(*place)
        if order.side == "bid" and order.max_price is not None:
            raise FieldError("max_price", "only an offer can have a maximum price")

    def _check_place(self, code: str, side: Side, location: str, start: datetime) -> AdmittedParticipants:
        self.check_time(start)
        return self.check_location(code, side, location, start)

    def check_time(self, start: datetime) -> None:
        if self.halted:
            raise Problem("market_halted", "The market is halted. Orders can only be cancelled; see /halts.")
        require_open("interval_start", start, self.first_open)
        if start > self._horizon:
            cause = f"orders for {start.isoformat()} open seven days before, at {opens_at(start).isoformat()}"
            raise Problem.about("not_open_yet", "interval_start", cause)

    def check_location(self, code: str, side: Side, location: str, start: datetime) -> AdmittedParticipants:
        admitted = self.admitted_with(code, start)
        if (leaves_at := admitted.terminates_at.get(code)) and start >= leaves_at:
            cause = f"{shown(code)} is terminated from {leaves_at.isoformat()}"
            raise Problem.about("not_admitted", "interval_start", cause)
        with refused_as("invalid_location"):
            try:
                admitted.check_order(code, side, location)
            except BarredError as error:
                raise Problem.about("not_admitted", error.field, error.cause) from None
        return admitted

    def warnings(self, only: tuple[str, Side] | None = None) -> list[str]:
        """For the orders that have passed `check`, or for one participant's and side's."""
        sides = {
            (code, side): admitted for (code, side, *_), admitted in self._valid.items() if only in (None, (code, side))
        }
        return [text for (code, side), admitted in sides.items() for text in shortage_warnings(admitted, code, [side])]

    def warnings_about(self, order: Values) -> list[str]:
        """What looks like a slip in an order that has passed `check`."""
        code = order["participant"]
        warnings = price_warnings(order["price"], self.public_price) + size_warnings(
            order["mw"], self.usual_mw.get(code)
        )
        if order["max_price"] is not None:
            seller = self.admitted_with(code, order["interval_start"]).participants[code]
            warnings += max_price_warnings(order["price"], order["max_price"], seller.price_cap_areas)
        return warnings


def shortage_warnings(admitted: AdmittedParticipants, code: str, sides: Iterable[Side]) -> list[str]:
    return [
        f"The {side}s of {code} cannot match: it could trade with {count} non-affiliated "
        f"counterpart{'y' if count == 1 else 'ies'} on that side, and the rule is {admitted.min_counterparties}."
        for side in sides
        if (count := admitted.counterparty_count(code, side)) < admitted.min_counterparties
    ]


@dataclass
class _AdmissionCache:
    admissions: AdmissionTimeline | None = None
    changes: int = 0  # the count in `admission_changes` when they were read
    first_interval: datetime = datetime(2000, 1, 1, tzinfo=UTC)


@per_runtime
def _cache_of(_runtime: Runtime) -> _AdmissionCache:
    return _AdmissionCache()


async def hold_trading_state(tx: Transaction) -> TradingState:
    await hold_gate(tx)
    last_sealed, changes, halted, public_price = (await tx.execute(_TRADING_STATE)).one()
    first = first_open(tx.now, last_sealed)
    cache = _cache_of(tx.runtime)
    if cache.admissions is None or cache.changes != changes or first < cache.first_interval:
        cache.admissions = await read_admissions(tx, first)
        cache.changes, cache.first_interval = changes, first
    return TradingState(tx.now, first, halted, cache.admissions, public_price)


async def read_admissions(tx: Transaction, first: datetime) -> AdmissionTimeline:
    timeline = await read_timeline(tx.runtime, tx, first)
    registered = [ParticipantRegistered.model_validate_json(row["document"]) for row in await tx.rows(registrations())]
    terms = registered, await profiles_at_gate(tx, None), tx.runtime.settings.min_counterparties
    admissions = [AdmittedParticipants(network, *terms) for network in timeline.networks]
    return AdmissionTimeline(timeline, dict(zip(timeline.versions, admissions, strict=True)))
