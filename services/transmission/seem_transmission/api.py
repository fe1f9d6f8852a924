from typing import Annotated

from fastapi import Query

from seem_common.http.paging import Page, page_of, read_page, where_given
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.http.scope import acting_provider, visible_providers
from seem_common.runtime import Runtime
from seem_common.tokens import OVERSEERS, Caller, Role
from seem_market.capacity import providers_of_limits
from seem_market.intervals import first_open_interval
from seem_transmission import store
from seem_transmission.models import (
    AtcAccepted,
    AtcOverrides,
    AtcPostings,
    AtcQuery,
    AtcRecord,
    LossesQuery,
    LossesRecord,
    NewLosses,
    Span,
)
from seem_transmission.tables import losses

router = api_router("transmission")
Here = Annotated[Runtime, runtime_of("transmission")]
Provider = Annotated[Caller, allow(Role.TRANSMISSION)]
Reader = Annotated[Caller, allow(Role.TRANSMISSION, *OVERSEERS)]


@router.post("/atc", status_code=201)
async def post_atc(runtime: Here, caller: Provider, postings: AtcPostings) -> AtcAccepted:
    """Post ATC for whole hours. A value holds only for its hours, and an hour with no value is zero."""
    async with runtime.write() as tx:
        return await store.set_atc(tx, caller.providers, "posted", postings.items, caller.subject)


@router.post("/atc/overrides", status_code=201)
async def override_atc(runtime: Here, caller: Provider, overrides: AtcOverrides) -> AtcAccepted:
    """Override ATC for open intervals. An override beats the posted value, whichever came first."""
    async with runtime.write() as tx:
        return await store.set_atc(tx, caller.providers, "override", overrides.items, caller.subject)


@router.delete("/atc/overrides")
async def clear_overrides(runtime: Here, caller: Provider, span: Annotated[Span, Query()]) -> AtcAccepted:
    """Go back to the posted value."""
    async with runtime.write() as tx:
        return await store.set_atc(tx, caller.providers, "override", [span], caller.subject)


@router.get("/atc")
async def list_atc(runtime: Here, caller: Reader, query: Annotated[AtcQuery, Query()]) -> Page[AtcRecord]:
    """The posted, override and final value of each segment and interface, for one interval."""
    providers = visible_providers(caller, query.provider)
    start = query.interval_start or first_open_interval(await runtime.clock.now())
    async with runtime.read() as session:
        network = await store.map_for(runtime, session, start)
        limits = await store.read_limits(session, start)
    (posted, override), final = limits.posted_and_override_mw(network), limits.final_mw(network)
    records = [
        AtcRecord(
            id=id_, interval_start=start, posted_mw=posted.get(id_), override_mw=override.get(id_), final_mw=final[id_]
        )
        for id_, owners in providers_of_limits(network).items()
        if providers is None or providers & owners
    ]
    return page_of(records, lambda record: record.id, query)


@router.post("/losses", status_code=201)
async def post_losses(runtime: Here, caller: Provider, new: NewLosses) -> LossesRecord:
    """Post a loss rate and factor. They are due 15 minutes before their hour, and hold until replaced."""
    async with runtime.write() as tx:
        return await store.set_losses(tx, acting_provider(caller, new.provider), new, caller.subject)


@router.get("/losses")
async def list_losses(runtime: Here, caller: Reader, query: Annotated[LossesQuery, Query()]) -> Page[LossesRecord]:
    """Every posting, by provider and then in the order posted."""
    matching = where_given(losses, provider=visible_providers(caller, query.provider))
    return await read_page(runtime, matching, list(losses.primary_key), query, LossesRecord.model_validate)
