"""What `seem replay` does."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import typer
from pydantic import TypeAdapter, ValidationError
from sqlalchemy import select

from seem_cli.commands.files import parsed_as, read_file, refuse
from seem_cli.commands.result_table import print_table, say
from seem_cli.hosting.stores import store_of
from seem_common.runtime import Runtime
from seem_common.settings import Settings
from seem_engine.chain import Link
from seem_engine.clearing import certify
from seem_engine.clearing.deadline import OutOfTimeError
from seem_engine.history import read_record
from seem_engine.stored_case import read_stored_case
from seem_engine.study.models import Record, Replay, WhatIf, WhatIfChanges
from seem_engine.study.replay import replay
from seem_engine.study.what_if import what_if
from seem_engine.tables import outcomes
from seem_market.intervals import MARKET_ZONE, IntervalStart, intervals_of_day
from seem_market.result import Result
from seem_market.values import FieldError, describe


class Replayer:
    def __init__(self, export: Path | None, changes_file: Path | None, as_json: bool, time_limit_s: float) -> None:
        self._export, self._changes_file, self._as_json, self._limit_s = export, changes_file, as_json, time_limit_s
        self._changes = parsed_as(WhatIfChanges, str(changes_file), read_file(changes_file)) if changes_file else None

    async def from_store(self, settings: Settings, interval: str | None, day: date | None) -> int:
        async with store_of("engine", settings) as runtime:
            starts = [_start(interval)] if interval is not None else await _stored_starts(runtime, day)
            return 0 if all([self.holds(await read_record(runtime, start)) for start in starts]) else 1

    def holds(self, record: Record) -> bool:
        if self._export:
            _write_export(self._export, record, self._limit_s)
        if self._changes is not None:
            self._show(self._tried(record, self._changes))
            return True
        self._show(replayed := replay(record, self._limit_s))
        return replayed.holds

    def _tried(self, record: Record, changes: WhatIfChanges) -> WhatIf:
        try:
            return what_if(record, changes, self._limit_s)
        except FieldError as error:
            refuse(str(self._changes_file), [str(error)])
        except OutOfTimeError:
            typer.echo("seem: the time limit passed before the optimum was proven", err=True)
            raise typer.Exit(1) from None

    def _show(self, answer: Replay | WhatIf) -> None:
        if self._as_json:
            say(answer.model_dump_json())
        elif isinstance(answer, Replay):
            _print_replay(answer)
        else:
            _print_what_if(answer)


def _start(text: str) -> datetime:
    try:
        return TypeAdapter(IntervalStart).validate_python(text)
    except ValidationError as error:
        raise FieldError("interval", describe(error)[0].cause) from None


async def _stored_starts(runtime: Runtime, day: date | None) -> Sequence[datetime]:
    start = outcomes.c.interval_start
    query = select(start).where(outcomes.c.case_digest.is_not(None))
    if day and not 2000 <= day.year < 3000:
        raise FieldError("--day", "is outside the years 2000 to 2999")
    query = query.where(start.in_(intervals_of_day(day))).order_by(start) if day else query.order_by(start.desc())
    async with runtime.read() as session:
        if starts := await session.values(query if day else query.limit(1)):
            return starts
    raise FieldError("", f"no interval has a stored case {f'on {day}' if day else 'yet'}")


def _certificate(record: Record, time_limit_s: float) -> str | None:
    """Made afresh, so that an interval of any age has one. Nothing rests on where a certificate came from."""
    try:
        case, result = read_stored_case(record.case), Result.model_validate_json(record.result or "")
        return certify(case, result, time_limit_s).document
    except (ValueError, LookupError):  # the replay says what is wrong with the record
        return None


def _write_export(folder: Path, record: Record, time_limit_s: float) -> None:
    texts = {"case": record.case, "result": record.result, "link": record.link.model_dump_json(indent=2)}
    texts["certificate"] = _certificate(record, time_limit_s)
    try:
        folder.mkdir(mode=0o700, parents=True)  # it holds everyone's prices
        for name, text in texts.items():
            if text is not None:
                (folder / f"{name}.json").write_bytes(text.encode())
    except OSError as error:
        refuse(str(folder), [f"cannot be written as a new folder: {error.strerror}"])
    if '"rules_version":' not in record.case:  # the file stays as stored, since its digest is of those bytes
        typer.echo(f"seem: {folder / 'case.json'} names no rules. Clear or verify it with --rules-version 1.", err=True)


def read_export(folder: Path) -> Record:
    """The case and the result are taken byte for byte, since their digests are."""
    link = parsed_as(Link, str(folder / "link.json"), read_file(folder / "link.json"))
    case = read_file(folder / "case.json").decode(errors="replace")
    result = read_file(folder / "result.json").decode(errors="replace") if link.result_digest else None
    return Record(link=link, case=case, result=result)


def _named(start: datetime) -> str:
    return f"Interval {start.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}"


def _total(total: Decimal | None, upper_bound: Decimal | None) -> str:
    if total is None:
        return "none"
    return f"${total:,}" if upper_bound is None else f"${total:,} (within a gap, upper bound ${upper_bound:,})"


def _print_replay(replayed: Replay) -> None:
    stored = _total(replayed.stored_total_benefit, replayed.stored_upper_bound)
    again = _total(replayed.replayed_total_benefit, replayed.replayed_upper_bound)
    say(f"{_named(replayed.interval_start)}: {replayed.verdict}. {replayed.summary}")
    say(f"  Seed {replayed.seed}. Total benefit: stored {stored}, replayed {again}.")
    for fault in replayed.faults:
        say(f"  {fault if fault.isprintable() else repr(fault)}")


def _print_what_if(tried: WhatIf) -> None:
    def cell(value: object) -> str:
        if value is None:
            return "-"
        return value if isinstance(value, str) else f"{value:,}"

    def cells(*values: object) -> list[str]:
        return [cell(each) for each in values]

    say(f"{_named(tried.interval_start)}: the total benefit changes by {tried.benefit_change:+,f} dollars.")
    heads = ("Benefit $", "Matched MW", "Exchanges")
    sides = {"Before": tried.before, "After": tried.after}
    totals = (cells(name, each.total_benefit, each.matched_mw, each.exchange_count) for name, each in sides.items())
    print_table(("", *heads), totals, heads)
    for name, each in sides.items():
        if each.upper_bound is not None:
            say(f"{name}: {_total(each.total_benefit, each.upper_bound)}. The gap may cause some of the change.")
    change = ("MW before", "MW after")
    if tried.orders:
        order_heads = ("Order", "Participant", "Side", *change, "Reason before", "Reason after")
        print_table(order_heads, (cells(*vars(each).values()) for each in tried.orders), change)
    if tried.limits:
        print_table(("Limit", *change), (cells(*vars(each).values()) for each in tried.limits), change)
