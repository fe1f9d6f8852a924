"""The `seem` command. Each command imports what it needs when it runs, so that the others start quickly."""

import gc
from datetime import timedelta
from pathlib import Path
from typing import Annotated

import typer

from seem_cli.commands.auction import auction_command
from seem_cli.commands.audit import audit_command
from seem_cli.commands.clear import clear_command, example_command
from seem_cli.commands.replay import replay_command
from seem_cli.commands.simulate import simulate_command
from seem_cli.commands.verify import verify_command

app = typer.Typer(
    help="A platform for the Southeast Energy Exchange Market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("clear")(clear_command)
app.command("auction")(auction_command)
app.command("example")(example_command)
app.command("verify")(verify_command)
app.command("simulate")(simulate_command)
app.command("replay")(replay_command)
app.command("audit")(audit_command)

_WARM_UP_HOURS = 3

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
    distributed: Annotated[
        bool, typer.Option("--distributed", help="On local Kafka and PostgreSQL, deleted afterwards.")
    ] = False,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="Such as 2026-11-01T00:30, in Central time if it has no offset.", show_default="now"
        ),
    ] = None,
    warm_up: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=168,
            metavar="HOURS",
            help="A new demo first trades this many hours before --start, at full speed.",
            show_default="3, or 0 with --intervals",
        ),
    ] = None,
) -> None:
    """Run the whole market on the 2026 map, with simulated traders and providers, on a fast clock."""
    from seem_cli.commands.demo import read_start, run_demo
    from seem_cli.hosting.runner import run

    if not pace >= 0:  # NaN passes the range check
        raise typer.BadParameter("must be a number", param_hint="--pace")
    try:
        moment = None if start is None else read_start(start)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--start") from None
    hours = timedelta(hours=(0 if intervals else _WARM_UP_HOURS) if warm_up is None else warm_up)
    run(
        lambda settings, stop: run_demo(settings, stop, intervals, pace, distributed, moment, hours),
        host=host,
        port=port,
        data_dir=data_dir,
        webhooks_to_loopback=True,
    )


@app.command()
def up(host: Host = None, port: Port = None, data_dir: DataDir = None) -> None:
    """Run a real market in one process, on the real clock."""
    from seem_cli.commands.up import run_market
    from seem_cli.hosting.runner import run

    run(run_market, host=host, port=port, data_dir=data_dir)


@app.command()
def serve(
    name: Annotated[str, typer.Argument(help="Such as intake or engine.")], host: Host = None, port: Port = None
) -> None:
    """Run one service of a deployed market, on Kafka and PostgreSQL."""
    from seem_cli.commands.serve import run_service
    from seem_cli.hosting.runner import run

    run(
        lambda settings, stop: run_service(settings, stop, name),
        name=name,
        usual_log_level="info",
        host=host,
        port=port,
    )


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring every service's tables up to date. `up`, `demo` and `serve` also do this as they start."""
    from seem_cli.commands.maintenance import migrate_all
    from seem_cli.hosting.runner import run

    run(lambda settings, _stop: migrate_all(settings), data_dir=data_dir)


@app.command()
def reset_admin(data_dir: DataDir = None) -> None:
    """Give the `admin` user and client new credentials, and print them."""
    from seem_cli.commands import maintenance
    from seem_cli.hosting.runner import run

    run(lambda settings, _stop: maintenance.reset_admin(settings), data_dir=data_dir)


@app.command()
def token_key() -> None:
    """Print a new pair of keys for signing tokens, as settings."""
    from seem_common.auth.token_keys import new_key_pair

    private_key, public_key = new_key_pair()
    typer.echo(f"SEEM_TOKEN_PRIVATE_KEY={private_key}\nSEEM_TOKEN_PUBLIC_KEYS={public_key}")


@app.command()
def backup(target: Annotated[Path, typer.Argument(help="A new folder.")], data_dir: DataDir = None) -> None:
    """Copy an embedded market, even while it runs. To restore it, use the copy as the data directory."""
    from seem_cli.commands.backup import run_backup
    from seem_cli.hosting.runner import run

    run(lambda settings, _stop: run_backup(settings, target), data_dir=data_dir)


@app.command()
def requeue(data_dir: DataDir = None) -> None:
    """Queue every kept event to be sent again, for a change of bus. After a restore, use `restored`."""
    from seem_cli.commands import maintenance
    from seem_cli.hosting.runner import run

    run(lambda settings, _stop: maintenance.requeue(settings), data_dir=data_dir)


@app.command()
def restored(data_dir: DataDir = None) -> None:
    """Run this after restoring a back-up, before the services start. It tells every feed what may be lost."""
    from seem_cli.commands import maintenance
    from seem_cli.hosting.runner import run

    run(lambda settings, _stop: maintenance.restored(settings), data_dir=data_dir)


def main() -> None:
    gc.set_threshold(20_000)  # the commands' imports leave little garbage, and looking for it slows them by a tenth
    app()
