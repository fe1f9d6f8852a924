"""The options of `seem replay`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

DAY_FORMATS = ["%Y-%m-%d"]
DataDir = Annotated[Path | None, typer.Option(help="Where the market is stored.", show_default="seem-data")]


def replay_command(
    interval: Annotated[
        str | None, typer.Argument(help="Its start, such as 2026-07-15T14:15-05:00.", show_default="the latest")
    ] = None,
    day: Annotated[datetime | None, typer.Option(formats=DAY_FORMATS, help="Every interval of a market day.")] = None,
    folder: Annotated[Path | None, typer.Option("--from", help="A folder from --export; needs no market.")] = None,
    export: Annotated[
        Path | None, typer.Option(help="Write the case, result, certificate and link to this new folder.")
    ] = None,
    what_if: Annotated[Path | None, typer.Option(help="A JSON file of changes to ATC, losses or orders.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, a line for each interval.")] = False,
    time_limit: Annotated[float, typer.Option(min=0, max=86_400, help="Seconds for each interval.")] = 100,
    data_dir: DataDir = None,
) -> None:
    """Clear a stored interval again with its seed. Exits 1 unless the stored result holds."""
    if len([each for each in (interval, day, folder) if each is not None]) > 1:
        raise typer.BadParameter("give only one of an interval, --day and --from")
    if day and (export or what_if):
        raise typer.BadParameter("--export and --what-if take one interval", param_hint="--day")
    if not time_limit >= 0:  # NaN passes the range check
        raise typer.BadParameter("must be a number", param_hint="--time-limit")

    from seem_cli.commands.outcome_check import Replayer, read_export
    from seem_cli.hosting.runner import run

    replayer = Replayer(export, what_if, as_json, time_limit)
    if folder:
        raise typer.Exit(0 if replayer.holds(read_export(folder)) else 1)
    run(lambda settings, _stop: replayer.from_store(settings, interval, day and day.date()), data_dir=data_dir)
