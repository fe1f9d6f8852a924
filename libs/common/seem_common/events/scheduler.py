from seem_common.bus.envelope import Event
from seem_common.events.base import IntervalEvent
from seem_market.intervals import Instant, IntervalStart


class IntervalClosed(IntervalEvent):
    """The interval's gate has passed."""

    type = "seem.interval.closed.v1"
    topic = "seem.scheduler.intervals"

    halted: bool = False


class HaltChanged(Event):
    """A halt as it now stands. Its version is 1 while it lasts, and 2 once the market has resumed."""

    type = "seem.halt.changed.v1"
    topic = "seem.scheduler.halts"

    id: int
    version: int
    reason: str
    halted_at: Instant
    halted_by: str
    first_interval: IntervalStart
    resumed_at: Instant | None
    resumed_by: str | None
    resumed_interval: IntervalStart | None

    @property
    def key(self) -> str:
        return str(self.id)
