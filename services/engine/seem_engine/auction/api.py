"""Stored auctions, and their replay, for the administrator and the monitor (§4.3.2)."""

import asyncio
from typing import Annotated

from pydantic import BaseModel, Field
from sqlalchemy import select

from seem_common.auction.scope import Overseer
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router, runtime_of
from seem_common.runtime import Runtime, per_runtime
from seem_engine.auction import worker
from seem_engine.auction.outcomes import StoredAuction, Verdict
from seem_engine.auction.tables import outcomes
from seem_market.auction.schedule import AuctionId

router = api_router("engine", "auction")
RuntimeDep = Annotated[Runtime, runtime_of("engine")]


class AuctionReplay(BaseModel):
    auction: str
    is_identical: bool | None = Field(description="Price, awards and credit notices. Null unless both runs cleared.")
    stored: Verdict
    replayed: Verdict


@per_runtime
def _replay_lock(_runtime: Runtime) -> asyncio.Lock:
    return asyncio.Lock()


@router.get("/auction-outcomes/{auction}")
async def get_auction_outcome(runtime: RuntimeDep, _caller: Overseer, auction: AuctionId) -> StoredAuction:
    """What the engine stored for an auction. `seem auction` takes its `case`, and gives its `result`."""
    async with runtime.read() as session:
        document = await session.value(select(outcomes.c.document).filter_by(auction=auction))
    if document is None:
        raise Problem("not_found", f"The auction {auction} has no outcome.")
    return await asyncio.to_thread(StoredAuction.model_validate_json, document)


@router.post("/auction-outcomes/{auction}/replay")
async def replay_auction(runtime: RuntimeDep, caller: Overseer, auction: AuctionId) -> AuctionReplay:
    """Clear the stored case again under the rules that cleared it, and compare. Nothing is stored or sent."""
    stored = await get_auction_outcome(runtime, caller, auction)
    if stored.case is None:
        raise Problem("wrong_state", f"The auction {auction} has no case to replay.")
    turn = _replay_lock(runtime)
    if turn.locked():
        raise Problem("unavailable", "Another auction is being replayed. Try again.", headers={"Retry-After": "2"})
    async with turn:
        replayed = await worker.solve(stored.case, runtime.settings.time_limit_s, stored.engine_version)
    return AuctionReplay(
        auction=auction,
        is_identical=stored.result.agrees_with(replayed.result) if stored.result and replayed.result else None,
        stored=Verdict(**{name: getattr(stored, name) for name in Verdict.model_fields}),
        replayed=replayed,
    )
