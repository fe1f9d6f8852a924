"""Runs every screen over some market days."""

import asyncio
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache

from pydantic import BaseModel, Field, ValidationError

from seem_common.events.intake import ProfileChanged
from seem_common.runtime import Runtime
from seem_market.calendar import DAY
from seem_market.intervals import gate_at
from seem_market.network import Network
from seem_market.paths import find_paths
from seem_market.postings import period_of_days
from seem_market.values import describe
from seem_reporting.audit.figures import Figures, stored_figures
from seem_reporting.audit.loader import EvidenceLoader, profile_changes, starts_in
from seem_reporting.audit.screens import SCREENS, for_review, paths, records, ties
from seem_reporting.audit.screens.evidence import Evidence

MOST_FINDINGS_OF_A_SCREEN = 500
"""A run stores no more, but counts them all."""
TIE_DAYS = 31


class Finding(BaseModel):
    screen: str
    is_failure: bool = Field(default=True, description="False for what is only listed for review.")
    interval_start: datetime | None
    subject: str = Field(description="The order, exchange, limit or participant.")
    detail: str


@dataclass
class Screening:
    days: dict[date, Figures] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    total: Figures = field(default_factory=Figures)
    _kept: Counter[tuple[str, bool]] = field(default_factory=Counter)
    _maps: set[int] = field(default_factory=set)

    def note(
        self, day: Figures, screen: str, start: datetime | None, subject: str, detail: str, *, fails: bool = True
    ) -> None:
        (day.failures if fails else day.for_review)[screen] += 1
        if self._kept[screen, fails] < MOST_FINDINGS_OF_A_SCREEN:
            self._kept[screen, fails] += 1
            found = Finding(screen=screen, is_failure=fails, interval_start=start, subject=subject, detail=detail)
            self.findings.append(found)

    def screen_interval(self, day: Figures, evidence: Evidence) -> None:
        for screen in SCREENS:
            if screen.faults:
                day.checks[screen.name] += screen.checks(evidence)
                with self._failing_on_error(day, screen.name, evidence.start):
                    for subject, detail in screen.faults(evidence):
                        self.note(day, screen.name, evidence.start, subject, detail)
        loaded = evidence.terms.loaded
        if loaded and loaded.version not in self._maps:
            self._maps.add(loaded.version)
            day.checks["network_map"] += 1
            with self._failing_on_error(day, "network_map", evidence.start):
                for detail in paths.map_faults(loaded.network, loaded.path_count, _platforms_paths(loaded.network)):
                    self.note(day, "network_map", None, f"map version {loaded.version}", detail)
        with self._failing_on_error(day, "complete_records", evidence.start):
            day.count(evidence)
            for name, subject, detail in for_review(evidence):
                self.note(day, name, evidence.start, subject, detail, fails=False)

    @contextmanager
    def _failing_on_error(self, day: Figures, screen: str, start: datetime) -> Iterator[None]:
        """Runs go in turn, so a record that stopped one would stop every later day's too."""
        try:
            yield
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            self.note(day, screen, start, "records", f"They could not be screened: {error!r}")

    def screen_change(self, day: Figures, before: ProfileChanged | None, after: ProfileChanged) -> None:
        screen, start, who = "constraint_changes", after.effective_from, after.participant
        day.checks[screen] += 1
        if after.changed_at >= gate_at(start):
            self.note(day, screen, start, who, f"Version {after.version} was made after this interval's gate.")
        for name, change, entries in records.changed_constraints(before, after):
            self.note(
                day, screen, start, who, f"{after.changed_by} {change} {name}: {', '.join(entries)}.", fails=False
            )

    def add_up(self, earlier: Figures) -> None:
        """Ties are judged together with those of earlier days, since one day has too few to show a small bias."""
        self.total = Figures(ties_won=earlier.ties_won, ties_lost=earlier.ties_lost)
        for day in self.days.values():
            self.total.add(day)
        for participant, won, lost in unfair_records(self.total):
            self.note(
                self.total, "tie_fairness", None, participant, f"In {TIE_DAYS} days it won {won} ties and lost {lost}."
            )


def unfair_records(figures: Figures) -> Iterator[tuple[str, int, int]]:
    for participant in sorted(figures.ties_won | figures.ties_lost):
        won, lost = figures.ties_won[participant], figures.ties_lost[participant]
        if ties.chance_if_fair(won, lost) < ties.UNFAIR_BELOW:
            yield participant, won, lost


@lru_cache(maxsize=8)
def _platforms_paths(network: Network) -> tuple[int, int]:
    listed = find_paths(network)
    return paths.fingerprint(tuple(segment.id for segment in listed[n]) for n in range(len(listed)))


def _is_still_arriving(evidence: Evidence) -> bool:
    return not evidence.tags_are_due and any([*records.complete_records(evidence), *records.history(evidence)])


async def screen_days(runtime: Runtime, first_day: date, last_day: date) -> Screening:
    """An interval is screened once its records are all in, or at the latest when its tags are due."""
    now, screening = await runtime.clock.now(), Screening()
    loader = EvidenceLoader(runtime, now)
    for date_ in (first_day + DAY * n for n in range((last_day - first_day).days + 1)):
        day = screening.days[date_] = Figures(totals=Counter(days=1))
        async with runtime.read() as session:
            period = period_of_days(date_, date_)
            starts, changes = await starts_in(session, period), await profile_changes(session, period)
        for change in changes:
            screening.screen_change(day, *change)
        for start in (each for each in starts if gate_at(each) <= now):
            try:
                async with runtime.read() as session:
                    evidence = await loader.evidence(session, start)
            except (ValueError, zlib.error) as error:
                screening.note(day, "complete_records", start, "records", f"One is unreadable: {_brief(error)}")
            else:
                if not _is_still_arriving(evidence):
                    await asyncio.to_thread(screening.screen_interval, day, evidence)
    screening.add_up(await stored_figures(runtime, last_day - DAY * (TIE_DAYS - 1), first_day - DAY))
    return screening


def _brief(error: Exception) -> str:
    return str(describe(error)[0] if isinstance(error, ValidationError) else error)
