"""Tells reporting when it is time to post. Every posting time is on the quarter hour."""

from datetime import datetime

from seem_common.events.postings import PostingsDue
from seem_common.runtime import Runtime
from seem_market.intervals import interval_containing

_TICK_S = 0.1


async def call_for_postings(runtime: Runtime) -> None:
    """It stores no record: the call at each start makes up for an outage, and a repeat changes nothing."""
    called: datetime | None = None

    async def tick() -> None:
        nonlocal called
        if (quarter := interval_containing(await runtime.clock.now())) != called:
            async with runtime.write() as tx:
                tx.publish(PostingsDue(through=quarter))
            called = quarter

    await runtime.repeat(tick, idle_s=_TICK_S)
