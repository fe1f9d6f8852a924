"""`seem simulate`: some days of a synthetic market, through the real engine."""

import json
import sys
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seem_cli.commands.files import parsed_as, read_file, refuse, write_file

if TYPE_CHECKING:
    from seem_market.postings import Period
    from seem_sandbox.synthetic.load_file import HourlyLoad
    from seem_sandbox.synthetic.market import SyntheticMarket

_SYNTHETIC = "The orders are synthetic, and the members are not real companies. The model was fitted to July 2024."
_MOST_SCENARIO_BYTES = 2**20


def simulate_command(
    first_day: Annotated[
        datetime, typer.Option("--from", formats=["%Y-%m-%d"], metavar="DAY", help="The first day, such as 2024-07-01.")
    ],
    days: Annotated[int, typer.Option(min=1, max=1100, help="How many days.")] = 1,
    load: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Hourly demand by balancing area.", show_default="a typical year"),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Changes to show beside the market as it is, in JSON.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Decides every draw. One seed always gives one result.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a page with charts.")] = None,
) -> None:
    """Clear every interval of some days, with simulated utilities whose costs follow their demand."""
    from seem_cli.simulation.output import as_document, print_tables
    from seem_cli.simulation.runner import simulate
    from seem_common.summary.page import summary_page
    from seem_market.postings import HOUR, period_of_days

    if not date(2000, 1, 1) <= (first := first_day.date()) < date(2990, 1, 1):
        raise typer.BadParameter("must be in the years 2000 to 2989", param_hint="--from")
    if html and html.resolve() in (each.resolve() for each in (load, scenario) if each):
        raise typer.BadParameter("would overwrite a file that the command reads", param_hint="--html")
    last = first + timedelta(days - 1)
    period = period_of_days(first, last)
    markets, about_scenario = _markets(scenario)
    demand = _demand(load, period)
    if html:
        write_file(html, "", "a")  # so that a wrong path is refused before the work
    for note in demand.notes:
        typer.echo(f"seem: {load}: {note}", err=True)

    hours = (period.end - period.start) // HOUR
    with typer.progressbar(length=hours, label="Clearing", file=sys.stderr, hidden=not sys.stderr.isatty()) as bar:
        runs = simulate(markets, first, last, demand.mw, seed, bar.update)

    source = f"Demand is from {load.name}" if load else "Demand has a typical shape"
    notes = [f"{_SYNTHETIC} {source}, and the seed is {seed}.", *about_scenario]
    if html:
        write_file(html, summary_page("A simulated market", first, last, runs, [*notes, *demand.notes]))
    if as_json:
        head = {"from": first.isoformat(), "days": days, "seed": seed, "notes": notes, "load_warnings": demand.notes}
        typer.echo(json.dumps(head | as_document(runs), indent=2))
    else:
        typer.echo("\n".join([f"{first} to {last}.", *notes, ""]))
        print_tables(runs)


def _markets(path: Path | None) -> tuple[dict[str, "SyntheticMarket"], list[str]]:
    from seem_market.values import FieldError
    from seem_sandbox.synthetic.market import todays_market
    from seem_sandbox.synthetic.scenario import Scenario

    if path is None:
        return {"Simulated": todays_market()}, []
    scenario = parsed_as(Scenario, str(path), read_file(path, _MOST_SCENARIO_BYTES))
    try:
        changed = scenario.applied_to(todays_market())
    except FieldError as error:
        refuse(str(path), [str(error)])
    return {"Base": todays_market(), "Scenario": changed}, [f"Scenario: {scenario.note or path.name}"]


def _demand(path: Path | None, period: "Period") -> "HourlyLoad":
    from seem_market.values import FieldError
    from seem_sandbox.synthetic.load_file import MOST_BYTES, HourlyLoad, read_load

    try:
        return HourlyLoad() if path is None else read_load(read_file(path, MOST_BYTES), period)
    except FieldError as error:
        refuse(str(path), [error.cause if error.field == "file" else str(error)])
