"""Reports that only the auditor and the other overseers read."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal

from seem_common.auth.tokens import OVERSEERS, Role
from seem_common.events.engine import UnclearedTallied, UnclearedVolume
from seem_market.intervals import to_mwh
from seem_reporting.audit.figures import Figures
from seem_reporting.audit.loader import UNCLEARED, profile_changes
from seem_reporting.audit.runs import TieRecord
from seem_reporting.audit.screens.records import changed_constraints
from seem_reporting.audit.summaries import PERIOD_COLUMNS, from_figures
from seem_reporting.framework.columns import Column, Row, count
from seem_reporting.framework.definition import Reading, Report, Rows
from seem_reporting.framework.ordering import Batches
from seem_reporting.reports.times import INTERVAL_COLUMNS, when

_PARTICIPANT = Column("participant", "Participant")
_UNCLEARED_COLUMNS = (
    Column("side", "Type"),
    Column("reason", "Reason"),
    count("uncleared_mwh", "Uncleared", "MWh"),
    count("economic_mwh", "Of which economic", "MWh"),
)


def _uncleared_rows(part: Callable[[UnclearedTallied], Iterable[UnclearedVolume]]) -> Rows:
    async def rows(reading: Reading) -> Batches:
        async for hour in UNCLEARED.hours(reading.runtime, reading.remaining):
            async with reading.runtime.read() as session:
                tallies = await UNCLEARED.read(session, hour)
            yield [
                {
                    **when(start),
                    **vars(each),
                    "uncleared_mwh": to_mwh(each.mw),
                    "economic_mwh": to_mwh(each.economic_mw),
                }
                for start, tally in tallies.items()
                for each in part(tally)
            ]

    return rows


async def _change_rows(reading: Reading) -> Batches:
    async with reading.runtime.read() as session:
        changes = await profile_changes(session, reading.remaining)
    yield [
        {**vars(after), "constraint": name, "change": change, "entries": "; ".join(entries)}
        for before, after in changes
        for name, change, entries in changed_constraints(before, after)
    ]


def _tie_rows(figures: Figures) -> Iterable[Row]:
    return (
        {**vars(each), "chance_if_fair": Decimal(f"{each.chance_if_fair:.6f}")} for each in TieRecord.all_in(figures)
    )


_BY_REASON = Report(
    "uncleared-by-reason",
    "Uncleared volume by reason",
    "What did not clear in each interval, and how much of it was priced better than the interval's average.",
    columns=(*INTERVAL_COLUMNS, *_UNCLEARED_COLUMNS),
    key=("interval_start", "side", "reason"),
    rows=_uncleared_rows(lambda tally: tally.by_reason),
    roles=(Role.AUDITOR, Role.REGULATOR),
)

REPORTS = (
    _BY_REASON,
    replace(
        _BY_REASON,
        name="uncleared-by-segment",
        title="Uncleared volume by binding segment",
        description="What each full or closed segment or interface kept from clearing in each interval.",
        columns=(*INTERVAL_COLUMNS, Column("limit", "Segment or interface"), *_UNCLEARED_COLUMNS),
        key=("interval_start", "limit", "side", "reason"),
        rows=_uncleared_rows(lambda tally: tally.by_limit),
    ),
    Report(
        "constraint-changes",
        "Changes to participants' constraints",
        "Each counterparty, affiliate and balancing area that a participant added to its profile or removed.",
        columns=(
            Column("effective_from", "In force from", "time"),
            _PARTICIPANT,
            Column("version", "Version", "integer"),
            Column("constraint", "Constraint"),
            Column("change", "Change"),
            Column("entries", "Entries"),
            Column("changed_at", "Changed", "time"),
            Column("changed_by", "Changed by"),
            Column("agent", "Agent"),
        ),
        key=("effective_from", "participant", "version", "constraint", "change"),
        rows=_change_rows,
        roles=OVERSEERS,
        span="month",
    ),
    Report(
        "tie-fairness",
        "Tie fairness",
        "The ties that each participant won and lost, and how likely such a record is under fair draws.",
        columns=(
            *PERIOD_COLUMNS,
            _PARTICIPANT,
            count("won", "Won"),
            count("lost", "Lost"),
            Column("chance_if_fair", "Chance if fair", "decimal", places=6),
        ),
        key=("first_day", "participant"),
        rows=from_figures(_tie_rows),
        roles=OVERSEERS,
        span="month",
    ),
)
