from typing import Literal

from seem_common.events.base import IntervalEvent, Record
from seem_market.intervals import Instant
from seem_market.money import Dollars

ExecutionStatus = Literal["pending", "executed", "not_executed", "not_submitted"]


class Leg(Record):
    """The reservation of one segment."""

    segment: str
    provider: str
    customer: str
    status: str | None  # the node's, and None until it has answered
    assignment_ref: str | None
    stranded: bool = False  # it is not needed and could not be withdrawn, so its provider should annul it


class Execution(Record):
    """How far an exchange has come toward flowing. It is `executed` once its tag has been IMPLEMENTED."""

    exchange: str
    version: int
    changed_at: Instant
    status: ExecutionStatus
    cause: str | None
    seller: str
    buyer: str
    offer: str
    bid: str
    mw: int
    flowed_mwh: Dollars  # 0 unless executed; less than was matched after a curtailment
    tag_id: str | None
    tag_status: str | None
    legs: tuple[Leg, ...]
    is_news: bool = True  # false where a version only follows a leg's or the tag's last steps


class ExecutionsChanged(IntervalEvent):
    type = "seem.executions.changed.v1"
    topic = "seem.tagging.executions"

    executions: tuple[Execution, ...]
