"""A reservation and a tag, as durable state machines. They do no I/O.

A call is claimed in the store before it is made. From then until its answer is stored the errand is in doubt, and
one in doubt is only ever looked up. So neither a crash nor a lost reply leads to a second request.
"""

from abc import abstractmethod
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

Action = Literal["submit", "look", "confirm", "withdraw"]

ENDED = ("INVALID", "REFUSED", "DECLINED", "SUPERSEDED", "RETRACTED", "WITHDRAWN", "ANNULLED", "DISPLACED")
OFFERED = ("ACCEPTED", "COUNTEROFFER")
LEG_STATUSES = ("QUEUED", "RECEIVED", "STUDY", "REBID", *OFFERED, "CONFIRMED", *ENDED)
TAG_FAILED = ("DENIED", "EXPIRED", "WITHDRAWN", "CANCELLED")
TAG_FLOWED = ("IMPLEMENTED", "TERMINATED")
# Messages can overtake each other, so a tag only moves up.
TAG_RANK = {"PENDING": 1, "CONFIRMED": 2, "IMPLEMENTED": 3, "TERMINATED": 4, **dict.fromkeys(TAG_FAILED, 4)}

FIRST_REST_S, LONGEST_REST_S = 0.1, 5.0
FIRST_TAG_POLL_S, LONGEST_TAG_POLL_S = 2.0, 15.0  # the authority calls us; asking is for when that call is lost


class ProfileChange(BaseModel):
    """A curtailment, or its release. A higher `request` beats a lower one for the time that they share."""

    request: int
    start: datetime
    stop: datetime
    mw: int


@dataclass(frozen=True)
class Answer:
    kind: Literal["seen", "absent", "refused", "lost", "unsent"]
    comment: str | None = None
    status: str | None = None
    assignment_ref: str | None = None
    shortfall: str | None = None
    surplus: tuple[str, ...] = ()
    changes: tuple[ProfileChange, ...] = ()


class Claim(BaseModel):
    action: Action
    began_s: float
    until_s: float
    began_at: datetime


class OutboundRequest(BaseModel):
    status: str | None = None  # the other side's word
    comment: str | None = None
    is_refused: bool = False  # turned away before it had a status
    sends: int = 0
    in_doubt: bool = False
    claim: Claim | None = None
    resend_after_s: float = 0  # until then the last request may still be on its way
    rest_until_s: float = 0
    tries: int = 0  # calls since the status last changed
    is_given_up: bool = False

    @property
    def due_s(self) -> float:
        return self.claim.until_s if self.claim else self.rest_until_s

    @property
    def was_never_taken(self) -> bool:
        return self.status is None and not self.in_doubt

    def begin(self, claim: Claim) -> None:
        self.claim = claim
        self.in_doubt |= claim.action != "look"
        if claim.action == "submit":
            self.sends += 1
            self.resend_after_s = claim.until_s

    def finish(self, claim: Claim, answer: Answer, now_s: float) -> None:
        if claim != self.claim:  # it lapsed, and whoever took it over has looked for itself
            return
        self.claim, before = None, self.status
        if answer.comment and not (self.is_refused and answer.kind != "seen"):
            self.comment = answer.comment
        if answer.kind == "seen":
            self.in_doubt = self.is_refused = False
        elif answer.kind == "absent":
            self.in_doubt = self.status is not None or claim.began_s < self.resend_after_s
        elif answer.kind == "refused":
            self.is_refused = True
            self.in_doubt = self.sends > 1  # it may have been refused as a repeat
        elif answer.kind == "unsent" and claim.action != "look":
            self.in_doubt = False
            self.sends -= claim.action == "submit"
        self._take(claim, answer)
        self.tries = self.tries + 1 if self.status == before else 0
        self.rest_until_s = now_s + self._rest_s()

    @abstractmethod
    def _take(self, claim: Claim, answer: Answer) -> None:
        """Keep what the answer says of this kind of errand."""

    def _rest_s(self) -> float:
        return self.tries and min(FIRST_REST_S * 2.0 ** min(self.tries, 10), LONGEST_REST_S)


class Reservation(OutboundRequest):
    request_ref: str
    segment: str
    provider: str
    area: str
    por: str
    pod: str
    customer: str
    assignment_ref: str | None = None
    shortfall: str | None = None
    surplus: tuple[str, ...] = ()  # repeats of this request, which the node would not let us withdraw

    @property
    def failure(self) -> str | None:
        if self.status in ENDED:
            return f"is {self.status}" + (f": {self.comment}" if self.comment else "")
        if self.is_refused and self.was_never_taken:
            return f"was turned away: {self.comment}"
        return self.shortfall

    @property
    def is_had(self) -> bool:
        """Ours already, or ours for the confirming."""
        return self.status in (*OFFERED, "CONFIRMED") and not self.shortfall

    def next_action(self, *, is_wanted: bool, all_are_had: bool) -> Action | None:
        """None is confirmed until all can be, since a confirmed one cannot be withdrawn."""
        if self.is_given_up:
            return None
        if self.in_doubt or (self.status and self.sends > 1):
            return "look"
        if self.status is None:
            return "submit" if is_wanted else None
        if self.status in (*ENDED, "CONFIRMED"):
            return None
        if not is_wanted:
            return "withdraw"
        if self.is_had:
            return "confirm" if all_are_had else None
        return "look"

    def _take(self, claim: Claim, answer: Answer) -> None:
        if answer.kind == "seen":
            if claim.action == "look" and self.assignment_ref:
                self.sends, self.surplus = 1, answer.surplus  # that look has withdrawn any repeats
            if answer.status != self.status:
                self.comment = answer.comment
            self.status, self.assignment_ref = answer.status, self.assignment_ref or answer.assignment_ref
            self.shortfall = self.shortfall or answer.shortfall


class Tag(OutboundRequest):
    code: str
    source_area: str
    sink_area: str
    security_key: str = Field(repr=False)  # the authority quotes it in each call about this tag
    pse: str | None = None  # the seller's code with the authority, fixed at the first send
    changes: list[ProfileChange] = Field(default_factory=list)
    asked_at: datetime | None = None  # market time of the last call that was answered or lost
    heard_at: datetime | None = None  # and of the last look that was answered

    @property
    def id(self) -> str | None:
        return self.pse and f"{self.source_area}_{self.pse}{self.code}_{self.sink_area}"

    def next_action(self, *, is_wanted: bool, is_ready: bool, ended_at: datetime | None) -> Action | None:
        if self.is_given_up:
            return None
        if self.in_doubt:
            return "look"
        if self.status is None:
            return "submit" if is_wanted and is_ready else None
        if self.status in TAG_FLOWED:  # one last look, in case a curtailment did not reach us
            return "look" if ended_at and (self.heard_at is None or self.heard_at < ended_at) else None
        if self.status in TAG_FAILED:
            return None
        return "withdraw" if self.status == "PENDING" and not is_wanted else "look"

    def hear(self, status: str | None, comment: str | None, changes: tuple[ProfileChange, ...]) -> None:
        if status and TAG_RANK[status] > TAG_RANK.get(self.status or "", 0):
            self.status, self.comment = status, comment
        self.changes += [each for each in changes if each not in self.changes]

    def _take(self, claim: Claim, answer: Answer) -> None:
        self.asked_at = claim.began_at
        if answer.kind == "seen":
            self.hear(answer.status, answer.comment, answer.changes)
            if claim.action == "look":
                self.heard_at = claim.began_at

    def _rest_s(self) -> float:
        if self.status in ("PENDING", "CONFIRMED"):
            return min(FIRST_TAG_POLL_S * (self.tries + 1), LONGEST_TAG_POLL_S)
        return super()._rest_s()
