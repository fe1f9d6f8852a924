"""From what providers post to the ATC that an interval clears on (manual §3.4.1, §4.3)."""

from collections.abc import Container, Mapping

from seem_market.network import Network


def providers_of_limits(network: Network) -> dict[str, frozenset[str]]:
    """Who may post each ATC: a segment's provider, or the provider of any segment in an interface."""
    of_segment = {each.id: network.zone_by_code[each.zone].provider for each in network.segments}
    of_interface = {each.id: frozenset(of_segment[id_] for id_ in each.segments) for each in network.interfaces}
    return {id_: frozenset([provider]) for id_, provider in of_segment.items()} | of_interface


def final_atc_mw(
    network: Network, posted_mw: Mapping[str, int], override_mw: Mapping[str, int], with_losses: Container[str]
) -> dict[str, int | None]:
    """The limit on every segment and interface, where None is no limit.

    An override beats the posted value, and a missing value is zero. A provider without losses is closed.
    """
    final: dict[str, int | None] = {}
    for segment in network.segments:
        if network.zone_by_code[segment.zone].provider not in with_losses:
            final[segment.id] = 0
        else:
            posted = None if segment.unlimited else posted_mw.get(segment.id, 0)
            final[segment.id] = override_mw.get(segment.id, posted)
    for interface in network.interfaces:
        posted = posted_mw.get(interface.posted_as or interface.id, posted_mw.get(interface.id, 0))
        final[interface.id] = override_mw.get(interface.id, posted)
    return {id_: None if mw is None else max(mw, 0) for id_, mw in final.items()}


def ids_to_post(network: Network, provider: str, posted: Container[str]) -> set[str]:
    """A provider's segments and interfaces that would be zero for want of a posted value."""
    owners = providers_of_limits(network)
    segments = {each.id for each in network.segments if not each.unlimited and each.id not in posted}
    sources = {each.id: each.posted_as or each.id for each in network.interfaces if each.id not in posted}
    wanted = segments | {source for source in sources.values() if source not in posted}
    return {id_ for id_ in wanted if provider in owners[id_]}
