"""The engine's integer units, and array steps that several stages share."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A two-decimal rate times a four-decimal percentage is a whole number of these.
DOLLAR = 10**8
CENT = DOLLAR // 100
# Above any legal price, loss or volume, and small enough to add without overflow.
UNBOUNDED = 2**60


def spans(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Lay ranges end to end: for each element, which range it came from, and its value."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(counts) - counts))[owner]


def join(left: Ints, sorted_right: Ints) -> tuple[Ints, Ints]:
    """The positions of every left and right with equal keys."""
    starts = np.searchsorted(sorted_right, left)
    return spans(starts, np.searchsorted(sorted_right, left, side="right") - starts)


def run_starts(sorted_keys: Ints) -> Flags:
    """True at the first of each run of equal keys."""
    is_first = np.ones(len(sorted_keys), bool)
    is_first[1:] = sorted_keys[1:] != sorted_keys[:-1]
    return is_first


def sum_before(sorted_keys: Ints, values: Ints) -> Ints:
    """For each element, the sum of the earlier values that share its key."""
    before: Ints = np.cumsum(values) - values
    return before - before[np.searchsorted(sorted_keys, sorted_keys)]


def least_by(group: Ints, values: Ints, groups: int) -> Ints:
    least = np.full(groups, UNBOUNDED)
    np.minimum.at(least, group, values)
    return least


def most_by(group: Ints, values: Ints, groups: int) -> Ints:
    return -least_by(group, -values, groups)


def sum_by(group: Ints, values: Ints, groups: int) -> Ints:
    total = np.zeros(groups, np.int64)
    np.add.at(total, group, values)
    return total


def exact_dot(a: Ints, b: Ints) -> int:
    """In Python's integers, since money times volume can pass 64 bits."""
    used = (a != 0) & (b != 0)
    return sum(map(int.__mul__, a[used].tolist(), b[used].tolist()))
