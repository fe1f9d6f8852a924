from seem_common.bus.envelope import Event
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
