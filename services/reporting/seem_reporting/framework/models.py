"""Reports, as the API takes and shows them."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, StrictBool, model_validator

from seem_common.http.paging import PageQuery, Serial
from seem_common.http.routes import API_PREFIX
from seem_market.calendar import DAY, add_months
from seem_market.intervals import Instant
from seem_market.values import Code, FieldError, Remark, Value, shown
from seem_reporting.framework.columns import Column, Kind, Total, read_day
from seem_reporting.framework.definition import Report
from seem_reporting.framework.layout import OPERATORS, Layout
from seem_reporting.framework.postings import as_posted

MOST_DAYS = 366

Format = Literal["json", "csv", "xlsx", "zip"]
FileFormat = Literal["csv", "xlsx"]
Day = Annotated[dt.date, BeforeValidator(read_day)]


def _read_month(text: str) -> dt.date:
    try:
        return read_day(f"{text}-01")
    except ValueError:
        raise FieldError("month", f"{shown(text)} is not a month such as 2026-07") from None


class DaysQuery(PageQuery):
    first: Day | None = Field(default=None, alias="from", description="The first market day. Alone, it runs to today.")
    last: Day | None = Field(default=None, alias="to", description="The last market day, which is included.")
    date: Day | None = Field(default=None, description="One market day, in place of `from` and `to`.")
    month: str | None = Field(default=None, max_length=20, description="A month such as 2026-07, in their place.")

    def days(self, today: dt.date) -> tuple[dt.date, dt.date] | None:
        if self.month is not None:
            first = _read_month(self.month)
            return first, add_months(first, 1) - DAY
        if (first_day := self.date or self.first or self.last) is None:
            return None
        last = self.date or self.last or max(first_day, today)
        if (last - first_day).days >= MOST_DAYS:
            raise FieldError("to", f"the range from {first_day} to {last} is over the limit of {MOST_DAYS} days")
        return first_day, last

    @model_validator(mode="after")
    def _is_one_range(self) -> Self:
        given = [each for each in (self.first or self.last, self.date, self.month) if each is not None]
        if len(given) > 1:
            raise FieldError("date" if self.date else "month", "give only one of `date`, `month`, or `from` and `to`")
        if self.first and self.last and self.last < self.first:
            raise FieldError("to", f"{self.last} is before `from`, {self.first}")
        return self


class PublicQuery(DaysQuery, Layout):
    format: Format = Field(default="json", description="Only JSON comes in pages. `zip` is for an archive.")
    revision: Serial | None = Field(default=None, description="Of a posted report. By default, the latest.")
    cursor: str | None = Field(default=None, max_length=8000)


class ReportQuery(PublicQuery):
    participant: Code | None = None
    provider: Code | None = None
    view: Code | None = Field(default=None, description="A saved view. Filters add to its own; the rest replace it.")


class NewExport(ReportQuery):
    """The parameters of the report's own route. A file holds every row, so `limit` and `cursor` have no effect."""

    format: FileFormat = "xlsx"


class ColumnInfo(BaseModel):
    name: str
    title: str
    kind: Kind = Field(description="In JSON a `decimal` is a string, and a `time` has Central's offset.")
    unit: str | None
    total: Total | None = Field(description="What a group shows of it by default.")
    operators: list[str] = Field(description="Those that a filter on it may use.")

    @classmethod
    def of(cls, column: Column) -> Self:
        operators = [each for each in OPERATORS if each != "contains" or column.kind == "text"]
        return cls.model_validate({**vars(column), "operators": operators})


class ReportInfo(BaseModel):
    name: str
    title: str
    description: str
    path: str
    is_public: bool
    scope: Literal["participant", "provider"] | None = Field(description="The parameter that picks whose rows.")
    span: Literal["day", "month"] = Field(description="A range is widened to whole ones.")
    posted: str | None = Field(description="When. Null for a report that is always up to date.")
    formats: list[Format]
    key: list[str]
    columns: list[ColumnInfo]

    @classmethod
    def of(cls, report: Report) -> Self:
        formats: list[Format] = ["json", "csv", "xlsx"]
        return cls(
            name=report.name,
            title=report.title,
            description=report.description,
            path=f"{API_PREFIX}{'' if report.roles else '/public'}/reports/{report.name}",
            is_public=not report.roles,
            scope=report.scope,
            span=report.span,
            posted=report.posting.description if report.posting else None,
            formats=[*formats, "zip"] if report.archive else formats,
            key=list(report.key),
            columns=[ColumnInfo.of(each) for each in as_posted(report).columns],
        )


class ReportPage(BaseModel):
    report: str
    first: dt.date = Field(serialization_alias="from")
    last: dt.date = Field(serialization_alias="to")
    columns: list[ColumnInfo]
    items: list[dict[str, Any]]
    next: str | None = Field(description="Send this as `cursor` for the next page. Null on the last.")


class View(Layout):
    name: str


class Publication(Value):
    enabled: StrictBool


class Correction(Value):
    period_start: Instant = Field(description="Any moment in the period will do.")
    reason: Remark = Field(description="Every reader of the report sees it.")
