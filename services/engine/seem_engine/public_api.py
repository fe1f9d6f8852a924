"""What anyone may read of the history: its signed links, the keys, and the commitments to seeds."""

from datetime import datetime
from typing import Annotated

from fastapi import Query
from pydantic import BaseModel, Field
from sqlalchemy import select

from seem_common.http.paging import Page, PageQuery, Serial, conditions, read_page
from seem_common.http.routes import PUBLIC, api_router
from seem_engine.api import ChainQuery, RuntimeDep
from seem_engine.chain import PublicLink
from seem_engine.commitments import Commitment
from seem_engine.tables import commitments, outcomes, public_keys
from seem_market.intervals import IntervalStart, first_open_interval

router = api_router("engine")
_PUBLIC_COLUMNS = [outcomes.c[name] for name in PublicLink.model_fields]


class PublicKey(BaseModel):
    public_key: str = Field(description="Ed25519, in hexadecimal.")
    first_used_at: datetime


class LinksQuery(ChainQuery):
    from_sequence: Serial = 1
    interval_start: IntervalStart | None = Field(default=None, description="Only this interval's link.")
    newest_first: bool = False


class CommitmentsQuery(PageQuery):
    from_interval: IntervalStart | None = Field(default=None, description="By default, the first open interval.")


@router.get("/public/chain", dependencies=[PUBLIC])
async def list_public_links(runtime: RuntimeDep, query: Annotated[LinksQuery, Query()]) -> Page[PublicLink]:
    """Every outcome's link, in the order stored. `seem verify --chain` checks a page of them."""
    links = select(*_PUBLIC_COLUMNS).where(outcomes.c.sequence >= query.from_sequence)
    links = links.where(*conditions(outcomes, interval_start=query.interval_start))
    return await read_page(
        runtime, links, [outcomes.c.sequence], query, PublicLink.from_row, descending=query.newest_first
    )


@router.get("/public/keys", dependencies=[PUBLIC])
async def list_public_keys(runtime: RuntimeDep, page: Annotated[PageQuery, Query()]) -> Page[PublicKey]:
    """Every key that has signed a link or a commitment, oldest first."""
    key = [public_keys.c.first_used_at, public_keys.c.public_key]
    return await read_page(runtime, select(public_keys), key, page, PublicKey.model_validate)


@router.get("/public/seed-commitments", dependencies=[PUBLIC])
async def list_commitments(runtime: RuntimeDep, query: Annotated[CommitmentsQuery, Query()]) -> Page[Commitment]:
    """Each is made at least an hour before its interval's gate, and usually a day before."""
    first = query.from_interval or first_open_interval(await runtime.clock.now())
    made = select(commitments).where(commitments.c.interval_start >= first)
    return await read_page(runtime, made, [commitments.c.interval_start], query, Commitment.from_row)
