"""What participants may do at this moment, read in one query under the gate lock."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import exists, func, select

from seem_common.events.network import ParticipantRegistered
from seem_common.gate import LAST_SEALED, first_open, hold_gate, require_open
from seem_common.http.problems import Problem, refused_as
from seem_common.runtime import Transaction
from seem_common.versions import cached_map, maps, registrations, registry
from seem_intake.models import NewOrder, OrderRecord
from seem_intake.tables import halts
from seem_market.intervals import ORDER_WINDOW, opens_at
from seem_market.network import Network
from seem_market.orders import Side, check_location
from seem_market.participants import Participant
from seem_market.values import FieldError, shown

_STANDING = select(
    LAST_SEALED.scalar_subquery(),
    # A map applies from the first interval that was open when it was loaded, so the newest holds for all open ones.
    select(func.max(maps.c.version)).scalar_subquery(),
    select(func.count()).select_from(registry).scalar_subquery(),
    exists().where(halts.c.in_force),
)


@dataclass
class Standing:
    now: datetime
    first_open: datetime
    halted: bool
    network: Network | None
    participants: Mapping[str, Participant]

    def __post_init__(self) -> None:
        self._horizon = self.now + ORDER_WINDOW
        self._valid_places: set[tuple[str, Side, str]] = set()  # a large batch repeats a few

    def of(self, code: str) -> tuple[Network, Participant]:
        if self.network is None:
            raise Problem("no_network", "No map is loaded yet.")
        if code not in self.participants:
            raise Problem.about("not_registered", "participant", f"{shown(code)} is not a registered participant")
        return self.network, self.participants[code]

    def check(self, code: str, order: NewOrder | OrderRecord) -> None:
        if self.halted:
            raise Problem("market_halted", "The market is halted. Orders can only be cancelled; see /halts.")
        require_open("interval_start", order.interval_start, self.first_open)
        if order.interval_start > self._horizon:
            start = order.interval_start
            cause = f"orders for {start.isoformat()} open seven days before, at {opens_at(start).isoformat()}"
            raise Problem.about("not_open_yet", "interval_start", cause)
        if (place := (code, order.side, order.location)) not in self._valid_places:
            with refused_as("invalid_location"):
                check_location(*self.of(code), order.side, order.location)
            self._valid_places.add(place)
        if order.side == "bid" and order.max_price is not None:
            raise FieldError("max_price", "only an offer can have a maximum price")


async def hold_standing(tx: Transaction) -> Standing:
    await hold_gate(tx)
    last_sealed, map_version, changes, halted = (await tx.execute(_STANDING)).one()
    network = await cached_map(tx.runtime, tx, map_version) if map_version else None
    return Standing(tx.now, first_open(tx.now, last_sealed), halted, network, await _registered(tx, changes))


async def _registered(tx: Transaction, changes: int) -> Mapping[str, Participant]:
    """Rows are only ever added to the registry, so their count says whether the last reading still holds."""
    cached: tuple[int, dict[str, Participant]] = tx.runtime.cache.get(Participant, (0, {}))
    if cached[0] != changes:
        latest = [ParticipantRegistered.model_validate_json(row["document"]) for row in await tx.rows(registrations())]
        by_code = {
            p.code: Participant(code=p.code, sources=p.sources, sinks=p.sinks, counterparties=()) for p in latest
        }
        cached = tx.runtime.cache[Participant] = (changes, by_code)
    return cached[1]
