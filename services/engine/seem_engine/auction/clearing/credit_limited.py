"""Which blocks credit kept out (§5.4.2.7).

Such a block got nothing, and would have got something with every limit lifted, or with only its owner's lifted. So the
book is filled again: once for everyone, and once for each participant that still has a block in question.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from time import monotonic

from seem_engine.auction.clearing.book import Book
from seem_engine.auction.clearing.flow import Limits


def find_credit_limited(
    book: Book, limits: Limits, fills: Sequence[int], stop_s: float, *, by_owner: bool
) -> tuple[list[str], list[str]]:
    """The ids of the blocks that credit kept out, and of those for which time ran out before that was known."""
    empty = {place for place, units in enumerate(fills) if not units}
    limited, undecided = _with_limits_lifted(book, limits, None, empty, stop_s)
    if by_owner:
        in_question: defaultdict[str, set[int]] = defaultdict(set)
        for place in sorted(empty - limited):
            in_question[book.steps[place].order.participant].add(place)
        for owner, places in in_question.items():
            awarded, not_reached = _with_limits_lifted(book, limits, owner, places, stop_s)
            limited |= awarded
            undecided |= not_reached
    return _ids(book, limited), _ids(book, undecided - limited)


def _with_limits_lifted(
    book: Book, limits: Limits, owner: str | None, places: set[int], stop_s: float
) -> tuple[set[int], set[int]]:
    """Of the blocks at these places, those that would get something, and those that were not reached in time."""
    if not places:
        return set(), set()
    if (now_s := monotonic()) >= stop_s:
        return set(), places
    lifted = book.without_credit(owner)
    if lifted.items() <= limits.items():
        return set(), set()
    awarded, waiting = set(), set(places)
    halfway_s = (now_s + stop_s) / 2  # one hard book leaves time for the other participants
    with suppress(TimeoutError):
        for place, units in enumerate(book.fill({**limits, **lifted}, halfway_s)):
            if units and place in waiting:
                awarded.add(place)
            waiting.discard(place)
            if not waiting:
                break
    return awarded, waiting


def _ids(book: Book, places: set[int]) -> list[str]:
    return sorted(book.steps[place].block.id for place in places)
