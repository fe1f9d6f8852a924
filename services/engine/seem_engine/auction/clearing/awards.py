"""From the price to the awards and the credit notices (§5.4.2.4, §5.4.2.7)."""

from time import monotonic

from seem_engine.auction.clearing.book import Book
from seem_engine.auction.clearing.credit_limited import find_credit_limited
from seem_market.auction.case import AuctionCase, AuctionResult
from seem_market.auction.check import faults_in
from seem_market.auction.price import clearing_price, demand_curve, supply_curve

VERSION = "auction-2"
_FIRST_VERSION = "auction-1"  # it lifted all credit limits together, and never one participant's alone
_NOTICES_SHARE_OF_LIMIT = 0.25


class AuctionWithheldError(Exception):
    """The result broke a rule, so it must not be published."""


def clear_auction(case: AuctionCase, time_limit_s: float = 100, version: str = VERSION) -> AuctionResult:
    """Raises TimeoutError if the awards are not found in time. A replay names the version whose rules apply."""
    stop_s = monotonic() + time_limit_s
    demand, supply = demand_curve(case), supply_curve(case)
    if (price := clearing_price(demand, supply)) is None:
        return AuctionResult()
    book = Book(
        [step for step in demand if step.block.price >= price], [step for step in supply if step.block.price <= price]
    )
    limits = book.credit(case, price)
    fills = list(book.fill(limits, stop_s))
    awards = tuple(book.pair(fills, limits))

    # The awards stand, however hard a bidder makes the question of what would have happened.
    stop_s = min(stop_s, monotonic() + time_limit_s * _NOTICES_SHARE_OF_LIMIT)
    limited, undecided = find_credit_limited(book, limits, fills, stop_s, by_owner=version != _FIRST_VERSION)
    result = AuctionResult(clearing_price=price, awards=awards, credit_limited=limited, credit_undecided=undecided)
    if faults := faults_in(case, result):
        raise AuctionWithheldError(f"The result failed its check: {'; '.join(faults[:10])}")
    return result
