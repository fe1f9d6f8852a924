"""What a participant may do at this moment, read in one query under the gate lock."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import bindparam, select

from seem_common.events.network import ParticipantRegistered
from seem_common.gate import LAST_SEALED, first_open, hold_gate, require_open
from seem_common.http.problems import Problem, refused_as
from seem_common.runtime import Transaction
from seem_common.versions import cached_map, maps, registry
from seem_intake.models import OrderRecord
from seem_market.intervals import opens_at
from seem_market.network import Network
from seem_market.orders import check_location
from seem_market.participants import Participant
from seem_market.values import FieldError, shown

_REGISTRATION = (
    select(registry.c.document).where(registry.c.code == bindparam("code")).order_by(registry.c.version.desc()).limit(1)
)
# A map applies from the first interval that was open when it was loaded, so the newest one holds for all open ones.
_NEWEST_MAP = select(maps.c.version).order_by(maps.c.version.desc()).limit(1)
_STANDING = select(LAST_SEALED.scalar_subquery(), _NEWEST_MAP.scalar_subquery(), _REGISTRATION.scalar_subquery())


@dataclass(frozen=True)
class Standing:
    now: datetime
    first_open: datetime
    network: Network
    participant: Participant

    def check(self, order: OrderRecord) -> None:
        require_open("interval_start", order.interval_start, self.first_open)
        if self.now < (opening := opens_at(order.interval_start)):
            cause = f"orders for {order.interval_start.isoformat()} open seven days before, at {opening.isoformat()}"
            raise Problem.about("not_open_yet", "interval_start", cause)
        with refused_as("invalid_location"):
            check_location(self.network, self.participant, order.side, order.location)
        if order.side == "bid" and order.max_price is not None:
            raise FieldError("max_price", "only an offer can have a maximum price")


async def hold_standing(tx: Transaction, code: str) -> Standing:
    await hold_gate(tx)
    last_sealed, map_version, registration = (await tx.execute(_STANDING, {"code": code})).one()
    network = await cached_map(tx.runtime, tx, map_version) if map_version else None
    if network is None:
        raise Problem("no_network", "No map is loaded yet.")
    if registration is None:
        raise Problem.about("not_registered", "participant", f"{shown(code)} is not a registered participant")
    registered = ParticipantRegistered.model_validate_json(registration)
    participant = Participant(code=code, sources=registered.sources, sinks=registered.sinks, counterparties=())
    return Standing(tx.now, first_open(tx.now, last_sealed), network, participant)
