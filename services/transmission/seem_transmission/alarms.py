"""What keeps a provider's segments out of the coming gate."""

from collections.abc import AsyncIterator

from sqlalchemy import select

from seem_common.integrations.connections import connections_of
from seem_common.market_state.replicas import cached_map, maps, version_in_force
from seem_common.observability.findings import Finding, found
from seem_common.runtime import Runtime
from seem_market.capacity import ids_to_post
from seem_market.intervals import first_open_interval, hour_containing
from seem_transmission.store import read_limits
from seem_transmission.tables import pulls


async def check_providers(runtime: Runtime) -> AsyncIterator[Finding]:
    start = first_open_interval(await runtime.clock.now())
    async with runtime.read() as session:
        network = await cached_map(runtime, session, await version_in_force(session, maps, start))
        limits = await read_limits(session, start)
        pulled = {row["provider"]: row for row in await session.rows(select(pulls))}
    if network is None:
        yield found("no_map", "No map is in force for the coming gate.")
        return
    for provider in sorted(network.providers):
        pull = pulled.get(provider) if provider in connections_of(runtime).nodes else None
        if pull and pull["error"]:
            yield found("oasis_node_failing", f"The last pull of {provider}'s ATC failed: {pull['error']}.", provider)
        is_being_pulled = pull and not pull["error"] and pull["pulled_hour"] != hour_containing(start)
        own = (each for each in limits.atc if each.provider == provider)
        given = {each.id for each in own if each.posted_mw is not None or each.override_mw is not None}
        if (missing := ids_to_post(network, provider, given)) and not is_being_pulled:
            cause = f"{provider} has no ATC for {len(missing)} of its limits in the interval at {start.isoformat()}."
            yield found("provider_lacks_atc", cause, provider)
        if all(each.provider != provider for each in limits.losses):
            cause = f"{provider} lacks a loss rate or factor for the interval at {start.isoformat()}."
            yield found("provider_lacks_losses", cause, provider)
