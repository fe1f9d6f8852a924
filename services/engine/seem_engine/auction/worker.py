"""Clears an auction in a worker that is started for it at a low priority, so that no 15-minute gate waits for it."""

from contextlib import aclosing

from seem_engine.auction.outcomes import Verdict
from seem_engine.worker.client import Worker, WorkerFailedError, WorkerOverranError
from seem_engine.worker.protocol import AuctionClearing
from seem_market.auction.case import AuctionCase

_NICENESS = 5


async def solve(case: AuctionCase, time_limit_s: float, version: str | None = None) -> Verdict:
    """By today's rules, or by those of the engine version that is named."""
    try:
        async with aclosing(Worker(_NICENESS)) as worker:
            reply = await worker.clear_auction(AuctionClearing(case=case, time_limit_s=time_limit_s, version=version))
    except WorkerOverranError as error:
        return Verdict(outcome="time_limit", cause=str(error))
    except WorkerFailedError as error:
        return Verdict(outcome="withheld", cause=str(error))
    return reply.auction or Verdict(outcome="withheld", cause=reply.refusal)
