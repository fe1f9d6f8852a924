from collections.abc import AsyncIterator

from sqlalchemy import select

from seem_common.db.keyset import scan
from seem_common.events.auction import AuctionDecided, AuctionsSealed
from seem_common.runtime import Runtime
from seem_common.service import Service
from seem_engine.auction.api import router
from seem_engine.auction.decider import decide_auctions, store_seal
from seem_engine.auction.tables import TABLES, outcomes


async def _stored_events(runtime: Runtime) -> AsyncIterator[AuctionDecided]:
    async for rows in scan(runtime, select(outcomes.c.auction, outcomes.c.announcement), [outcomes.c.auction], size=50):
        for row in rows:
            yield AuctionDecided.model_validate_json(row["announcement"])


PART = Service(
    "engine",
    [TABLES],
    router,
    handlers={AuctionsSealed: store_seal},
    jobs=[decide_auctions],
    stored_events=_stored_events,
)
