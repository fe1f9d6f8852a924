"""What the long-running commands share: settings, signals, and errors without a traceback."""

import asyncio
import signal
import sys
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn

import typer
import uvloop
from pydantic import ValidationError
from sqlalchemy.exc import DBAPIError

from seem_common.db.database import is_outage
from seem_common.http.server import tune_gc
from seem_common.observability.telemetry import configure_logging
from seem_common.observability.tracing import exporting_traces
from seem_common.settings import Settings, StartupError
from seem_market.values import describe

Command = Callable[[Settings, asyncio.Event], Coroutine[Any, Any, int]]
"""It returns the exit code, soon after the event is set."""


def run(command: Command, *, name: str = "seem", usual_log_level: str = "warning", **options: Any) -> NoReturn:
    """An option that is given beats its `SEEM_*` variable."""
    try:
        settings = Settings(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        _refuse("\n".join(f"SEEM_{each.field.upper()}: {each.cause}" for each in describe(error)))
    configure_logging(settings.log_level or usual_log_level)
    tune_gc()
    try:
        with exporting_traces(settings, name):
            raise typer.Exit(uvloop.run(_until_signalled(command, settings)))
    except StartupError as error:
        _refuse(str(error))
    except BrokenPipeError:
        raise  # typer ends quietly when standard output is closed
    except Exception as error:
        if not (is_outage(error) or isinstance(error, DBAPIError) or hasattr(error, "sqlstate")):
            raise
        store = "the database at SEEM_DATABASE_URL" if settings.database_url else f"the store in {settings.data_dir}"
        _refuse(f"Cannot use {store}: {getattr(error, 'orig', error)}")


def say(line: str) -> None:
    print(line, flush=True)


async def _until_signalled(command: Command, settings: Settings) -> int:
    stop = asyncio.Event()
    loop = asyncio.get_running_loop()
    hang_up = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]  # respect nohup
    for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
        loop.add_signal_handler(number, stop.set)
    return await command(settings, stop)


def _refuse(message: str) -> NoReturn:
    print(message, file=sys.stderr)
    raise typer.Exit(2)
