"""The network map: zones, segments, interfaces and locations (manual §3.4.3, §4.3)."""

import math
from collections.abc import Container, Iterable, Mapping
from functools import cached_property
from typing import Annotated, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from seem_market.values import Code, FieldError, Value, exact_number, require_unique, shown

__all__ = [
    "MAX_ATC_MW",
    "MAX_SEGMENTS",
    "MAX_ZONES",
    "AtcMw",
    "Interface",
    "Location",
    "Network",
    "Segment",
    "Zone",
    "require_known",
]

MAX_ATC_MW = 1_000_000_000
MAX_ZONES = 250
MAX_SEGMENTS = 10_000


def _whole_mw(value: object) -> int:
    mw = exact_number(value)
    if not -MAX_ATC_MW <= mw <= MAX_ATC_MW:
        raise ValueError(f"{shown(mw)} is beyond {MAX_ATC_MW:,} MW either way")
    return math.floor(mw)


# As posted: it need not be a multiple of 4, and can be negative. A fraction of a MW can never be used.
AtcMw = Annotated[int, BeforeValidator(_whole_mw)]


class Zone(Value):
    """One provider's system inside one balancing area."""

    code: Code
    provider: Code
    balancing_area: Code


class Segment(Value):
    model_config = ConfigDict(validate_by_name=True)

    id: Code
    zone: Code
    por: Code
    pod: Code
    from_zones: tuple[Code, ...] = Field(alias="from")
    to_zones: tuple[Code, ...] = Field(alias="to")
    unlimited: bool = False
    inferred: bool = Field(
        default=False, exclude_if=lambda inferred: not inferred, description="No provider has published this segment."
    )


class Interface(Value):
    """Segments that share one ATC limit."""

    id: Code
    segments: tuple[Code, ...]
    posted_as: Code | None = None


class Location(Value):
    """A source or a sink."""

    code: Code
    zone: Code


class Network(Value):
    note: str | None = Field(default=None, max_length=10_000)
    zones: tuple[Zone, ...] = Field(max_length=MAX_ZONES)
    segments: tuple[Segment, ...] = Field(max_length=MAX_SEGMENTS)
    interfaces: tuple[Interface, ...] = Field(default=(), max_length=MAX_SEGMENTS)
    locations: tuple[Location, ...]
    sink_only_loss_paths: tuple[tuple[Code, ...], ...] = ()

    @cached_property
    def zone_by_code(self) -> Mapping[str, Zone]:
        return {zone.code: zone for zone in self.zones}

    @cached_property
    def segment_by_id(self) -> Mapping[str, Segment]:
        return {segment.id: segment for segment in self.segments}

    @cached_property
    def zone_of_location(self) -> Mapping[str, Zone]:
        return {location.code: self.zone_by_code[location.zone] for location in self.locations}

    @cached_property
    def providers(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(zone.provider for zone in self.zones))

    @cached_property
    def areas(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(zone.balancing_area for zone in self.zones))

    @cached_property
    def limit_ids(self) -> tuple[str, ...]:
        """Everything that has an ATC: the segments, then the interfaces."""
        return (*self.segment_by_id, *(interface.id for interface in self.interfaces))

    @cached_property
    def limits_of_segment(self) -> Mapping[str, tuple[str, ...]]:
        """Flow on a segment counts against its own ATC and that of each interface that holds it."""
        limits = {segment.id: [segment.id] for segment in self.segments}
        for interface in self.interfaces:
            for segment_id in interface.segments:
                limits[segment_id].append(interface.id)
        return {segment_id: tuple(ids) for segment_id, ids in limits.items()}

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        require_unique("zones", "code", (zone.code for zone in self.zones))
        require_unique("segments", "id", (segment.id for segment in self.segments))
        require_unique("interfaces", "id", (interface.id for interface in self.interfaces))
        require_unique("locations", "code", (location.code for location in self.locations))
        zones, segments = self.zone_by_code, self.segment_by_id
        for n, segment in enumerate(self.segments):
            require_known(f"segments[{n}].zone", "zone", [segment.zone], zones)
            require_known(f"segments[{n}].from", "zone", segment.from_zones, zones)
            require_known(f"segments[{n}].to", "zone", segment.to_zones, zones)
        for n, interface in enumerate(self.interfaces):
            if interface.id in segments:
                raise FieldError(f"interfaces[{n}].id", f"duplicate: {shown(interface.id)} is also a segment's id")
            require_unique(f"interfaces[{n}].segments", "", interface.segments)
            require_known(f"interfaces[{n}].segments", "segment", interface.segments, segments)
            require_known(f"interfaces[{n}].posted_as", "segment", filter(None, [interface.posted_as]), segments)
        for n, location in enumerate(self.locations):
            require_known(f"locations[{n}].zone", "zone", [location.zone], zones)
        for n, path in enumerate(self.sink_only_loss_paths):
            require_known(f"sink_only_loss_paths[{n}]", "zone", path, zones)
        return self


def require_known(field: str, kind: str, codes: Iterable[str], known: Container[str]) -> None:
    for code in codes:
        if code not in known:
            raise FieldError(field, f"unknown {kind} {shown(code)}")
