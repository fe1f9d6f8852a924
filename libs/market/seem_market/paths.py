"""Contract paths: which chains of segments are valid, and all of them on a map (manual §3.4.3, §3.5.3)."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from seem_market.network import Network, Segment
from seem_market.values import FieldError

MAX_PATHS = 1_000_000
# A map can have few paths but endless dead ends, so the search itself has bounds too.
MAX_PARTIAL_PATHS = 5_000_000
MAX_SEARCH_STEPS = 60_000_000
_STEPS_PER_BATCH = 50_000

Indices = NDArray[np.intp]
BitSets = NDArray[np.uint64]  # a row for each set of zones


def is_path(network: Network, segments: Sequence[Segment]) -> bool:
    """The segments join up, cross each zone once, and never re-enter a balancing area."""
    zones = [segment.zone for segment in segments]
    areas = [area for area, _ in groupby(network.zone_by_code[zone].balancing_area for zone in zones)]
    return (
        bool(segments)
        and zones[0] in segments[0].from_zones
        and zones[-1] in segments[-1].to_zones
        and all(b.zone in a.to_zones and a.zone in b.from_zones for a, b in pairwise(segments))
        and len(set(zones)) == len(zones)
        and len(set(areas)) == len(areas)
    )


@dataclass(frozen=True, eq=False)
class Paths:
    """Every path of a map, shortest first. Numbers are positions in the map's lists of segments and zones."""

    network: Network
    segments: NDArray[np.int16]  # a row for each path, padded with -1
    source_zone: Indices
    sink_zone: Indices

    def __len__(self) -> int:
        return len(self.segments)

    def __getitem__(self, index: int) -> tuple[Segment, ...]:
        return tuple(self.network.segments[n] for n in self.segments[index].tolist() if n >= 0)

    def between(self, source_zone: str, sink_zone: str) -> list[tuple[Segment, ...]]:
        codes = list(self.network.zone_by_code)
        joins = (self.source_zone == codes.index(source_zone)) & (self.sink_zone == codes.index(sink_zone))
        return [self[index] for index in np.flatnonzero(joins).tolist()]


@lru_cache(maxsize=4)
def find_paths(network: Network) -> Paths:
    """List every path, or raise FieldError as soon as the map is known to have too many."""
    search = _Search(network)
    levels = search.levels()
    ends = [np.flatnonzero(search.may_end[last]) for last, _ in levels]
    longest = max((depth + 1 for depth, found in enumerate(ends) if len(found)), default=1)
    table = np.full((sum(map(len, ends)), longest), -1, np.int16)
    row = 0
    for depth, found in enumerate(ends[:longest]):
        for position in range(depth, -1, -1):
            last, parent = levels[position]
            table[row : row + len(found), position] = last[found]
            found = parent[found]
        row += len(found)
    final = table[np.arange(len(table)), (table >= 0).sum(axis=1) - 1]
    paths = Paths(network, table, search.zone[table[:, 0]], search.zone[final])
    for array in (paths.segments, paths.source_zone, paths.sink_zone):
        array.setflags(write=False)
    return paths


def _bit_sets(members: NDArray[np.bool_]) -> BitSets:
    return np.packbits(np.pad(members, [(0, 0), (0, -members.shape[1] % 64)]), axis=1).view(np.uint64)


class _Search:
    """Grows partial paths one segment at a time. Each carries a bit set of the zones closed to it."""

    def __init__(self, network: Network) -> None:
        number = {zone.code: n for n, zone in enumerate(network.zones)}
        segments = network.segments
        self.zone = np.array([number[s.zone] for s in segments], np.intp)
        self.may_start = np.array([s.zone in s.from_zones for s in segments], bool)
        self.may_end = np.array([s.zone in s.to_zones for s in segments], bool)

        entering = defaultdict(list)
        for n, segment in enumerate(segments):
            for previous in set(segment.from_zones) - {segment.zone}:
                entering[previous, segment.zone].append(n)
        onward = [
            np.array([n for zone in dict.fromkeys(s.to_zones) for n in entering[s.zone, zone]], np.int16)
            for s in segments
        ]
        self.onward = np.concatenate([np.empty(0, np.int16), *onward])
        self.onward_count = np.array([len(each) for each in onward], np.intp)
        self.onward_start = np.cumsum(self.onward_count) - self.onward_count

        area = np.array([network.areas.index(zone.balancing_area) for zone in network.zones], np.intp)
        self.same_area = area[:, None] == area
        self.zone_bits = _bit_sets(np.eye(len(area), dtype=bool))
        self.area_bits = _bit_sets(self.same_area)
        exits = np.zeros((len(segments), len(area)), bool)
        for n, segment in enumerate(segments):
            exits[n, [number[zone] for zone in segment.to_zones]] = True
        self.exit_bits = _bit_sets(exits)
        self.paths = self.partial_paths = self.steps = 0

    def levels(self) -> list[tuple[Indices, Indices]]:
        """For each length: the last segment of every partial path, and its parent in the level before."""
        first = np.flatnonzero(self.may_start)
        batch = max(1, _STEPS_PER_BATCH // int(self.onward_count.max(initial=1)))
        levels: defaultdict[int, list[tuple[Indices, Indices]]] = defaultdict(list)
        self._count(first, steps=0)
        # Depth first, so that a map with too many paths shows them before its partial paths fill memory.
        waiting = [(0, first, first, self.zone_bits[self.zone[first]])]
        sizes: Counter[int] = Counter()
        while waiting:
            depth, last, parent, closed = waiting.pop()
            if len(last) > batch:
                waiting.append((depth, last[batch:], parent[batch:], closed[batch:]))
            if len(last):
                levels[depth].append((last[:batch], parent[:batch]))
                grown, row, grown_closed = self._grow(last[:batch], closed[:batch])
                waiting.append((depth + 1, grown, row + sizes[depth], grown_closed))
                sizes[depth] += len(last[:batch])
        return [
            (np.concatenate([last for last, _ in parts]), np.concatenate([parent for _, parent in parts]))
            for parts in levels.values()
        ]

    def _grow(self, last: Indices, closed: BitSets) -> tuple[Indices, Indices, BitSets]:
        counts = self.onward_count[last]
        parent = np.repeat(np.arange(len(last)), counts)
        offset = np.repeat(self.onward_start[last] - (np.cumsum(counts) - counts), counts)
        segment = self.onward[offset + np.arange(len(parent))].astype(np.intp)
        zone = self.zone[segment]
        is_open = np.flatnonzero(~(closed.take(parent, 0) & self.zone_bits.take(zone, 0)).any(axis=1))
        parent, segment, zone = parent[is_open], segment[is_open], zone[is_open]
        left = self.zone[last[parent]]
        area_left = self.area_bits.take(left, 0) * ~self.same_area[left, zone][:, None]
        closed = closed.take(parent, 0) | self.zone_bits.take(zone, 0) | area_left
        has_future = np.flatnonzero(self.may_end[segment] | (self.exit_bits.take(segment, 0) & ~closed).any(axis=1))
        self._count(segment[has_future], steps=int(counts.sum()))
        return segment[has_future], parent[has_future], closed.take(has_future, 0)

    def _count(self, last: Indices, steps: int) -> None:
        self.paths += int(self.may_end[last].sum())
        self.partial_paths += len(last)
        self.steps += steps
        if self.paths > MAX_PATHS:
            raise FieldError("segments", f"the map has more than {MAX_PATHS:,} paths, which is the limit")
        if self.partial_paths > MAX_PARTIAL_PATHS or self.steps > MAX_SEARCH_STEPS:
            raise FieldError(
                "segments",
                f"the map's paths are too many to list: the limits are {MAX_PATHS:,} paths, "
                f"{MAX_PARTIAL_PATHS:,} partial paths and {MAX_SEARCH_STEPS:,} search steps",
            )
