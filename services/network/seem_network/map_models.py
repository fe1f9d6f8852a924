"""Versions of the map, as the API takes and shows them."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from seem_common.http.paging import Serial
from seem_market.atc_options import AtcOption
from seem_market.intervals import IntervalStart
from seem_market.map_review import MapChecks, MapDifference
from seem_market.network import Network
from seem_market.values import FieldError, Value


class ChangeQuery(Value):
    effective_from: IntervalStart | None = Field(default=None, description="By default, the first open interval.")
    dry_run: bool = Field(default=False, description="Show what it would change, but store nothing.")


class MapQuery(Value):
    version: Serial | None = None
    interval_start: IntervalStart | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if self.version and self.interval_start:
            raise FieldError("version", "give this or interval_start, not both")
        return self


class MapSummary(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    version: int
    effective_from: datetime
    changed_at: datetime
    path_count: int


class MapVersion(MapSummary):
    network: Network


class MapChange(MapSummary):
    dry_run: bool
    replaces: int | None = Field(description="The version that would otherwise apply at `effective_from`.")
    path_count_before: int
    difference: MapDifference
    checks: MapChecks
    warnings: list[str] = Field(description="Scheduled versions that it supersedes, and participants that it affects.")


class MapChanges(BaseModel):
    items: list[MapChange] = Field(description="One for the map then in force, and one for each that is scheduled.")


class OptionChoice(Value):
    atc_option: AtcOption


class Provider(BaseModel):
    code: str
    zones: list[str]
    atc_option: AtcOption
    interfaces: list[str]
