"""What keeps a provider's segments out of the coming gate."""

from collections.abc import AsyncIterator

from seem_common.observability.findings import Finding, found
from seem_common.runtime import Runtime
from seem_market.intervals import hour_containing
from seem_transmission.readiness import read_readiness


async def check_providers(runtime: Runtime) -> AsyncIterator[Finding]:
    if (providers := await read_readiness(runtime)) is None:
        yield found("no_map", "No map is in force for the coming gate.")
        return
    for each in providers:
        provider, node, start = each.provider, each.node, each.interval_start
        if node and node.error:
            yield found("oasis_node_failing", f"The last pull of {provider}'s ATC failed: {node.error}.", provider)
        is_being_pulled = node and node.hour and not node.error and node.pulled_hour != hour_containing(start)
        if each.without_atc and not is_being_pulled:
            limits = f"{len(each.without_atc)} of its limits"
            cause = f"{provider} has no ATC for {limits} in the interval at {start.isoformat()}."
            yield found("provider_lacks_atc", cause, provider)
        if not each.has_losses:
            cause = f"{provider} lacks a loss rate or factor for the interval at {start.isoformat()}."
            yield found("provider_lacks_losses", cause, provider)
