"""Taking in ATC, and reading the values that apply to an interval."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from sqlalchemy import RowMapping, insert

from seem_common.auth.limits import ATC_VALUES
from seem_common.db.database import Session
from seem_common.events.base import in_parts
from seem_common.events.transmission import OVERRIDES_PER_EVENT, AtcOverridden, AtcValues, LimitsFrozen
from seem_common.http.problems import Problem, as_problem
from seem_common.market_state.gate import GateClosedError, hold_first_open, require_open
from seem_common.market_state.replicas import cached_map, maps, read_timeline, version_in_force
from seem_common.runtime import Runtime, Transaction
from seem_market.capacity import providers_of_limits
from seem_market.intervals import INTERVAL
from seem_market.network import Network
from seem_market.values import shown
from seem_transmission.atc_steps import add_steps, rows_in_force
from seem_transmission.losses_in_force import losses_at
from seem_transmission.models import AtcAccepted, AtcKind, AtcOverride, Span
from seem_transmission.tables import atc

PULLED = "oasis"
"""Who changed a value that came from the provider's node."""


async def map_for(runtime: Runtime, session: Session, interval_start: datetime | None = None) -> Network:
    network = await cached_map(runtime, session, await version_in_force(session, maps, interval_start))
    if network is None:
        raise Problem("no_network", "No map is in force.")
    return network


class RefusedSpansError(Exception):
    """Each refusal is by its span's place in the list, and names a field of that span."""

    def __init__(self, refusals: dict[int, Problem]) -> None:
        self.refusals = dict(sorted(refusals.items()))

    def first(self, *, in_items: bool) -> Problem:
        n, problem = next(iter(self.refusals.items()))
        [error] = problem.errors
        return Problem.about(problem.code, f"items[{n}].{error.field}" if in_items else error.field, error.cause)


async def set_atc(
    tx: Transaction, providers: frozenset[str], kind: AtcKind, spans: Sequence[Span], by: str
) -> AtcAccepted:
    """Store all of the values or none. A span without MW clears an override."""
    first_open = await hold_first_open(tx)
    owners = await owners_from(tx, first_open)
    stamp = {"kind": kind, "changed_at": tx.now, "changed_by": by}
    rows, refusals = [], _overlaps(spans)
    for n, span in enumerate(spans):
        try:
            if span.id not in owners:
                raise Problem.about("invalid_input", "id", f"unknown segment or interface {shown(span.id)}")
            if not (own := providers & owners[span.id]):
                raise Problem.about("forbidden", "id", f"{shown(span.id)} belongs to another provider")
            if kind == "posted":  # an hour that has begun to close can still be posted, for what is left of it
                require_open("end", span.end - INTERVAL, first_open)
            else:
                require_open("start", span.start, first_open)
        except (Problem, GateClosedError) as refusal:
            refusals[n] = as_problem(refusal)
            continue
        mw = span.mw if isinstance(span, AtcOverride) else None
        value = {"id": span.id, "starts_at": max(span.start, first_open), "ends_at": span.end, "mw": mw, **stamp}
        rows += [{**value, "provider": provider} for provider in sorted(own)]
    if refusals:
        raise RefusedSpansError(refusals)
    for provider in sorted(providers):  # so that the row with the higher number is the one that committed later
        await tx.lock(f"provider/{provider}")
    if by != PULLED:  # the market's own pulls go on, whatever the provider's staff have sent
        for provider, count in sorted(Counter(str(row["provider"]) for row in rows).items()):
            await ATC_VALUES.use(tx, provider, count)
    if rows:
        stored = (await tx.execute(insert(atc).returning(atc), rows)).mappings().all()
        await add_steps(tx, stored)
        if kind == "override":
            tx.publish(*override_events(stored))
    return AtcAccepted(count=len(spans), first_open_interval=first_open)


def override_events(rows: Sequence[RowMapping]) -> list[AtcOverridden]:
    return [AtcOverridden(changes=part) for part in in_parts(rows, OVERRIDES_PER_EVENT)]


async def owners_from(tx: Transaction, first_open: datetime) -> dict[str, frozenset[str]]:
    """Who may post each ATC, on the map in force or on one to come. A value counts only while they own it."""
    owners: dict[str, frozenset[str]] = {}
    for network in (await read_timeline(tx.runtime, tx, first_open)).networks or [await map_for(tx.runtime, tx)]:
        for id_, providers in providers_of_limits(network).items():
            owners[id_] = owners.get(id_, frozenset()) | providers
    return owners


def _overlaps(spans: Sequence[Span]) -> dict[int, Problem]:
    order = sorted(range(len(spans)), key=lambda n: (spans[n].id, spans[n].start))
    return {
        later: Problem.about("invalid_input", "id", f"duplicate: another value for it covers {spans[later].start}")
        for earlier, later in pairwise(order)
        if spans[earlier].id == spans[later].id and spans[later].start < spans[earlier].end
    }


async def read_limits(session: Session, start: datetime) -> LimitsFrozen:
    """Once the interval is sealed this never changes, because no later row reaches back to it."""
    return LimitsFrozen(interval_start=start, atc=await _atc_at(session, start), losses=await losses_at(session, start))


async def _atc_at(session: Session, start: datetime) -> tuple[AtcValues, ...]:
    values: dict[tuple[str, str], dict[str, object]] = {}
    for row in await rows_in_force(session, start):
        blank = {"id": row["id"], "provider": row["provider"], "posted_mw": None, "override_mw": None}
        of_kind = {"mw": row["mw"], "at": row["changed_at"], "by": row["changed_by"]}
        values.setdefault((row["id"], row["provider"]), blank).update(
            {f"{row['kind']}_{k}": v for k, v in of_kind.items()}
        )
    return tuple(map(AtcValues.model_validate, values.values()))
