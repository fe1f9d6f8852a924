"""After an outage, the interval that can still clear goes first, and the missed ones follow one at a time.

Consumers take messages in order. So a day's backlog that was sent at once would all be ahead of the next gate.
"""

import asyncio
from datetime import datetime

from seem_market.intervals import INTERVAL, cutoff_at, first_open_interval

_PAUSE_S = 0.2


def live_interval(now: datetime) -> datetime | None:
    """The interval that is past its gate but not its cutoff, if there is one."""
    start = first_open_interval(now) - INTERVAL
    return start if now < cutoff_at(start) else None


async def pause_after_missed() -> None:
    """Gives the consumers time to handle one missed interval before the next is sent."""
    await asyncio.sleep(_PAUSE_S)
