"""One exchange on its way from a match to a flow (manual §3.8.2, §3.8.3). It does no I/O."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

from pydantic import BaseModel, Field

from seem_common.events.tagging import Execution, ExecutionStatus, Leg
from seem_market.intervals import INTERVAL, to_mwh
from seem_tagging.state_machines import ENDED, TAG_FAILED, TAG_FLOWED, Action, OutboundRequest, Reservation, Tag

_TRIES_AFTER_FLOW = 5
_SECOND = timedelta(seconds=1)
_SECONDS_PER_HOUR = 3600
_KWH = Decimal("0.001")


class Delivery(BaseModel):
    exchange: str
    interval_start: datetime
    deadline: datetime
    network_version: int
    number: int  # among its seller's in the interval
    seller: str
    buyer: str
    offer: str
    bid: str
    source: str
    sink: str
    mw: int
    path: tuple[str, ...]

    version: int = 0
    changed_at: datetime
    status: ExecutionStatus = "pending"
    cause: str | None = None
    legs: list[Reservation] = Field(default_factory=list)  # empty until its map has come
    tag: Tag | None = None

    @property
    def end(self) -> datetime:
        return self.interval_start + INTERVAL

    @property
    def is_reserved(self) -> bool:
        return bool(self.legs) and all(leg.status == "CONFIRMED" and leg.is_granted for leg in self.legs)

    @property
    def lost_leg(self) -> Reservation | None:
        """Once there is a tag, this is a leg that its provider has annulled or displaced."""
        return next((leg for leg in self.legs if leg.status in ENDED), None)

    def next_actions(self, now: datetime) -> Iterator[tuple[OutboundRequest, Action]]:
        is_wanted, is_in_time = self.status == "pending", now < self.deadline
        all_are_granted = all(leg.is_granted for leg in self.legs)
        for leg in self.legs:
            if action := leg.next_action(
                is_wanted=is_wanted, all_are_granted=all_are_granted, is_watched=now < self.end
            ):
                yield leg, action
        if self.tag:
            is_ready = self.is_reserved and is_in_time
            ended_at = self.end if now >= self.end else None
            action = self.tag.next_action(
                is_wanted=is_wanted, is_ready=is_ready, ended_at=ended_at, has_lost_a_leg=self.lost_leg is not None
            )
            if action:
                yield self.tag, action

    def next_moment(self, now: datetime) -> datetime | None:
        """The market time at which something becomes due by the clock alone."""
        moment = {"pending": self.deadline, "executed": self.end}.get(self.status)
        return moment if moment and now < moment else None

    def judge(self, now: datetime) -> None:
        """Bring the status up to date. The authority's word decides, also when it comes after we have given up."""
        tag_status = self.tag.status if self.tag else None
        if tag_status in TAG_FLOWED:
            self.status, self.cause = "executed", _failure_of(self.lost_leg) if self.lost_leg else None
        elif self.status in ("pending", "executed") and (cause := self._failure(now)):
            self.status, self.cause = "not_executed", cause
        if now >= self.end and self.status != "pending":
            for outbound, _ in list(self.next_actions(now)):
                is_owed_a_look = isinstance(outbound, Tag) and (outbound.asked_at or self.end) < self.end
                outbound.is_given_up = outbound.tries >= _TRIES_AFTER_FLOW and not is_owed_a_look

    def _failure(self, now: datetime) -> str | None:
        for leg in self.legs:
            if leg.failure:
                return _failure_of(leg)
        tag = self.tag
        if tag is None:
            return "Tagging did not have this exchange's map by the deadline" if now >= self.deadline else None
        said = f": {tag.comment}" if tag.comment else ""
        if tag.status in TAG_FAILED:
            return f"The tag is {tag.status}{said}"
        if tag.was_never_taken and tag.is_refused:
            return f"The tag was turned away{said}"
        if tag.was_never_taken and now >= self.deadline:
            return self._lateness(said)
        last_moment = self.end if tag.status == "CONFIRMED" else self.interval_start
        if tag.asked_at and tag.asked_at >= last_moment:
            return f"The tag was not implemented in time{said}"
        return None

    def _lateness(self, said_of_tag: str) -> str:
        if not any(leg.sends or leg.tries for leg in self.legs):
            return "The result reached tagging after the deadline, so nothing was submitted"
        for leg in sorted(self.legs, key=lambda leg: leg.is_granted):
            if leg.status != "CONFIRMED":
                said = f": {leg.comment}" if leg.comment else ""
                return f"{leg.provider} had not confirmed {leg.segment} by the deadline{said}"
        return f"The tag was not submitted by the deadline{said_of_tag}"

    def is_stranded(self, leg: Reservation) -> bool:
        may_be_held = leg.status == "CONFIRMED" or (leg.is_given_up and leg.status not in ENDED)
        return bool(leg.surplus) or (self.status == "not_executed" and may_be_held)

    @property
    def flowed_mwh(self) -> Decimal:
        """To the kWh. No change raises the flow above what was matched."""
        if self.status != "executed" or self.tag is None:
            return Decimal(0)
        if not self.tag.changes and not self.tag.terminated_at:
            return Decimal(to_mwh(self.mw))
        latest_first = sorted(self.tag.changes_in_force, key=lambda each: (-each.request, each.mw))
        end = self.interval_start + INTERVAL
        # A termination says when flow stops by a change to 0 MW. Without one, it stops when we hear of it.
        if self.tag.terminated_at and not any(each.mw == 0 and each.stop >= end for each in latest_first):
            end = min(end, self.tag.terminated_at)
        mw_seconds = 0
        for n in range((end - self.interval_start) // _SECOND):
            moment = self.interval_start + n * _SECOND
            mw_seconds += min(self.mw, next((e.mw for e in latest_first if e.start <= moment < e.stop), self.mw))
        mwh = (Decimal(mw_seconds) / _SECONDS_PER_HOUR).quantize(_KWH, ROUND_HALF_UP)
        return Decimal(f"{mwh.normalize():f}")

    def as_execution(self) -> Execution:
        is_tagged = self.tag is not None and not self.tag.was_never_taken
        return Execution(
            **vars(self) | {"legs": [Leg(**vars(leg), stranded=self.is_stranded(leg)) for leg in self.legs]},
            flowed_mwh=self.flowed_mwh,
            tag_id=self.tag.id if self.tag and is_tagged else None,
            tag_status=self.tag.status if self.tag else None,
        )


def _failure_of(leg: Reservation) -> str:
    return f"The request to {leg.provider} for {leg.segment} {leg.failure}"
