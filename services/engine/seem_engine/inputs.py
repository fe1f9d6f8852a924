"""Reads an interval's inputs, and proves against the seals that they are complete."""

import asyncio
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import RowMapping, func, select

from seem_common.events.base import Tally, in_parts
from seem_common.events.engine import Input, ResendRequested
from seem_common.events.intake import IntakeSealed, OrdersChanged, OrderVersion, ProfileChanged
from seem_common.events.network import ParticipantRegistered
from seem_common.events.transmission import LimitsFrozen, TransmissionSealed
from seem_common.market_state.replicas import cached_map, profiles_at_gate, registrations, registry
from seem_common.runtime import Runtime
from seem_engine.tables import order_events
from seem_market.network import Network

_EVENTS_AT_ONCE = 200


@dataclass(frozen=True)
class Inputs:
    seal: IntakeSealed
    network: Network | None  # None in a market that has no map yet
    registered: list[ParticipantRegistered]
    profiles: list[ProfileChanged]
    orders: list[OrderVersion]
    limits: LimitsFrozen


async def read_inputs(runtime: Runtime, waiting: RowMapping) -> Inputs | ResendRequested:
    """The inputs of a `pending` row, or else the request for those that are missing."""
    start = waiting["interval_start"]
    limits = _sealed_limits(waiting)
    missing: list[Input] = [] if limits else ["limits"]
    if waiting["halted"] is None:
        missing.append("gate")
    if waiting["intake_seal"] is None:
        return ResendRequested(interval_start=start, missing=("orders", *missing), network_version=None)

    seal = IntakeSealed.model_validate_json(waiting["intake_seal"])
    if missing or limits is None:  # a large book takes seconds to read, so wait for the rest first
        return ResendRequested(interval_start=start, missing=tuple(missing), network_version=seal.network_version)
    async with runtime.read() as session:
        profiles = await profiles_at_gate(session, start)
        network = await cached_map(runtime, session, seal.network_version)
        # Counted first: once every version is in, none that is read next can be missing.
        changes = await session.value(select(func.count()).where(registry.c.version <= seal.registry_version))
        registered = await session.rows(registrations(seal.registry_version).order_by(registry.c.code))

    orders = await _submitted(runtime, start)
    orders_match = Tally.of((order.id, order.version) for order in orders) == seal.orders
    if not orders_match or Tally.of((each.participant, each.version) for each in profiles) != seal.profiles:
        missing.append("orders")
    if changes != seal.registry_version or (seal.network_version and network is None):
        missing.append("network")
    if missing:
        return ResendRequested(interval_start=start, missing=tuple(missing), network_version=seal.network_version)
    participants = [ParticipantRegistered.model_validate_json(row["document"]) for row in registered]
    return Inputs(seal, network, participants, profiles, orders, limits)


async def _submitted(runtime: Runtime, start: datetime) -> list[OrderVersion]:
    """The newest version of each order, unless that cancelled it. Other work goes on while a large book is read."""
    async with runtime.read() as session:
        numbers = await session.values(select(order_events.c.number).filter_by(interval_start=start))
    versions: dict[str, int] = {}
    submitted: dict[str, OrderVersion] = {}
    for some in in_parts(numbers, _EVENTS_AT_ONCE):
        async with runtime.read() as session:
            documents = await session.values(select(order_events.c.document).where(order_events.c.number.in_(some)))
        for document in documents:
            for order in OrdersChanged.model_validate_json(document).orders:
                if order.version > versions.get(order.id, 0):
                    versions[order.id] = order.version
                    submitted.pop(order.id, None)
                    if order.state == "submitted":
                        submitted[order.id] = order
            await asyncio.sleep(0)
    return [submitted[id_] for id_ in sorted(submitted)]


def _sealed_limits(waiting: RowMapping) -> LimitsFrozen | None:
    if waiting["limits"] is None or waiting["transmission_seal"] is None:
        return None
    limits = LimitsFrozen.model_validate_json(waiting["limits"])
    seal = TransmissionSealed.model_validate_json(waiting["transmission_seal"])
    return limits if limits.tally() == seal.limits else None
