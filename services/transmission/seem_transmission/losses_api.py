"""Loss rates and loss factors."""

from typing import Annotated

from fastapi import Query
from pydantic import Field

from seem_common.http.paging import Page, Serial, page_of, read_page, where_given
from seem_common.http.routes import api_router
from seem_common.http.scope import acting_provider, visible_providers
from seem_market.intervals import IntervalStart, first_open_interval
from seem_market.values import Code, FieldError
from seem_transmission import loss_postings
from seem_transmission.api import Provider, Reader, RuntimeDep
from seem_transmission.losses_in_force import postings_in_force
from seem_transmission.models import (
    AcceptedLosses,
    AcceptedLossesBatch,
    LossesBatch,
    LossesInForce,
    LossesQuery,
    LossesRecord,
    NewLosses,
)
from seem_transmission.store import RefusedSpansError
from seem_transmission.tables import losses

router = api_router("transmission")


class InForceQuery(LossesQuery):
    interval_start: IntervalStart | None = Field(default=None, description="By default, the first open interval.")


@router.post("/losses", status_code=201)
async def post_losses(runtime: RuntimeDep, caller: Provider, new: NewLosses) -> AcceptedLosses:
    """Post a loss rate, a loss factor, or both. They are due 15 minutes before their hour."""
    async with runtime.write() as tx:
        record = await loss_postings.set_losses(tx, acting_provider(caller, new.provider), new, caller.subject)
        return AcceptedLosses(**vars(record), warnings=await loss_postings.warnings_about(tx, [record]))


@router.post("/losses/batches", status_code=201)
async def post_many_losses(runtime: RuntimeDep, caller: Provider, batch: LossesBatch) -> AcceptedLossesBatch:
    """Store several postings of one provider, or none of them."""
    provider, *others = {acting_provider(caller, each.provider) for each in batch.items}
    if others:
        raise FieldError("items", "are for several providers. Send a batch for each")
    try:
        async with runtime.write() as tx:
            records = await loss_postings.add_postings(tx, provider, batch.items, caller.subject)
            return AcceptedLossesBatch(items=records, warnings=await loss_postings.warnings_about(tx, records))
    except RefusedSpansError as refused:
        raise refused.first(in_items=True) from None


@router.delete("/losses/{version}")
async def withdraw_losses(
    runtime: RuntimeDep, caller: Provider, version: Serial, provider: Code | None = None
) -> AcceptedLosses:
    """Withdraw a posting before the gate of its first interval. It stays in the list, marked."""
    async with runtime.write() as tx:
        record = await loss_postings.withdraw(tx, acting_provider(caller, provider), version, caller.subject)
        return AcceptedLosses(**vars(record), warnings=await loss_postings.warnings_about(tx, [record]))


@router.get("/losses")
async def list_losses(
    runtime: RuntimeDep, caller: Reader, query: Annotated[LossesQuery, Query()]
) -> Page[LossesRecord]:
    """Every posting, by provider and then in the order posted."""
    matching = where_given(losses, provider=visible_providers(caller, query.provider))
    return await read_page(runtime, matching, list(losses.primary_key), query, LossesRecord.model_validate)


@router.get("/losses/in-force")
async def list_losses_in_force(
    runtime: RuntimeDep, caller: Reader, query: Annotated[InForceQuery, Query()]
) -> Page[LossesInForce]:
    """The postings that an interval clears on."""
    start = query.interval_start or first_open_interval(await runtime.clock.now())
    providers = visible_providers(caller, query.provider)
    async with runtime.read() as session:
        found = await postings_in_force(session, start)
    items = [
        LossesInForce(provider=code, interval_start=start, rate=own.get("rate"), factor_pct=own.get("factor_pct"))
        for code, own in found.items()
        if providers is None or code in providers
    ]
    return page_of(items, lambda each: each.provider, query)
