"""Questions and complaints: what is due when, and who may read what (manual §6.2; Appendix C, 6.1)."""

from collections.abc import Container
from datetime import date, datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from seem_common.events.audit import InquiryKind
from seem_market.intervals import market_day

Posting = Literal["unposted", "confidential", "public"]
"""Where the auditor has put something: nowhere, in the website's confidential section, or before everyone."""

Action = Literal["referred", "extended", "decided", "answered"]
DutyName = Literal["refer_to_board", "answer", "post_decision"]

_NARROW_TO_WIDE: tuple[Posting, ...] = ("unposted", "confidential", "public")
_DAYS: dict[DutyName, int] = {"refer_to_board": 14, "answer": 30, "post_decision": 60}
_MET_BY: dict[DutyName, tuple[Action, ...]] = {
    "refer_to_board": ("referred",),
    "answer": ("answered",),
    "post_decision": ("decided", "extended", "answered"),
}


class Step(BaseModel):
    action: Action
    text: str
    posting: Posting
    taken_at: datetime


class Duty(BaseModel):
    duty: DutyName
    due_on: date
    done_on: date | None
    is_overdue: bool = Field(description="It is not done, and its day has passed.")


class Inquiry(BaseModel):
    kind: InquiryKind
    raised_by: str
    entity: str | None
    received_on: date
    subject: str
    text: str
    is_complex: bool = False
    posting: Posting = "unposted"
    steps: list[Step] = []
    concerns_administrator: bool | None = None  # None until somebody has said

    @property
    def is_hidden_from_administrator(self) -> bool:
        """A complaint is taken to concern it, until the complainant or the auditor says otherwise."""
        return self.kind == "complaint" if self.concerns_administrator is None else self.concerns_administrator

    @property
    def is_open(self) -> bool:
        return all(step.action != "answered" for step in self.steps)

    @property
    def widest_posting(self) -> Posting:
        return max([self.posting, *(step.posting for step in self.steps)], key=_NARROW_TO_WIDE.index)

    def duties_on(self, today: date) -> list[Duty]:
        """A complex question goes to the Membership Board, which sets its own time for the answer."""
        names: list[DutyName] = ["refer_to_board"] if self.is_complex else ["answer"]
        if self.kind == "complaint":
            names = ["refer_to_board", "post_decision"]
        duties = []
        for name in names:
            due_on = self.received_on + timedelta(days=_DAYS[name])
            done_on = next((market_day(s.taken_at) for s in self.steps if s.action in _MET_BY[name]), None)
            duties.append(Duty(duty=name, due_on=due_on, done_on=done_on, is_overdue=not done_on and today > due_on))
        return duties


class Entry(Inquiry):
    id: int
    status: Literal["open", "closed"]
    duties: list[Duty]

    @classmethod
    def of(cls, id_: int, inquiry: Inquiry, today: date, postings: Container[Posting] = _NARROW_TO_WIDE) -> "Entry":
        readable = {"steps": [step for step in inquiry.steps if step.posting in postings]}
        status: Literal["open", "closed"] = "open" if inquiry.is_open else "closed"
        return cls(**vars(inquiry) | readable, id=id_, status=status, duties=inquiry.duties_on(today))


class PostedInquiry(BaseModel):
    """It never says who asked or complained."""

    id: int
    kind: InquiryKind
    received_on: date
    status: Literal["open", "closed"]
    posting: Posting | None = Field(
        description="Of the subject and the text. All three are null if you may not read them."
    )
    subject: str | None
    text: str | None
    steps: list[Step]

    @classmethod
    def of(cls, entry: Entry, postings: Container[Posting]) -> "PostedInquiry":
        withheld = {} if entry.posting in postings else dict.fromkeys(("posting", "subject", "text"))
        return cls.model_validate(vars(entry) | withheld)
