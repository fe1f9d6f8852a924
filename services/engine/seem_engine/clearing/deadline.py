"""One wall-clock limit for the whole clearing."""

from time import monotonic


class OutOfTimeError(Exception):
    pass


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._at = monotonic() + seconds

    def seconds_left(self) -> float:
        """Raises OutOfTimeError when there are none."""
        left = self._at - monotonic()
        if left <= 0:
            raise OutOfTimeError
        return left

    def check(self) -> None:
        self.seconds_left()

    def expire(self) -> None:
        """For a solver that stopped a little early. What follows such a stop is not repeatable."""
        self._at = monotonic()
