"""A provider's ATC option: 1 limits each segment alone, and 2 also limits groups of them (manual §4.3)."""

from collections import defaultdict
from typing import Any, Literal

from seem_market.capacity import providers_of_limits
from seem_market.network import Interface, Network, Segment

AtcOption = Literal[1, 2]


def own_interfaces(network: Network, provider: str) -> list[Interface]:
    owners = providers_of_limits(network)
    return [each for each in network.interfaces if owners[each.id] == {provider}]


def atc_option(network: Network, provider: str) -> AtcOption:
    return 2 if own_interfaces(network, provider) else 1


def with_atc_option(network: Network, provider: str, option: AtcOption) -> Network:
    """An unlimited segment that loses its interfaces needs its own ATC from then on, lest nothing limit it."""
    if option == atc_option(network, provider):
        return network
    if option == 2:
        return Network(**_parts(network) | {"interfaces": (*network.interfaces, *grouped(network, provider))})
    dropped = own_interfaces(network, provider)
    freed = {id_ for each in dropped for id_ in each.segments}
    changes = {
        "interfaces": [each for each in network.interfaces if each not in dropped],
        "segments": [s.model_copy(update={"unlimited": False}) if s.id in freed else s for s in network.segments],
    }
    return Network(**_parts(network) | changes)


def grouped(network: Network, provider: str) -> list[Interface]:
    """One interface for each POR and each POD at which a zone of the provider meets another balancing area.

    It takes the posted ATC of the segment between that point and the zone itself, if there is just one.
    """
    groups: defaultdict[str, list[Segment]] = defaultdict(list)
    for segment in network.segments:
        zone = network.zone_by_code[segment.zone]
        for name, neighbours in (f"from-{segment.por}", segment.from_zones), (f"to-{segment.pod}", segment.to_zones):
            areas = {network.zone_by_code[each].balancing_area for each in neighbours}
            if zone.provider == provider and zone.balancing_area not in areas:
                groups[f"IF/{zone.code}/{name}"].append(segment)

    interfaces = []
    for id_, members in sorted(groups.items()):
        direct = [each.id for each in members if each.zone in (*each.from_zones, *each.to_zones)]
        posted_as = direct[0] if len(direct) == 1 else None
        interfaces.append(Interface(id=id_, segments=tuple(each.id for each in members), posted_as=posted_as))
    return interfaces


def _parts(network: Network) -> dict[str, Any]:
    return {name: getattr(network, name) for name in Network.model_fields}
