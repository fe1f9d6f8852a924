"""Fills reporting's store in bulk, with the rows that its handlers would leave once they are folded."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from random import Random
from typing import Any

from sqlalchemy import ColumnElement, Table, insert, literal_column, select

from benchmarks.reports_history import interval_events, opening_events
from seem_common.db.database import Database, Session
from seem_common.events.engine import AtcValued, ExchangesMatched, IntervalDecided
from seem_common.events.intake import IntakeSealed, OrdersFinalised
from seem_common.events.network import MapLoaded, ParticipantRegistered
from seem_common.events.tagging import ExecutionsChanged
from seem_common.events.transmission import LimitsFrozen
from seem_common.market_state import replicas
from seem_engine.clearing import clear
from seem_market.case import Case
from seem_market.intervals import intervals_of_day
from seem_market.postings import period_of_days
from seem_market.result import Result
from seem_reporting.read_models.handlers import exchange_rows
from seem_reporting.read_models.records import ATC_VALUES, EXECUTIONS, LIMITS, LOSSES, ORDERS, OUTCOMES, SEALS
from seem_reporting.tables import exchanges, facts, parts
from seem_sandbox.books import load_map, make_atc, make_case, make_orders

_BOOKS = 12
_ORDERS = 120


def _cleared_books() -> list[tuple[Case, Result]]:
    base, books = make_case(load_map(), seed=0), []
    for seed in range(_BOOKS):
        rng = Random(seed)
        drawn = {
            "atc_mw": make_atc(base.network, rng),
            "orders": make_orders(base.network, base.participants, rng, _ORDERS),
        }
        books.append((case := base.model_copy(update=drawn), clear(case, seed)))
    return books


def _rows_of_day(books: Sequence[tuple[Case, Result]], day: date) -> dict[Table, list[dict[str, Any]]]:
    rows: dict[Table, list[dict[str, Any]]] = defaultdict(list)
    for n, start in enumerate(intervals_of_day(day)):
        for event in interval_events(*books[n % len(books)], start):
            match event:
                case ExchangesMatched():
                    rows[exchanges] += exchange_rows(event)
                case OrdersFinalised():
                    rows[parts].append(ORDERS.row(start, event.orders, is_folded=True))
                case ExecutionsChanged() if event.executions[0].status != "pending":
                    rows[parts].append(EXECUTIONS.row(start, event.executions, is_folded=True))
                case AtcValued():
                    rows[facts].append(ATC_VALUES.row(event))
                case LimitsFrozen():
                    rows[facts] += [LIMITS.row(event), LOSSES.row(event.model_copy(update={"atc": ()}))]
                case IntakeSealed():
                    rows[facts].append(SEALS.row(event))
                case IntervalDecided():
                    rows[facts].append(OUTCOMES.row(event))
    return rows


async def fill(databases: Sequence[Database], days: Sequence[date]) -> None:
    books = _cleared_books()
    for database in databases:
        async with database.write() as session:
            for event in opening_events(books[0][0], intervals_of_day(days[0])[0]):
                store: Any = {MapLoaded: replicas.store_map, ParticipantRegistered: replicas.store_participant}
                await store.get(type(event), replicas.store_profile)(session, event)
    for day in days:
        rows = _rows_of_day(books, day)
        for database in databases:
            async with database.write() as session:
                await session.execute(insert(parts), rows[parts])
                for table in (exchanges, facts):
                    await session.upsert(table, rows[table])


async def copy_days(database: Database, days: Sequence[date], times: int) -> None:
    """Copy the days to before and after themselves. The copies are never read, so only their keys are changed."""
    shifts = [n * len(days) for n in range(-(times // 2), times - times // 2 + 1) if n]
    for shift in shifts:
        for day in days:
            async with database.write() as session:
                for table in (exchanges, parts, facts):
                    await _copy(session, table, day, shift)


async def _copy(session: Session, table: Table, day: date, shift_days: int) -> None:
    start, end = period_of_days(day, day)
    moved = (
        f"interval_start + interval '{shift_days * 24} hours'"
        if session.on_postgresql
        else f"datetime(interval_start, '{shift_days} days') || '.000000'"
    )
    copied: dict[str, ColumnElement[Any]] = {each.name: each for each in table.c if each.name != "number"}
    copied |= {name: copied[name] + f"/{shift_days}" for name in ("id", "offer", "bid") if name in copied}
    copied["interval_start"] = literal_column(moved)
    of_day = select(*copied.values()).where(table.c.interval_start >= start, table.c.interval_start < end)
    if "kind" in table.c:  # which leads their indexes
        kinds = (ORDERS, EXECUTIONS, ATC_VALUES, LIMITS, LOSSES, SEALS, OUTCOMES)
        of_day = of_day.where(table.c.kind.in_([each.kind for each in kinds]))
    await session.execute(insert(table).from_select(list(copied), of_day))
