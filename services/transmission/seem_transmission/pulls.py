"""Pulls each hour's ATC from the providers' nodes, from 15 minutes before the hour's first gate until it has come."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack, aclosing
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import RowMapping, select, update

from seem_common.auth.tokens import OVERSEERS, TRANSMISSION_STAFF, Caller, Role
from seem_common.http.paging import Page, PageQuery, page_of
from seem_common.http.routes import allow, api_router
from seem_common.integrations.connections import connections_of
from seem_common.integrations.http_client import CallError, remark
from seem_common.integrations.oasis import Node, Row
from seem_common.market_state.gate import hold_first_open
from seem_common.market_state.replicas import maps, version_in_force
from seem_common.observability.telemetry import alert
from seem_common.runtime import Runtime
from seem_market.capacity import ids_to_post
from seem_market.intervals import INTERVAL, first_open_interval, hour_containing
from seem_transmission.api import RuntimeDep
from seem_transmission.offerings import HOUR, fetch_offerings, values_for
from seem_transmission.store import PULLED, map_for, owners_from, set_atc
from seem_transmission.tables import pulls

RETRY_AFTER_S = (1, 2, 5, 10, 30, 60)  # the last repeats until the hour's last gate
_POLL_S = 0.25
_STORING_S = 5

router = api_router("transmission")
Watcher = Annotated[Caller, allow(Role.OPERATOR, *TRANSMISSION_STAFF, *OVERSEERS)]


class NodeState(BaseModel):
    provider: str
    hour: datetime | None = Field(default=None, description="The hour last asked for. Null before the first pull.")
    tries: int = Field(default=0, description="For that hour.")
    error: str | None = Field(default=None, description="Why the last try failed or fell short. Null if it did not.")
    pulled_hour: datetime | None = Field(default=None, description="The last hour that came whole.")
    pulled_at: datetime | None = None


@router.get("/atc/nodes")
async def list_nodes(runtime: RuntimeDep, caller: Watcher, page: Annotated[PageQuery, Query()]) -> Page[NodeState]:
    """Each OASIS node in the connections file, and how its last pull went. A provider sees its own."""
    async with runtime.read() as session:
        known = {row["provider"]: row for row in await session.rows(select(pulls))}
    states = [
        NodeState.model_validate(known.get(provider, {"provider": provider}))
        for provider in connections_of(runtime).nodes
        if caller.oversees or Role.OPERATOR in caller.roles or provider in caller.providers
    ]
    return page_of(states, lambda state: state.provider, page)


@dataclass(frozen=True)
class _Round:
    """A new map can bring new segments, so it restarts the hour's pull."""

    hour: datetime
    map_version: int

    def is_same(self, row: RowMapping) -> bool:
        return (row["hour"], row["map_version"]) == (self.hour, self.map_version)

    def is_due(self, row: RowMapping | None) -> bool:
        if row and self.is_same(row):
            return row["due_s"] is not None and row["due_s"] <= time.time()
        return row is None or (row["hour"] <= self.hour and row["map_version"] <= self.map_version)


async def pull_atc(runtime: Runtime) -> None:
    """Each node has a task of its own."""
    nodes = {provider: Node(provider, endpoint) for provider, endpoint in connections_of(runtime).nodes.items()}
    tasks: dict[str, asyncio.Task[None]] = {}

    async def start_due() -> None:
        hour = hour_containing(first_open_interval(await runtime.clock.now()))
        async with runtime.read() as session:
            current = _Round(hour, await version_in_force(session, maps))
            known = {row["provider"]: row for row in await session.rows(select(pulls))}
        for provider, node in nodes.items():
            is_idle = provider not in tasks or tasks[provider].done()
            if is_idle and current.map_version and current.is_due(known.get(provider)):
                tasks[provider] = runtime.job.start_task(provider, partial(_pull, runtime, provider, node, current))

    async with AsyncExitStack() as stack:
        for node in nodes.values():
            await stack.enter_async_context(aclosing(node))
        try:
            if nodes:
                await runtime.repeat(start_due, idle_s=_POLL_S)
        finally:
            for task in tasks.values():
                task.cancel()
            await asyncio.gather(*tasks.values(), return_exceptions=True)


async def _pull(runtime: Runtime, provider: str, node: Node, current: _Round) -> None:
    if (tries := await _claim(runtime, provider, current, node.endpoint.timeout_s + _STORING_S)) is None:
        return
    try:
        rows, failure = await fetch_offerings(node, current.hour), None
    except CallError as error:
        rows, failure = [], f"the node {error}"
    await _store(runtime, provider, current, tries + 1, rows, failure)


async def _claim(runtime: Runtime, provider: str, current: _Round, for_s: float) -> int | None:
    """The tries so far, or None if another replica has this one."""
    async with runtime.write() as tx:
        await tx.lock(f"pull/{provider}")
        row = await tx.row(select(pulls).where(pulls.c.provider == provider))
        if not current.is_due(row):
            return None
        tries: int = row["tries"] if row and current.is_same(row) else 0
        await tx.upsert(pulls, [{"provider": provider, **vars(current), "tries": tries, "due_s": time.time() + for_s}])
    return tries


async def _store(
    runtime: Runtime, provider: str, current: _Round, tries: int, rows: Sequence[Row], failure: str | None
) -> None:
    async with runtime.write() as tx:
        first_open = await hold_first_open(tx)
        starts_in_hour = [current.hour + n * INTERVAL for n in range(HOUR // INTERVAL)]
        starts = [start for start in starts_in_hour if start >= first_open]
        own = {id_ for id_, owners in (await owners_from(tx, first_open)).items() if provider in owners}
        values = values_for(rows, own, starts)
        await set_atc(tx, frozenset([provider]), "posted", values, PULLED)
        missing = set()
        for start in starts:
            if await version_in_force(tx, maps, start):
                given = {each.id for each in values if each.start <= start < each.end}
                missing |= ids_to_post(await map_for(runtime, tx, start), provider, given)
        if not starts:
            failure = failure or "the node answered after the hour's last gate"
        elif missing and not failure:
            failure = remark(f"the node has no value for {len(missing)} of its limits: {', '.join(sorted(missing))}")
        retry_s = time.time() + RETRY_AFTER_S[min(tries, len(RETRY_AFTER_S)) - 1]
        state = {"due_s": retry_s} if failure else {"due_s": None, "pulled_hour": current.hour, "pulled_at": tx.now}
        claimed = update(pulls).filter_by(provider=provider, **vars(current))
        await tx.execute(claimed.values(tries=tries, error=failure, **state))
    if failure and tries == 1:
        alert(runtime.name, "oasis_pull_failed", provider=provider, hour=current.hour.isoformat(), cause=failure)
