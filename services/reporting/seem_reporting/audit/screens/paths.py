"""Appendix B, "Ensure that the Network Map is accurate": every path, rebuilt by a plain search."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from seem_market.network import Network, Segment
from seem_reporting.audit.screens.evidence import Evidence
from seem_reporting.audit.screens.orders import Faults


class _Walk:
    def __init__(self, network: Network) -> None:
        self.segments = {each.id: each for each in network.segments}
        self._area = {each.code: each.balancing_area for each in network.zones}
        self._onward = {
            a.id: [b for b in network.segments if b.zone in a.to_zones and a.zone in b.from_zones]
            for a in network.segments
        }

    def next_segments(self, path: Sequence[Segment]) -> list[Segment]:
        """No zone comes twice, and no balancing area that the path has left."""
        if not path:
            return [each for each in self.segments.values() if each.zone in each.from_zones]
        zones = {each.zone for each in path}
        left = {self._area[each] for each in zones} - {self._area[path[-1].zone]}
        return [
            each for each in self._onward[path[-1].id] if each.zone not in zones and self._area[each.zone] not in left
        ]

    def every_path(self) -> Iterator[tuple[str, ...]]:
        waiting: list[tuple[Segment, ...]] = [(each,) for each in self.next_segments(())]
        while waiting:
            path = waiting.pop()
            if path[-1].zone in path[-1].to_zones:
                yield tuple(each.id for each in path)
            waiting += [(*path, each) for each in self.next_segments(path)]

    def joins(self, ids: Sequence[str], source_zone: str, sink_zone: str) -> bool:
        path: list[Segment] = []
        for id_ in ids:
            if all(each.id != id_ for each in self.next_segments(path)):
                return False
            path.append(self.segments[id_])
        return (
            bool(path) and (path[0].zone, path[-1].zone) == (source_zone, sink_zone) and sink_zone in path[-1].to_zones
        )


_walk_of = lru_cache(maxsize=2)(_Walk)


def fingerprint(paths: Iterable[tuple[str, ...]]) -> tuple[int, int]:
    """A count and a sum of hashes, which compare two lists within one process without holding either."""
    count = total = 0
    for path in paths:
        count, total = count + 1, total + hash(path)
    return count, total


@lru_cache(maxsize=8)
def _rebuilt(network: Network) -> tuple[int, int]:
    return fingerprint(_walk_of(network).every_path())


def map_faults(network: Network, stated_count: int, listed: tuple[int, int]) -> Iterator[str]:
    """`listed` is the fingerprint of the paths that the platform clears on."""
    count, _ = rebuilt = _rebuilt(network)
    if stated_count != count:
        yield f"It is said to have {stated_count:,} paths, and {count:,} were rebuilt."
    if listed != rebuilt:
        yield f"The {listed[0]:,} paths that the platform lists are not the {count:,} that were rebuilt."


def network_map(evidence: Evidence) -> Faults:
    zone_at, walk = evidence.terms.zone_at, _walk_of(evidence.terms.network)
    for each in evidence.exchanges:
        zones = [zone_at[end].code for end in (each.source, each.sink) if end in zone_at]
        if len(zones) < 2 or not walk.joins(each.path, *zones):
            yield each.id, f"{' > '.join(each.path)} is not a path from {each.source} to {each.sink}."
