"""How a report is defined. Any module of reporting adds its own with `register`, and all the routes then serve it."""

from collections.abc import AsyncIterator, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

from seem_common.auth.tokens import Caller, Role
from seem_common.bus.envelope import Event
from seem_common.http.scope import ParticipantScope
from seem_common.runtime import Runtime
from seem_market.postings import Period, Schedule
from seem_reporting.framework.columns import Column, Row


@dataclass(frozen=True)
class Reading:
    """What a report's rows are asked for."""

    runtime: Runtime
    period: Period
    caller: Caller | None = None
    """None on a public route, and while a posting is made."""
    owners: ParticipantScope = None
    """The participants or providers whose rows may be given, in a report with a `scope`. None is everyone."""
    resume_at: datetime | None = None
    """A later page needs no row whose key starts with an earlier time. The rows may ignore this hint."""

    @property
    def remaining(self) -> Period:
        return Period(max(self.period.start, self.resume_at or self.period.start), self.period.end)

    def sees(self, code: str) -> bool:
        return self.owners is None or code in self.owners


Rows = Callable[[Reading], AsyncIterator[Sequence[Row]]]


async def _no_rows(_reading: Reading) -> AsyncIterator[Sequence[Row]]:
    yield []


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    description: str
    columns: Sequence[Column]
    key: Sequence[str]
    """The columns that tell rows apart, and give their usual order."""
    rows: Rows = _no_rows
    """Gives batches, such as an hour's rows. A batch may be in any order, but must follow those before it by `key`."""
    roles: Collection[Role] = ()
    """Who may read it. With none it is public."""
    scope: Literal["participant", "provider"] | None = None
    span: Literal["day", "month"] = "day"
    """A range is widened to whole ones. With no range, the reader gets the present one, or the latest posted."""
    posting: Schedule | None = None
    """Its rows are then stored for each period when that is due, and readers get only those.

    A handler that stores one of its inputs calls `changes.note_change`, so that a late one makes a new revision.
    """
    archive: Sequence["Report"] = ()
    """For a posted report: those that are zipped into it. Its own rows then list the files."""
    event_of: Callable[[Row], Event | None] | None = None
    """For a posted report: what the other services are told of a row, when it is posted."""
    is_optional: bool = False
    """Nobody can read it until the administrator turns it on."""

    @cached_property
    def column(self) -> Mapping[str, Column]:
        return {each.name: each for each in self.columns}

    @property
    def schedule(self) -> Schedule:
        if self.posting is None:
            raise LookupError(f"{self.name} is not a posted report")
        return self.posting

    def is_open_to(self, caller: Caller | None) -> bool:
        return not self.roles or (caller is not None and not caller.roles.isdisjoint(self.roles))


CATALOGUE: dict[str, Report] = {}


def register(*reports: Report) -> None:
    """Call it once, as the module that declares the service or its part is imported."""
    for report in reports:
        if report.name in CATALOGUE:
            raise ValueError(f"there are two reports named {report.name}")
        if report.posting and report.scope:
            raise ValueError(f"{report.name} is posted, so all its readers get the same rows")
        needed = {*report.key, *(name for each in report.columns for name in (each.weight, each.weighted) if name)}
        if missing := needed - report.column.keys():
            raise ValueError(f"{report.name} lacks the columns {sorted(missing)}")
        CATALOGUE[report.name] = report
