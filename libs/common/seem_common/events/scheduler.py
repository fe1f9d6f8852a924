from seem_common.events.base import IntervalEvent


class IntervalClosed(IntervalEvent):
    """The interval's gate has passed."""

    type = "seem.interval.closed.v1"
    topic = "seem.scheduler.intervals"
