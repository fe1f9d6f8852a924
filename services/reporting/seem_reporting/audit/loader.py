"""Stores the records that only the auditor needs, and reads each interval's evidence."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from sqlalchemy import select

from seem_common.db.database import Session
from seem_common.events.engine import HistoryEdited, IntervalCertified, IntervalDecided, UnclearedTallied
from seem_common.events.intake import IntakeSealed, ProfileChanged
from seem_common.events.network import ParticipantRegistered
from seem_common.market_state.replicas import (
    maps,
    profiles,
    profiles_at_gate,
    read_map,
    registrations,
    registry,
    version_in_force,
)
from seem_common.runtime import Runtime, Transaction
from seem_market.admission import why_barred
from seem_market.intervals import INTERVAL, tag_deadline_at
from seem_market.postings import Period
from seem_reporting.audit.screens.evidence import LATEST_RULES, Evidence, Link, Terms
from seem_reporting.audit.tables import links
from seem_reporting.read_models.records import EXCHANGES, EXECUTIONS, LIMITS, ORDERS, OUTCOMES, SEALS, Facts
from seem_reporting.tables import exchanges, facts, parts

UNCLEARED = Facts("uncleared", UnclearedTallied)
EDITS = Facts("edits", HistoryEdited)
CERTIFICATES = Facts("certificates", IntervalCertified)


async def store_link(tx: Transaction, decided: IntervalDecided) -> None:
    if decided.digest:
        await tx.insert_new(links, {name: getattr(decided, name) for name in Link._fields})


async def starts_in(session: Session, period: Period) -> list[datetime]:
    """The intervals that have any orders, exchanges or outcome."""
    found: set[datetime] = set()
    for kind, table in ((ORDERS, parts), (EXCHANGES, exchanges), (OUTCOMES, facts)):
        found.update(await session.values(kind.select(period, table.c.interval_start).distinct()))
    return sorted(found)


class EvidenceLoader:
    def __init__(self, runtime: Runtime, now: datetime) -> None:
        self._usual_minimum, self._now = runtime.settings.min_counterparties, now
        self._last: tuple[object, Terms] | None = None

    async def evidence(self, session: Session, start: datetime) -> Evidence:
        only = Period(start, start + timedelta.resolution)
        outcome = (await OUTCOMES.read(session, only)).get(start)
        seal, edited = (await SEALS.read(session, only)).get(start), (await EDITS.read(session, only)).get(start)
        book = (await ORDERS.read(session, only)).get(start, {})
        minimum = outcome.min_counterparties if outcome else None
        return Evidence(
            start,
            await self._terms(session, start, seal, self._usual_minimum if minimum is None else minimum),
            orders={id_: order for id_, order in book.items() if order.state == "submitted"},
            exchanges=await EXCHANGES.read(session, only),
            executions=(await EXECUTIONS.read(session, only)).get(start, {}),
            limits=(await LIMITS.read(session, only)).get(start),
            seal=seal,
            outcome=outcome,
            links=await _links_near(session, start),
            edits=edited.faults if edited else (),
            tags_are_due=self._now >= tag_deadline_at(start),
            has_ended=self._now >= start + INTERVAL,
            rules_version=outcome.rules_version if outcome and outcome.rules_version else LATEST_RULES,
            certified=(await CERTIFICATES.read(session, only)).get(start),
        )

    async def _terms(self, session: Session, start: datetime, seal: IntakeSealed | None, minimum: int) -> Terms:
        key = (seal.network_version, seal.registry_version, seal.profiles, minimum) if seal else start
        if self._last is None or self._last[0] != key:
            loaded = await read_map(
                session, seal.network_version if seal else await version_in_force(session, maps, start)
            )
            version = seal.registry_version if seal else await version_in_force(session, registry, start)
            rows = await session.rows(registrations(version))
            registered = (ParticipantRegistered.model_validate_json(row["document"]) for row in rows)
            admitted = {e.code: e for e in registered if loaded and not why_barred(e, loaded.network, minimum)}
            in_force = {each.participant: each for each in await profiles_at_gate(session, start)}
            self._last = key, Terms(loaded, admitted, in_force, minimum)
        return self._last[1]


async def _links_near(session: Session, start: datetime) -> list[Link]:
    own = await session.values(select(links.c.sequence).filter_by(interval_start=start))
    near = select(links).where(links.c.sequence.in_([number - back for number in own for back in (0, 1)]))
    return [Link(**row) for row in await session.rows(near)]


async def profile_changes(session: Session, period: Period) -> Iterable[tuple[ProfileChanged | None, ProfileChanged]]:
    """Each version that took effect in the period, with the one before it."""
    earlier = profiles.alias()
    follows = (earlier.c.participant == profiles.c.participant) & (earlier.c.version == profiles.c.version - 1)
    query = select(earlier.c.document, profiles.c.document).select_from(profiles.outerjoin(earlier, follows))
    query = query.where(profiles.c.effective_from >= period.start, profiles.c.effective_from < period.end)
    rows = await session.execute(query.order_by(profiles.c.effective_from, profiles.c.participant, profiles.c.version))
    read = ProfileChanged.model_validate_json
    return [(read(before) if before else None, read(after)) for before, after in rows]
