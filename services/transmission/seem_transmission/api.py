from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from fastapi import Query

from seem_common.auth.tokens import OVERSEERS, TRANSMISSION_STAFF, Caller, Role
from seem_common.http.paging import Page, last_key, page_of
from seem_common.http.routes import allow, api_router, runtime_of
from seem_common.http.scope import ParticipantScope, visible_providers
from seem_common.runtime import Runtime
from seem_common.sheets.notes import Warnings
from seem_market.capacity import providers_of_limits
from seem_market.intervals import INTERVAL, first_open_interval
from seem_transmission import store
from seem_transmission.models import (
    AtcAccepted,
    AtcKind,
    AtcOverrides,
    AtcPostings,
    AtcQuery,
    AtcRecord,
    Span,
)
from seem_transmission.timelines import override_warnings

router = api_router("transmission")
RuntimeDep = Annotated[Runtime, runtime_of("transmission")]
Provider = Annotated[Caller, allow(Role.TRANSMISSION)]
Reader = Annotated[Caller, allow(*TRANSMISSION_STAFF, *OVERSEERS)]


@router.post("/atc", status_code=201)
async def post_atc(runtime: RuntimeDep, caller: Provider, postings: AtcPostings) -> AtcAccepted:
    """Post ATC for whole hours, as a pull from OASIS does. An hour with no value is zero."""
    return await _set(runtime, caller, "posted", postings.items, in_items=True)


@router.post("/atc/overrides", status_code=201)
async def override_atc(runtime: RuntimeDep, caller: Provider, overrides: AtcOverrides) -> AtcAccepted:
    """Override ATC for open intervals. An override beats the posted value, whichever came first."""
    warnings = Warnings("Item")
    async with runtime.read() as session:
        for position, text in await override_warnings(session, caller.providers, overrides.items):
            warnings.add(text, position)
    accepted = await _set(runtime, caller, "override", overrides.items, in_items=True)
    return accepted.model_copy(update={"warnings": warnings.texts()})


@router.delete("/atc/overrides")
async def clear_overrides(runtime: RuntimeDep, caller: Provider, span: Annotated[Span, Query()]) -> AtcAccepted:
    """Go back to the posted value."""
    return await _set(runtime, caller, "override", [span], in_items=False)


async def _set(runtime: Runtime, caller: Caller, kind: AtcKind, spans: Sequence[Span], in_items: bool) -> AtcAccepted:
    try:
        async with runtime.write() as tx:
            return await store.set_atc(tx, caller.providers, kind, spans, caller.subject)
    except store.RefusedSpansError as refused:
        raise refused.first(in_items=in_items) from None


@router.get("/atc")
async def list_atc(runtime: RuntimeDep, caller: Reader, query: Annotated[AtcQuery, Query()]) -> Page[AtcRecord]:
    """The posted, override and final value of each segment and interface, by interval."""
    providers, last = visible_providers(caller, query.provider), last_key(query)
    first = query.interval_start or first_open_interval(await runtime.clock.now())
    keyed: dict[str, AtcRecord] = {}
    for start in (first + n * INTERVAL for n in range(query.intervals)):
        stamp = f"{start:%Y%m%d%H%M}"
        if stamp >= last[: len(stamp)] and len(keyed) <= query.limit:
            for n, record in enumerate(await _records(runtime, start, providers)):
                key = f"{stamp}{n:05}"
                if key > last and query.id in (None, record.id):
                    keyed[key] = record
    page = page_of(list(keyed), str, query)
    return Page(items=[keyed[key] for key in page.items], next=page.next)


async def _records(runtime: Runtime, start: datetime, providers: ParticipantScope) -> list[AtcRecord]:
    async with runtime.read() as session:
        network = await store.map_for(runtime, session, start)
        limits = await store.read_limits(session, start)
    (posted, override), final = limits.posted_and_override_mw(network), limits.final_mw(network)
    owners = providers_of_limits(network)
    stamps: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for each in (each for each in limits.atc if each.provider in owners.get(each.id, ())):
        if each.posted_mw == posted.get(each.id):
            stamps[each.id] |= {"posted_at": each.posted_at, "posted_by": each.posted_by}
        if each.override_mw == override.get(each.id):
            stamps[each.id] |= {"override_at": each.override_at, "override_by": each.override_by}
    return [
        AtcRecord(
            id=id_,
            interval_start=start,
            posted_mw=posted.get(id_),
            override_mw=override.get(id_),
            final_mw=final[id_],
            **stamps[id_],
        )
        for id_ in sorted(owners)
        if providers is None or providers & owners[id_]
    ]
