"""A reservation and a tag, as durable state machines. They do no I/O. `docs/providers/tagging.md` draws the tables.

Each has a *state*, which follows from the last status that the OASIS node or the tag authority reported. Its table of
transitions says which call to make in that state.

Each also has a *certainty*, which says whether that status can be relied on. A call is claimed in the store before it
is made. If the call could change something, the request is in doubt from then until a clear answer is stored, and a
request in doubt is only ever looked up. So neither a crash nor a lost reply leads to a second request.
"""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, StrEnum, auto
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

Action = Literal["submit", "look", "confirm", "withdraw", "terminate"]

# The statuses that an OASIS node reports.
ENDED = ("INVALID", "REFUSED", "DECLINED", "SUPERSEDED", "RETRACTED", "WITHDRAWN", "ANNULLED", "DISPLACED")
OFFERED = ("ACCEPTED", "COUNTEROFFER")
LEG_STATUSES = ("QUEUED", "RECEIVED", "STUDY", "REBID", *OFFERED, "CONFIRMED", *ENDED)

# The statuses that the tag authority reports. Its messages can overtake each other, so a tag only moves up in rank.
TAG_FAILED = ("DENIED", "EXPIRED", "WITHDRAWN", "CANCELLED")
TAG_FLOWED = ("IMPLEMENTED", "TERMINATED")
TAG_RANK = {"PENDING": 1, "CONFIRMED": 2, "IMPLEMENTED": 3, "TERMINATED": 4, **dict.fromkeys(TAG_FAILED, 4)}
_NEVER_APPROVED = ("DENIED", "EXPIRED", "WITHDRAWN")  # so they cannot be true of a tag that was implemented

# The wait between calls doubles for as long as the status does not change.
FIRST_REST_S = 0.1
LONGEST_REST_S = 5.0
_MOST_DOUBLINGS = 10  # enough to pass the longest wait, and too few to overflow a float

# The authority calls us with its decision. We ask only in case that call is lost, so these waits are longer.
FIRST_TAG_POLL_S = 2.0
LONGEST_TAG_POLL_S = 15.0
_QUICK_TRIES = 4  # about an implemented tag, before those waits apply to it too

# A provider can annul a confirmed reservation, and its node does not call us to say so.
WATCH_S = 30.0


class State(Enum):
    UNSENT = auto()  # the other side has reported no status: it was not sent yet, or was turned away
    REQUESTED = auto()  # the node has the reservation, and has not offered all of the MW at no charge
    OFFERED = auto()  # the node has offered all of the MW at no charge
    PENDING = auto()  # the authority has the tag, and has not decided
    CONFIRMED = auto()  # the reservation is ours, or the tag is approved. Neither can be withdrawn now
    FLOWED = auto()  # the tag was implemented
    FAILED = auto()  # it was refused, withdrawn or ended in some other way


class When(StrEnum):
    """What must be true of the exchange for a call to be made."""

    ALWAYS = "always"
    WANTED = "wanted"  # the exchange is still pending
    UNWANTED = "not wanted"
    ALL_GRANTED = "every leg is granted"  # and the exchange is wanted
    READY = "every leg is confirmed"  # and the exchange is wanted, and its deadline has not passed
    BEFORE_END = "the interval has not ended"
    INTERVAL_ENDED = "the interval has ended"  # and no look has been answered since
    LEG_LOST = "a leg is lost"  # and the interval has not ended, and the authority has not taken a `terminate`
    TERMINATING = "it is being terminated"  # the same, but the authority has taken one


class Transition(NamedTuple):
    """In `state`, if `when` is true, make the call `action`. The other side's answer picks among `leads_to`."""

    state: State
    when: When
    action: Action
    leads_to: tuple[State, ...]


RESERVATION_TRANSITIONS = (
    Transition(State.UNSENT, When.WANTED, "submit", (State.REQUESTED,)),
    Transition(State.REQUESTED, When.WANTED, "look", (State.OFFERED, State.CONFIRMED, State.FAILED)),
    Transition(State.REQUESTED, When.UNWANTED, "withdraw", (State.FAILED,)),
    # No leg is confirmed until all can be, since a confirmed one cannot be withdrawn.
    Transition(State.OFFERED, When.ALL_GRANTED, "confirm", (State.CONFIRMED,)),
    Transition(State.OFFERED, When.UNWANTED, "withdraw", (State.FAILED,)),
    Transition(State.CONFIRMED, When.BEFORE_END, "look", (State.FAILED,)),
)

TAG_TRANSITIONS = (
    Transition(State.UNSENT, When.READY, "submit", (State.PENDING,)),
    Transition(State.PENDING, When.WANTED, "look", (State.CONFIRMED, State.FLOWED, State.FAILED)),
    Transition(State.PENDING, When.UNWANTED, "withdraw", (State.FAILED,)),
    # An approved tag schedules power until the authority ends it, even on a path that is no longer reserved.
    Transition(State.CONFIRMED, When.LEG_LOST, "terminate", (State.FAILED,)),
    Transition(State.CONFIRMED, When.ALWAYS, "look", (State.FLOWED, State.FAILED)),
    Transition(State.FLOWED, When.LEG_LOST, "terminate", (State.FAILED,)),
    Transition(State.FLOWED, When.TERMINATING, "look", (State.FAILED,)),
    # One last look, in case a curtailment or a cancellation did not reach us.
    Transition(State.FLOWED, When.INTERVAL_ENDED, "look", (State.FAILED,)),
)


class Certainty(Enum):
    KNOWN = auto()
    IN_DOUBT = auto()  # the other side may hold something other than what is stored here


class Evidence(StrEnum):
    """What a claim or an answer says about the other side's record of a request."""

    CHANGE_CLAIMED = "any call but a look is claimed"
    STATUS_REPORTED = "the answer gives a status"
    NOT_SENT = "the claimed call was never sent"
    NOT_TAKEN = "the request was certainly not taken"
    MAYBE_TAKEN = "the request is missing or refused, but may have been taken"
    NO_NEWS = "no answer came"


# Any other pair leaves the certainty as it is.
CERTAINTY_TRANSITIONS = {
    (Certainty.KNOWN, Evidence.CHANGE_CLAIMED): Certainty.IN_DOUBT,
    (Certainty.KNOWN, Evidence.MAYBE_TAKEN): Certainty.IN_DOUBT,
    (Certainty.IN_DOUBT, Evidence.STATUS_REPORTED): Certainty.KNOWN,
    (Certainty.IN_DOUBT, Evidence.NOT_SENT): Certainty.KNOWN,
    (Certainty.IN_DOUBT, Evidence.NOT_TAKEN): Certainty.KNOWN,
}


class ProfileChange(BaseModel):
    """A curtailment, or its release. A higher `request` beats a lower one for the time that they share."""

    request: int
    start: datetime
    stop: datetime
    mw: int


@dataclass(frozen=True)
class Answer:
    """How a call ended.

    seen:    the other side reported the request's status
    absent:  a look found no such request
    refused: a submit was turned away
    lost:    the call may have arrived, but no usable reply came
    unsent:  the call certainly did not leave
    """

    kind: Literal["seen", "absent", "refused", "lost", "unsent"]
    comment: str | None = None
    status: str | None = None
    assignment_ref: str | None = None
    shortfall: str | None = None
    surplus: tuple[str, ...] = ()
    changes: tuple[ProfileChange, ...] = ()
    requests: Mapping[int, str] = field(default_factory=dict)


class Claim(BaseModel):
    """The right to make one call. No process makes another for the same request before `until_s`."""

    action: Action
    began_s: float  # wall time, like `until_s`
    until_s: float
    began_at: datetime  # market time


class OutboundRequest(BaseModel):
    """What a reservation and a tag share. The fields are stored; `state` and `certainty` are derived from them."""

    status: str | None = None  # as the other side last reported it
    comment: str | None = None
    is_refused: bool = False  # turned away before it had a status
    sends: int = 0  # submits that may have reached the other side
    in_doubt: bool = False
    claim: Claim | None = None
    resend_after_s: float = 0  # until then the last submit may still be on its way
    rest_until_s: float = 0
    tries: int = 0  # calls since the status last changed
    is_given_up: bool = False  # still unsettled after its interval, so no more calls are made

    @property
    @abstractmethod
    def state(self) -> State: ...

    @property
    def certainty(self) -> Certainty:
        return Certainty.IN_DOUBT if self.in_doubt else Certainty.KNOWN

    @property
    def due_s(self) -> float:
        """The earliest wall time for the next call."""
        return self.claim.until_s if self.claim else self.rest_until_s

    @property
    def was_never_taken(self) -> bool:
        return self.state is State.UNSENT and self.certainty is Certainty.KNOWN

    def begin(self, claim: Claim) -> None:
        """Record that a call is about to be made. Store this before making it."""
        self.claim = claim
        if claim.action != "look":
            self._update_certainty(Evidence.CHANGE_CLAIMED)
        if claim.action == "submit":
            self.sends += 1
            self.resend_after_s = claim.until_s

    def finish(self, claim: Claim, answer: Answer, now_s: float) -> None:
        """Record the answer to a claimed call, and when the next call may be made."""
        if claim != self.claim:  # it lapsed, and whoever took it over has looked for itself
            return
        self.claim = None
        status_before = self.status

        self._update_certainty(self._evidence_of(claim, answer))
        if answer.kind == "seen":
            self.is_refused = False
        if answer.comment and not self.is_refused:  # the reason for a refusal outlasts later errors
            self.comment = answer.comment
        if answer.kind == "refused":
            self.is_refused = True
        if answer.kind == "unsent" and claim.action == "submit":
            self.sends -= 1
        self._record(claim, answer)

        if self.status == status_before:
            self.tries += 1
        else:
            self.tries = 0
        self.rest_until_s = now_s + self._rest_s(now_s)

    def _action_from(self, transitions: Iterable[Transition], conditions: set[When]) -> Action | None:
        if self.is_given_up:
            return None
        if self._must_be_looked_up():
            return "look"
        state = self.state
        for transition in transitions:
            if transition.state is state and transition.when in conditions:
                return transition.action
        return None

    def _must_be_looked_up(self) -> bool:
        return self.certainty is Certainty.IN_DOUBT

    def _update_certainty(self, evidence: Evidence) -> None:
        certainty = CERTAINTY_TRANSITIONS.get((self.certainty, evidence), self.certainty)
        self.in_doubt = certainty is Certainty.IN_DOUBT

    def _evidence_of(self, claim: Claim, answer: Answer) -> Evidence:
        if answer.kind == "seen":
            return Evidence.STATUS_REPORTED
        if answer.kind == "absent":
            was_seen_before = self.status is not None
            may_be_on_its_way = claim.began_s < self.resend_after_s
            return Evidence.MAYBE_TAKEN if was_seen_before or may_be_on_its_way else Evidence.NOT_TAKEN
        if answer.kind == "refused":
            may_be_refused_as_a_repeat = self.sends > 1
            return Evidence.MAYBE_TAKEN if may_be_refused_as_a_repeat else Evidence.NOT_TAKEN
        if answer.kind == "unsent" and claim.action != "look":
            return Evidence.NOT_SENT
        return Evidence.NO_NEWS

    @abstractmethod
    def _record(self, claim: Claim, answer: Answer) -> None:
        """Record the status, and whatever else the answer says about this kind of request."""

    def _rest_s(self, now_s: float) -> float:
        if self.tries == 0:
            return 0.0
        doublings = min(self.tries, _MOST_DOUBLINGS)
        return min(FIRST_REST_S * 2.0**doublings, LONGEST_REST_S)


class Reservation(OutboundRequest):
    """The request to an OASIS node for one segment of an exchange's path."""

    request_ref: str
    segment: str
    provider: str
    area: str
    por: str
    pod: str
    customer: str
    assignment_ref: str | None = None
    shortfall: str | None = None  # how the node's offer falls short of all the MW at no charge
    surplus: tuple[str, ...] = ()  # repeats of this request, which the node would not let us withdraw

    @property
    def state(self) -> State:
        if self.status is None:
            return State.UNSENT
        if self.status in ENDED:
            return State.FAILED
        if self.status == "CONFIRMED":
            return State.CONFIRMED
        if self.status in OFFERED and not self.shortfall:
            return State.OFFERED
        return State.REQUESTED

    @property
    def failure(self) -> str | None:
        """Why the exchange cannot use this leg, as the end of a sentence."""
        if self.state is State.FAILED:
            return f"is {self.status}: {self.comment}" if self.comment else f"is {self.status}"
        if self.is_refused and self.was_never_taken:
            return f"was turned away: {self.comment}"
        return self.shortfall

    @property
    def is_granted(self) -> bool:
        """All of the MW are ours at no charge, or will be once we confirm."""
        return self.state in (State.OFFERED, State.CONFIRMED) and not self.shortfall

    def next_action(self, *, is_wanted: bool, all_are_granted: bool, is_watched: bool = False) -> Action | None:
        """`is_watched` is true until the exchange's interval has ended."""
        conditions = {When.ALWAYS, When.WANTED if is_wanted else When.UNWANTED}
        if is_watched:
            conditions.add(When.BEFORE_END)
        if is_wanted and all_are_granted:
            conditions.add(When.ALL_GRANTED)
        return self._action_from(RESERVATION_TRANSITIONS, conditions)

    def _must_be_looked_up(self) -> bool:
        """A node can hold two copies of a request that was sent twice. A look withdraws the second."""
        may_have_a_repeat = self.state is not State.UNSENT and self.sends > 1
        return may_have_a_repeat or super()._must_be_looked_up()

    def _record(self, claim: Claim, answer: Answer) -> None:
        if answer.kind != "seen":
            return
        if claim.action == "look" and self.assignment_ref:  # that look has withdrawn any repeats that it could
            self.sends = 1
            self.surplus = answer.surplus
        is_confirmed = self.state is State.CONFIRMED
        if is_confirmed and answer.status not in ("CONFIRMED", *ENDED):  # a stale row must not lead to a withdrawal
            return
        if is_confirmed or answer.status != self.status:  # and so an error of the watch does not outlast its cause
            self.comment = answer.comment
        self.status = answer.status
        self.assignment_ref = self.assignment_ref or answer.assignment_ref
        self.shortfall = self.shortfall or answer.shortfall

    def _rest_s(self, now_s: float) -> float:
        if self.state is State.CONFIRMED and self.sends <= 1:
            return WATCH_S - now_s % WATCH_S  # all fall due together, so one query covers a customer's legs on a node
        return super()._rest_s(now_s)


class Tag(OutboundRequest):
    """The request to the tag authority for an exchange's e-Tag."""

    code: str
    source_area: str
    sink_area: str
    security_key: str = Field(repr=False)  # the authority quotes it in each call about this tag
    pse: str | None = None  # the seller's code with the authority, fixed at the first send
    changes: list[ProfileChange] = Field(default_factory=list)
    requests: dict[int, str] = Field(default_factory=dict)  # the statuses of later requests, such as curtailments
    is_terminating: bool = False  # the authority has taken our request to end it
    terminated_at: datetime | None = None  # market time at which we heard of that
    asked_at: datetime | None = None  # market time of the last call that was answered or lost
    heard_at: datetime | None = None  # and of the last look that was answered

    @property
    def id(self) -> str | None:
        return self.pse and f"{self.source_area}_{self.pse}{self.code}_{self.sink_area}"

    @property
    def state(self) -> State:
        if self.status is None:
            return State.UNSENT
        if self.status in TAG_FAILED:
            return State.FAILED
        if self.status in TAG_FLOWED:
            return State.FLOWED
        if self.status == "PENDING":
            return State.PENDING
        return State.CONFIRMED

    @property
    def changes_in_force(self) -> list[ProfileChange]:
        """A change that came as a request counts only once that request is approved."""
        return [each for each in self.changes if self.requests.get(each.request) not in ("PENDING", *TAG_FAILED)]

    def next_action(
        self, *, is_wanted: bool, is_ready: bool, ended_at: datetime | None, has_lost_a_leg: bool = False
    ) -> Action | None:
        """`ended_at` is None until the exchange's interval has ended."""
        conditions = {When.ALWAYS, When.WANTED if is_wanted else When.UNWANTED}
        if is_wanted and is_ready:
            conditions.add(When.READY)
        if ended_at and (self.heard_at is None or self.heard_at < ended_at):
            conditions.add(When.INTERVAL_ENDED)
        if has_lost_a_leg and not ended_at and self.status != "TERMINATED":
            conditions.add(When.TERMINATING if self.is_terminating else When.LEG_LOST)
        return self._action_from(TAG_TRANSITIONS, conditions)

    def hear(
        self,
        status: str | None,
        comment: str | None,
        changes: tuple[ProfileChange, ...],
        at: datetime | None = None,
        requests: Mapping[int, str] | None = None,
    ) -> None:
        """Record what the authority reports, whether in an answer or in a call of its own."""
        is_of_another_request = self.state is State.FLOWED and status in _NEVER_APPROVED
        if _rank(status) > _rank(self.status) and not is_of_another_request:
            self.status = status
            self.tries = 0
            self.comment = comment
            self.terminated_at = at if status == "TERMINATED" else None
        self.changes += [each for each in changes if each not in self.changes]
        for number, reported in (requests or {}).items():
            self.requests[number] = max(self.requests.get(number, reported), reported, key=_rank)

    def _record(self, claim: Claim, answer: Answer) -> None:
        self.asked_at = claim.began_at
        if answer.kind != "seen":
            return
        self.hear(answer.status, answer.comment, answer.changes, claim.began_at, answer.requests)
        if claim.action == "terminate":
            self.is_terminating = True
        if claim.action == "look":
            self.heard_at = claim.began_at

    def _rest_s(self, now_s: float) -> float:
        is_slow_to_end = self.state is State.FLOWED and self.tries >= _QUICK_TRIES
        if self.state in (State.PENDING, State.CONFIRMED) or is_slow_to_end:
            return min(FIRST_TAG_POLL_S * (self.tries + 1), LONGEST_TAG_POLL_S)
        return super()._rest_s(now_s)


def _rank(status: str | None) -> int:
    return TAG_RANK[status] if status else 0
