from typing import Literal

from seem_common.bus.envelope import Event
from seem_common.events.base import Record
from seem_market.intervals import Instant
from seem_market.money import Dollars


class PostingsDue(Event):
    """Every report whose time is `through` or earlier is to be posted. So the newest one stands for all before it."""

    type = "seem.postings.due.v1"
    topic = "seem.scheduler.postings"

    through: Instant

    @property
    def key(self) -> str:
        return "postings"


class PricePosted(Event):
    """An hour's weighted average price has been made public. An hour with no exchanges has none."""

    type = "seem.price.posted.v1"
    topic = "seem.reporting.prices"

    hour_start: Instant
    price: Dollars

    @property
    def key(self) -> str:
        return "prices"


class ArchivePosted(Event):
    """A report that is an archive, such as the regulator's weekly one, can be fetched."""

    type = "seem.archive.posted.v1"
    topic = "seem.reporting.notices"

    report: str
    period_start: Instant
    period_end: Instant
    revision: int
    archive_sha256: str
    path: str

    @property
    def key(self) -> str:
        return f"{self.report} {self.period_start.isoformat()}"


class Document(Record):
    """A file that goes with a notice or a report. Its bytes stay in reporting."""

    number: int
    name: str
    size_bytes: int
    sha256: str


class NoticeChanged(Event):
    """One of the administrator's notices, as it now stands."""

    type = "seem.notice.changed.v1"
    topic = "seem.reporting.notices"

    id: int
    version: int
    title: str
    body: str
    category: str
    meeting_at: Instant | None
    meeting_place: str | None
    documents: tuple[Document, ...]
    posted_at: Instant
    expires_at: Instant | None
    withdrawn_at: Instant | None

    @property
    def key(self) -> str:
        return f"notice {self.id}"


class AuditReportPosted(Event):
    type = "seem.audit-report.posted.v1"
    topic = "seem.reporting.notices"

    id: int
    title: str
    posting: Literal["confidential", "public"]
    posted_at: Instant

    @property
    def key(self) -> str:
        return f"audit report {self.id}"
