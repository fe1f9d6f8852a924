"""What keeps a provider's segments out of the coming gate."""

from collections.abc import AsyncIterator

from seem_common.observability.findings import Finding, found
from seem_common.runtime import Runtime
from seem_market.intervals import MARKET_ZONE, hour_containing
from seem_transmission.readiness import read_readiness


async def check_providers(runtime: Runtime) -> AsyncIterator[Finding]:
    if (providers := await read_readiness(runtime)) is None:
        yield found("no_map", "No map is in force for the coming gate.")
        return
    for each in providers:
        provider, node, start = each.provider, each.node, each.interval_start
        interval = f"the interval at {start.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}"
        if node and node.error:
            yield found("oasis_node_failing", f"The last pull of {provider}'s ATC failed: {node.error}.", provider)
        is_being_pulled = node and node.hour and not node.error and node.pulled_hour != hour_containing(start)
        if each.without_atc and not is_being_pulled:
            cause = f"{provider} has no ATC for {len(each.without_atc)} of its limits in {interval}."
            yield found("provider_lacks_atc", cause, provider)
        if not each.has_losses:
            cause = f"{provider} lacks a loss rate or factor for {interval}."
            yield found("provider_lacks_losses", cause, provider)
