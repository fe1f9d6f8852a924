"""`seem audit`: every screen, on a market's stored records."""

from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from seem_cli.commands.replay import DAY_FORMATS, DataDir

if TYPE_CHECKING:
    from seem_common.settings import Settings
    from seem_reporting.audit.runs import Run
    from seem_reporting.audit.screening import Finding

_FAILURES_SHOWN = 50


def audit_command(
    day: Annotated[
        datetime | None, typer.Option(formats=DAY_FORMATS, help="The first market day.", show_default="today")
    ] = None,
    through: Annotated[datetime | None, typer.Option(formats=DAY_FORMATS, help="The last; at most 31 in all.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the run and its findings as JSON.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Run the auditor's screens, and record the run. Exits 1 if any fails."""
    from seem_cli.hosting.runner import run

    first, last = (each.date() if each else None for each in (day, through))
    run(lambda settings, _stop: _audit(settings, first, last, as_json), data_dir=data_dir)


async def _audit(settings: "Settings", first: date | None, last: date | None, as_json: bool) -> int:
    from pydantic_core import to_json
    from sqlalchemy import select

    from seem_cli.hosting.stores import store_of
    from seem_market.values import FieldError
    from seem_reporting.audit.runs import Run, checked_days, enqueue, finish
    from seem_reporting.audit.screening import screen_days
    from seem_reporting.audit.tables import runs

    async with store_of("reporting", settings) as runtime:
        try:
            first, last = checked_days(first, last, await runtime.clock.now())
        except FieldError as error:
            raise FieldError("--day" if error.field == "first_day" else "--through", error.cause) from None
        screening = await screen_days(runtime, first, last)
        async with runtime.write() as tx:
            await finish(tx, run_id := await enqueue(tx, first, last, "command line"), screening)
            [row] = await tx.rows(select(runs).filter_by(id=run_id))
    run = Run.from_row(row)
    if as_json:
        typer.echo(to_json({**vars(run), "findings": screening.findings}, indent=2))
    else:
        _print_run(run, [each for each in screening.findings if each.is_failure])
    return 0 if run.status == "passed" else 1


def _print_run(run: "Run", failures: "list[Finding]") -> None:
    from seem_cli.commands.result_table import print_table, say
    from seem_market.intervals import MARKET_ZONE

    say(f"Run {run.id}: {run.first_day} to {run.last_day}, {run.intervals:,} intervals")
    rows = (
        (each.screen, each.status.replace("_", " "), f"{each.checked:,}", each.unit, f"{each.failures:,}")
        for each in run.screens
    )
    print_table(("Screen", "Result", "Checked", "", "Failures"), rows, ("Checked", "Failures"))
    for each in failures[:_FAILURES_SHOWN]:
        when = f" {each.interval_start.astimezone(MARKET_ZONE):%Y-%m-%d %H:%M %Z}" if each.interval_start else ""
        line = f"{each.screen}{when}, {each.subject}: {each.detail}"
        say(line if line.isprintable() else repr(line))
    total = sum(each.failures for each in run.screens)
    if total > min(len(failures), _FAILURES_SHOWN):
        say(f"and {total - min(len(failures), _FAILURES_SHOWN):,} more; --json lists up to 500 for each screen")
    failed = len([each for each in run.screens if each.status == "failed"])
    say(f"{failed} of {len(run.screens)} screens failed." if failed else "No screen failed.")
