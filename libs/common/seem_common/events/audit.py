from datetime import date
from typing import Literal

from seem_common.bus.envelope import Event

InquiryKind = Literal["question", "complaint"]


class AuditFailed(Event):
    """A run of the auditor's screens found something. The findings stay in reporting."""

    type = "seem.audit.failed.v1"
    topic = "seem.reporting.audits"

    run: int
    first_day: date
    last_day: date
    failures: dict[str, int]  # by screen

    @property
    def key(self) -> str:
        return str(self.run)


class InquiryReceived(Event):
    """A question or a complaint has entered the auditor's register."""

    type = "seem.inquiry.received.v1"
    topic = "seem.reporting.inquiries"

    id: int
    kind: InquiryKind
    next_due_on: date | None

    @property
    def key(self) -> str:
        return str(self.id)
