"""ATC and losses, as the API takes and shows them."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from seem_common.http.paging import PageQuery
from seem_market.intervals import Instant, IntervalStart, hour_containing
from seem_market.losses import Losses
from seem_market.money import Dollars, LossFactor, LossRate
from seem_market.network import AtcMw
from seem_market.values import Code, FieldError, Value

LONGEST_SPAN = timedelta(days=31)
MOST_VALUES = 20_000
MOST_LOSS_POSTINGS = 1_000

AtcKind = Literal["posted", "override"]


def _on_the_hour(moment: datetime) -> datetime:
    if moment != hour_containing(moment):
        raise ValueError(f"{moment.isoformat()} is not on the hour")
    return moment


HourStart = Annotated[Instant, AfterValidator(_on_the_hour)]


class Span(Value):
    """The intervals from `start` up to, but not including, `end`."""

    id: Code = Field(description="A segment or an interface.")
    start: IntervalStart
    end: IntervalStart

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if not timedelta(0) < self.end - self.start <= LONGEST_SPAN:
            raise FieldError("end", f"must be after `start`, by at most {LONGEST_SPAN.days} days")
        return self


class AtcOverride(Span):
    mw: AtcMw | None = Field(description="Null clears the override.")


class AtcPosting(AtcOverride):
    start: HourStart
    end: HourStart
    mw: AtcMw


class AtcPostings(Value):
    items: list[AtcPosting] = Field(min_length=1, max_length=MOST_VALUES)


class AtcOverrides(Value):
    items: list[AtcOverride] = Field(min_length=1, max_length=MOST_VALUES)


class AtcAccepted(BaseModel):
    count: int
    first_open_interval: datetime = Field(description="Intervals before this one keep the values that they had.")
    warnings: list[str] = Field(default=[], description="Overrides that look like slips.")


class AtcQuery(PageQuery):
    interval_start: IntervalStart | None = Field(default=None, description="By default, the first open interval.")
    intervals: int = Field(default=1, ge=1, le=100, description="How many, from that one on.")
    provider: Code | None = None
    id: Code | None = None


class AtcRecord(BaseModel):
    id: str
    interval_start: datetime
    posted_mw: int | None
    override_mw: int | None
    final_mw: int | None = Field(description="What the interval clears on. Null is no limit.")
    posted_at: datetime | None = None
    posted_by: str | None = None
    override_at: datetime | None = Field(default=None, description="Also of the change that cleared it.")
    override_by: str | None = None


class NewLosses(Value):
    """A rate, a factor, or both. The one that is left out goes on as it was."""

    rate: LossRate | None = None
    factor_pct: LossFactor | None = None
    effective_from: HourStart | None = Field(default=None, description="By default, as soon as the rules allow.")
    effective_until: HourStart | None = Field(default=None, description="By default, until it is replaced.")
    provider: Code | None = Field(default=None, description="If given, it must be the one that you act for.")

    @property
    def per_mwh(self) -> Decimal:
        return Losses(rate=self.rate, factor_pct=self.factor_pct).per_mwh

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.rate is None and self.factor_pct is None:
            raise FieldError("rate", "is required, or else factor_pct")
        return self


class LossesBatch(Value):
    items: list[NewLosses] = Field(min_length=1, max_length=MOST_LOSS_POSTINGS)


class LossesQuery(PageQuery):
    provider: Code | None = None


class LossesRecord(BaseModel):
    provider: str
    version: int
    effective_from: datetime
    effective_until: datetime | None = None
    rate: Dollars | None
    factor_pct: Dollars | None
    changed_at: datetime
    changed_by: str
    withdrawn_at: datetime | None = None
    withdrawn_by: str | None = None


class AcceptedLosses(LossesRecord):
    warnings: list[str]


class AcceptedLossesBatch(BaseModel):
    items: list[LossesRecord]
    warnings: list[str]


class LossesInForce(BaseModel):
    provider: str
    interval_start: datetime
    rate: LossesRecord | None = Field(description="The posting that gives the rate.")
    factor_pct: LossesRecord | None = Field(description="The one that gives the factor. Without both, nothing trades.")
