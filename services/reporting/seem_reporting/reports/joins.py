"""An hour's exchanges with what else is known of them, and an interval's map and admitted participants."""

from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from seem_common.db.database import Session
from seem_common.events.intake import IntakeSealed
from seem_common.events.network import ParticipantRegistered
from seem_common.events.tagging import Execution, Leg
from seem_common.events.transmission import ProviderLosses
from seem_common.http.scope import ParticipantScope
from seem_common.market_state.admitted_participants import AdmittedParticipants
from seem_common.market_state.exchanges import FullExchange
from seem_common.market_state.replicas import (
    cached_map,
    maps,
    profiles_at_gate,
    registrations,
    registry,
    version_in_force,
)
from seem_common.runtime import Runtime
from seem_market.intervals import to_mwh
from seem_market.money import to_cents
from seem_market.network import Network
from seem_market.postings import Period
from seem_reporting.framework.columns import Column, Row
from seem_reporting.read_models.records import EXECUTIONS, LOSSES, SEALS, Exchanges

NOTHING = Decimal("0.00")
NO_FLOW = Decimal("0.000")  # a curtailed flow is known to the kWh

WITHIN_GAP = Column("within_gap", "Cleared within a gap", "flag")
EXCHANGE_ID = Column("exchange_id", "Exchange id")
ROUTE_COLUMNS = (
    Column("source", "Source"),
    Column("sink", "Sink"),
    Column("source_area", "Source balancing area"),
    Column("sink_area", "Sink balancing area"),
    Column("por", "Point of receipt"),
    Column("pod", "Point of delivery"),
    Column("path", "Path"),
)
FLOWED_MWH = Column("flowed_mwh", "Energy that flowed", "decimal", "MWh", places=3, total="sum")
EXECUTION_COLUMNS = (
    Column("execution_status", "Execution status"),
    Column("execution_cause", "Cause"),
    Column("tag_id", "Tag id"),
    Column("tag_status", "Tag status"),
    Column("reservations", "Reservation numbers"),
    FLOWED_MWH,
    Column("status_changed_at", "Status changed", "time"),
)


def listed(codes: Iterable[str]) -> str | None:
    return "; ".join(codes) or None


@dataclass(frozen=True, slots=True)
class Trade:
    exchange: FullExchange
    execution: Execution | None
    network: Network | None  # None only until the map's event has come
    losses: tuple[ProviderLosses, ...] = ()  # read only where a tag was terminated

    @property
    def mwh(self) -> int:
        return to_mwh(self.exchange.mw)

    @property
    def is_executed(self) -> bool:
        return self.execution is not None and self.execution.status == "executed"

    @property
    def flowed_mwh(self) -> Decimal:
        return self.execution.flowed_mwh + NO_FLOW if self.execution and self.is_executed else NO_FLOW

    @property
    def flowed_amount(self) -> Decimal:
        return to_cents(self.exchange.price * self.flowed_mwh)

    @property
    def is_terminated(self) -> bool:
        return self.execution is not None and self.execution.tag_status == "TERMINATED"

    @property
    def billed_mwh(self) -> Decimal:
        """Losses are billed on the trade's volume (manual §3.9.3.4), but on only what flowed if it was terminated."""
        return self.mwh + NO_FLOW if self.is_executed and not self.is_terminated else self.flowed_mwh

    def loss_amounts(self) -> dict[str, Decimal] | None:
        """What each provider that charges on this path bills. None unless the tag was implemented."""
        charged = {each.provider: each.amount for each in self.exchange.loss_charges}
        if not self.is_executed:
            return None
        if self.billed_mwh == self.mwh:
            return charged
        per_mwh = {each.provider: each.rate * each.factor_pct / 100 for each in self.losses}
        if charged.keys() - per_mwh.keys():  # the interval's losses have yet to reach reporting
            return None
        return {provider: to_cents(per_mwh[provider] * self.billed_mwh) for provider in charged}

    def route_cells(self) -> Row:
        exchange, cells = self.exchange, dict.fromkeys(("source_area", "sink_area", "por", "pod"))
        if network := self.network:
            cells = {
                "source_area": network.zone_of_location[exchange.source].balancing_area,
                "sink_area": network.zone_of_location[exchange.sink].balancing_area,
                "por": network.segment_by_id[exchange.path[0]].por,
                "pod": network.segment_by_id[exchange.path[-1]].pod,
            }
        return {"source": exchange.source, "sink": exchange.sink, "path": listed(exchange.path), **cells}

    def execution_cells(self, provider: str | None = None) -> Row:
        """With a provider, only its own reservations."""
        if (execution := self.execution) is None:
            return dict.fromkeys(each.name for each in EXECUTION_COLUMNS) | {
                "execution_status": "pending",
                "flowed_mwh": NO_FLOW,
            }
        legs: Iterable[Leg] = (leg for leg in execution.legs if provider in (None, leg.provider))
        return {
            "execution_status": execution.status,
            "execution_cause": execution.cause,
            "tag_id": execution.tag_id,
            "tag_status": execution.tag_status,
            "reservations": listed(f"{leg.provider}:{leg.assignment_ref}" for leg in legs if leg.assignment_ref),
            "flowed_mwh": self.flowed_mwh,
            "status_changed_at": execution.changed_at,
        }


async def read_trades(
    runtime: Runtime, session: Session, hour: Period, participants: ParticipantScope = None
) -> list[Trade]:
    found = await Exchanges(participants).read(session, hour)
    executions = await EXECUTIONS.read(session, hour, participants) if found else {}
    networks = {each: await cached_map(runtime, session, each) for each in {each.network_version for each in found}}
    trades = [
        Trade(each, executions.get(each.interval_start, {}).get(each.id), networks[each.network_version])
        for each in found
    ]
    if not any(each.is_terminated for each in trades):
        return trades
    losses = {start: frozen.losses for start, frozen in (await LOSSES.read(session, hour)).items()}
    return [replace(each, losses=losses.get(each.exchange.interval_start, ())) for each in trades]


async def trades_by_hour(
    runtime: Runtime, period: Period, participants: ParticipantScope = None
) -> AsyncIterator[tuple[Period, list[Trade]]]:
    async for hour in Exchanges(participants).hours(runtime, period):
        async with runtime.read() as session:
            trades = await read_trades(runtime, session, hour, participants)
        yield hour, trades


async def maps_used(
    runtime: Runtime, session: Session, hour: Period, starts: Iterable[datetime]
) -> dict[datetime, Network]:
    """The seal says which map an interval cleared on. That can be an older one, if network was down."""
    seals, networks = await SEALS.read(session, hour), {}
    for start in starts:
        version = seals[start].network_version if start in seals else await version_in_force(session, maps, start)
        if network := await cached_map(runtime, session, version):
            networks[start] = network
    return networks


class AdmissionHistory:
    """Who was admitted, in one interval after another. It is usually the same as in the last, as the seals show."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._made_for: object = None
        self._last: AdmittedParticipants | None = None

    async def at(self, session: Session, start: datetime, seal: IntakeSealed | None) -> AdmittedParticipants | None:
        inputs = (seal.network_version, seal.registry_version, seal.profiles) if seal else start
        if inputs != self._made_for:
            self._made_for, self._last = inputs, await self._read(session, start, seal)
        return self._last

    async def _read(self, session: Session, start: datetime, seal: IntakeSealed | None) -> AdmittedParticipants | None:
        map_version = seal.network_version if seal else await version_in_force(session, maps, start)
        registry_version = seal.registry_version if seal else await version_in_force(session, registry, start)
        if (network := await cached_map(self._runtime, session, map_version)) is None:
            return None
        rows = await session.rows(registrations(registry_version))
        registered = [ParticipantRegistered.model_validate_json(row["document"]) for row in rows]
        profiles = await profiles_at_gate(session, start)
        return AdmittedParticipants(network, registered, profiles, self._runtime.settings.min_counterparties)
