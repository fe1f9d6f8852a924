"""The fast clock, for the simulation that drives it."""

from datetime import datetime

from seem_common.clock import FastClock
from seem_sandbox.client import through_outages


class RetryingClock:
    """The clock is a row in the database. While that is away this waits, and market time stands still."""

    def __init__(self, clock: FastClock) -> None:
        self.started_at, self._clock = clock.started_at, clock

    @through_outages
    async def now(self) -> datetime:
        return await self._clock.now()

    @through_outages
    async def run_to(self, target: datetime, wall_s: float) -> None:
        await self._clock.run_to(target, wall_s)
