"""What an administrator should know of a map before it is loaded: its faults, and what it changes."""

from collections.abc import Iterable
from typing import Self

import numpy as np
from pydantic import BaseModel, Field

from seem_market.network import Network
from seem_market.paths import Paths


class MapChecks(BaseModel):
    """None of these refuses a map, since a real one can have them."""

    dead_end_segments: list[str] = Field(description="No path from a location to a location uses them.")
    unreachable_sources: list[str] = Field(description="Locations with no path to one in another zone.")
    unreachable_sinks: list[str] = Field(description="Locations with no path from one in another zone.")
    zones_without_internal_path: list[str] = Field(default=[], description="No trade within one of them is possible.")

    @classmethod
    def of(cls, paths: Paths) -> Self:
        network = paths.network
        number = {zone.code: n for n, zone in enumerate(network.zones)}
        occupied = [number[each.zone] for each in network.locations]
        is_usable = np.isin(paths.source_zone, occupied) & np.isin(paths.sink_zone, occupied)
        leaves_zone = is_usable & (paths.source_zone != paths.sink_zone)
        used, sources, sinks = (
            set(np.unique(each).tolist())
            for each in (paths.segments[is_usable], paths.source_zone[leaves_zone], paths.sink_zone[leaves_zone])
        )
        with_own_path = set(paths.source_zone[paths.source_zone == paths.sink_zone].tolist())
        return cls(
            zones_without_internal_path=[network.zones[n].code for n in sorted(set(occupied) - with_own_path)],
            dead_end_segments=[each.id for n, each in enumerate(network.segments) if n not in used],
            unreachable_sources=[each.code for each in network.locations if number[each.zone] not in sources],
            unreachable_sinks=[each.code for each in network.locations if number[each.zone] not in sinks],
        )


class ElementChanges(BaseModel):
    added: list[str]
    removed: list[str]
    changed: list[str]

    @classmethod
    def between(cls, old: Iterable[tuple[str, object]], new: Iterable[tuple[str, object]]) -> Self:
        before, after = dict(old), dict(new)
        return cls(
            added=sorted(after.keys() - before.keys()),
            removed=sorted(before.keys() - after.keys()),
            changed=sorted(name for name in after.keys() & before.keys() if after[name] != before[name]),
        )


class MapDifference(BaseModel):
    zones: ElementChanges
    segments: ElementChanges
    interfaces: ElementChanges
    locations: ElementChanges
    sink_only_loss_paths: ElementChanges

    @classmethod
    def between(cls, old: Network | None, new: Network) -> Self:
        before, after = _by_name(old or Network(zones=(), segments=(), locations=())), _by_name(new)
        return cls(**{part: ElementChanges.between(before[part], after[part]) for part in after})


def _by_name(network: Network) -> dict[str, Iterable[tuple[str, object]]]:
    return {
        "zones": network.zone_by_code.items(),
        "segments": network.segment_by_id.items(),
        "interfaces": [(each.id, (set(each.segments), each.posted_as)) for each in network.interfaces],
        "locations": [(each.code, each.zone) for each in network.locations],
        "sink_only_loss_paths": [(" > ".join(each), None) for each in network.sink_only_loss_paths],
    }
