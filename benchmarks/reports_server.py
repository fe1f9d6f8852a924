"""Reporting alone in a process, with the same code loaded as under `seem serve`, and a clock that stands still."""

import asyncio
import sys
from datetime import datetime

import uvloop

from seem_cli.hosting.services import SERVICES
from seem_common.host import run_services
from seem_common.http.app import build_app
from seem_common.http.server import listen, serve
from seem_common.settings import Settings
from seem_sandbox.manual_clock import ManualClock

REPORTING = next(each for each in SERVICES if each.name == "reporting")


async def run(now: datetime) -> None:
    settings = Settings()
    async with run_services([REPORTING], settings, ManualClock(now)) as runtimes:
        with listen(settings.host, settings.port) as listener:
            async with serve(build_app(SERVICES, runtimes, settings), listener):
                await asyncio.Event().wait()


if __name__ == "__main__":
    uvloop.run(run(datetime.fromisoformat(sys.argv[1])))
