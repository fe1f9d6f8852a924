"""What can be asked about a stored interval, and the answers."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from seem_common.events.engine import BlockedVolume, UnclearedVolume
from seem_engine.chain import Link
from seem_market.losses import Losses
from seem_market.money import Dollars
from seem_market.network import AtcMw
from seem_market.orders import Order
from seem_market.reasons import Reason
from seem_market.result import Result
from seem_market.values import Code, Value

SLOW_SHARE = 0.1
"""A solve is slow once it has taken this share of its time limit."""

StudyKind = Literal["replay", "what_if", "analysis", "slow_solve", "certificate"]
Verdict = Literal[
    "identical", "equivalent", "within_gap", "different", "invalid", "not_optimal", "altered", "no_result", "unproven"
]


class Record(BaseModel):
    """An interval as it is stored. The documents stay text, since the digests are of their bytes."""

    link: Link
    case: str
    result: str | None
    faults: tuple[str, ...] = ()
    """What the store shows to be wrong with its place in the chain."""
    solve_s: float | None = None


class Replay(BaseModel):
    interval_start: datetime
    verdict: Verdict
    summary: str
    faults: tuple[str, ...]
    seed: int | None
    stored_engine_version: str | None
    engine_version: str
    stored_total_benefit: Dollars | None
    replayed_total_benefit: Dollars | None
    digest: str
    stored_upper_bound: Dollars | None = Field(default=None, description="Only for a result within a gap.")
    replayed_upper_bound: Dollars | None = Field(default=None, description="Only if the replay proved no optimum.")

    @property
    def holds(self) -> bool:
        return self.verdict in ("identical", "equivalent", "within_gap", "no_result")


class WhatIfChanges(Value):
    atc_mw: Mapping[Code, AtcMw | None] = Field(default={}, description="By segment or interface. Null is no limit.")
    losses: Mapping[Code, Losses] = Field(default={}, description="By provider.")
    orders: tuple[Order, ...] = Field(default=(), description="Each replaces the order with its id, or is added.")
    remove_orders: tuple[Code, ...] = ()


class Totals(BaseModel):
    total_benefit: Dollars
    matched_mw: int
    exchange_count: int
    upper_bound: Dollars | None = Field(default=None, description="Given if the result is only within a gap.")


class OrderDifference(BaseModel):
    order: str
    participant: str
    side: str
    matched_mw_before: int | None = Field(description="Null for an order that the what-if adds.")
    matched_mw_after: int | None = Field(description="Null for an order that it removes.")
    reason_before: Reason | None
    reason_after: Reason | None


class LimitDifference(BaseModel):
    id: str
    used_mw_before: int
    used_mw_after: int


class WhatIf(BaseModel):
    interval_start: datetime
    before: Totals
    after: Totals
    benefit_change: Dollars = Field(description="Exact, so it can have more than two decimals.")
    orders: list[OrderDifference] = Field(description="Those that differ. A tie can be drawn another way.")
    limits: list[LimitDifference]
    result: Result


class LimitUse(BaseModel):
    id: str
    kind: Literal["segment", "interface"]
    zones: tuple[str, ...]
    atc_mw: int | None = Field(description="Null is no limit.")
    used_mw: int
    binds: bool
    dollars_per_mwh: Dollars | None = Field(description="What 4 MW more adds to the optimum. Null if time ran out.")


class ZoneFlow(BaseModel):
    from_zone: str
    to_zone: str
    mw: int


class ZoneTotal(BaseModel):
    zone: str
    provider: str
    balancing_area: str
    sold_mw: int
    bought_mw: int


class Analysis(BaseModel):
    interval_start: datetime
    status: Literal["pending", "done", "failed"]
    cause: str | None = None
    zones: list[ZoneTotal] = []
    flows: list[ZoneFlow] = Field(default=[], description="Across each border. Opposite flows do not net.")
    limits: list[LimitUse] = []
    uncleared: list[UnclearedVolume] = []
    blocked: list[BlockedVolume] = []


class FullLimit(BaseModel):
    id: str
    zones: tuple[str, ...]
    atc_mw: int
    used_mw: int


class Flows(BaseModel):
    interval_start: datetime
    status: Literal["pending", "done", "failed"]
    zones: list[ZoneTotal]
    flows: list[ZoneFlow]
    full_limits: list[FullLimit] = Field(description="The segments and interfaces that the trades filled.")


class Study(BaseModel):
    kind: StudyKind
    record: Record
    time_limit_s: float
    changes: WhatIfChanges = WhatIfChanges()
