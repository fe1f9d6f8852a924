from seem_common.bus.envelope import Event
from seem_market.intervals import Instant


class PostingsDue(Event):
    """Every report whose time is `through` or earlier is to be posted. So the newest one stands for all before it."""

    type = "seem.postings.due.v1"
    topic = "seem.scheduler.postings"

    through: Instant

    @property
    def key(self) -> str:
        return "postings"
