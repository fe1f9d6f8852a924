"""Whether the market is connected to the systems that carry out its trades."""

from collections.abc import AsyncIterator

from seem_common.integrations.connections import connections_of
from seem_common.market_state.replicas import cached_map, maps, version_in_force
from seem_common.observability.findings import Finding, found
from seem_common.runtime import Runtime


async def check_connections(runtime: Runtime) -> AsyncIterator[Finding]:
    connections = connections_of(runtime)
    if connections.authority is None:
        yield found("no_tag_authority", "No tag authority is configured, so no exchange can flow.")
    async with runtime.read() as session:
        network = await cached_map(runtime, session, await version_in_force(session, maps))
    if not connections.nodes:
        yield found("no_oasis_node", "No OASIS node is configured, so no transmission can be reserved.")
    elif network and (lacking := sorted(set(network.providers) - connections.nodes.keys())):
        yield found("no_oasis_node", f"No OASIS node is configured for {', '.join(lacking)}.")
