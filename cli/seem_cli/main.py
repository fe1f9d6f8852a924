"""The `seem` command. Each command imports what it needs when it runs, so that the others start quickly."""

from pathlib import Path
from typing import Annotated

import typer

from seem_cli.clear import clear_command, example_command

app = typer.Typer(
    help="An open platform for the Southeast Energy Exchange Market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("clear")(clear_command)
app.command("example")(example_command)

Host = Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(min=0, max=65535, help="0 picks a free port.", show_default="8000")]
DataDir = Annotated[Path | None, typer.Option(help="Where the market is stored.", show_default="seem-data")]


@app.command()
def demo(
    host: Host = None,
    port: Port = None,
    data_dir: Annotated[Path, typer.Option(help="Where the demo is stored.")] = Path("seem-demo"),
    intervals: Annotated[int | None, typer.Option(min=1, help="Stop after this many; exit 0 if all cleared.")] = None,
    pace: Annotated[float, typer.Option(min=0, max=900, help="Seconds for one 15-minute interval.")] = 5,
) -> None:
    """Run the whole market on the 2026 map, with simulated traders and providers, on a fast clock."""
    from seem_cli.demo import run_demo
    from seem_cli.running import run

    if not pace >= 0:  # NaN passes the range check
        raise typer.BadParameter("must be a number", param_hint="--pace")
    run(lambda settings, stop: run_demo(settings, stop, intervals, pace), host=host, port=port, data_dir=data_dir)


@app.command()
def up(host: Host = None, port: Port = None, data_dir: DataDir = None) -> None:
    """Run a real market in one process, on the real clock."""
    from seem_cli.running import run
    from seem_cli.up import run_market

    run(run_market, host=host, port=port, data_dir=data_dir)


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring every service's tables up to date. `up` and `demo` also do this as they start."""
    from seem_cli.embedded import migrate_all
    from seem_cli.running import run

    run(lambda settings, _stop: migrate_all(settings), data_dir=data_dir)


def main() -> None:
    app()
