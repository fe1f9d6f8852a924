"""A stand-in for the market clock, for tests in one process."""

from datetime import UTC, datetime


class ManualClock:
    """It stands still until it is set."""

    def __init__(self, start: datetime) -> None:
        self.started_at = self.time = start

    async def now(self) -> datetime:
        return self.time.astimezone(UTC)
