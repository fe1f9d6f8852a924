"""Every service in one process, on the stored clock, so that the growth benchmark can count a market's CPU."""

import asyncio
import os
import signal
import sys
from contextlib import aclosing
from functools import partial
from pathlib import Path

import httpx
import uvloop

from seem_cli.hosting.services import SERVICES
from seem_cli.local.cluster import Cluster
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_common.clock import open_stored_clock
from seem_common.db.database import Database
from seem_common.host import run_services
from seem_common.http.app import build_app
from seem_common.http.server import listen, serve
from seem_common.settings import Settings


class OneProcess(Cluster):
    """On PostgreSQL, with the embedded bus."""

    def __init__(self, folder: Path, database_url: str) -> None:
        chosen = {"database_url": database_url, "token_secret": os.urandom(32).hex(), "requests_per_s": "100000"}
        chosen["encryption_key"] = os.urandom(32).hex()
        self.folder, self.settings = folder, Settings.model_validate(chosen)
        self.environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("SEEM_")}
        self.environment |= {f"SEEM_{name.upper()}": value for name, value in chosen.items()}
        url = f"http://{LOOPBACK}:{(port := free_port())}"
        command = [sys.executable, "-m", "benchmarks.growth_server", port]
        self.process = Child("the market", command, folder / "market.log", partial(_answers, url), env=self.environment)
        self.urls = {service.name: [url] for service in SERVICES}
        self.processes = {"all": [self.process]}


def _answers(url: str) -> bool:
    try:
        return httpx.get(f"{url}/readyz", trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False


async def _serve(port: int) -> None:
    settings, stop = Settings(), asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    with listen(LOOPBACK, port) as listener:
        async with (
            aclosing(Database("clock", settings)) as store,
            run_services(SERVICES, settings, await open_stored_clock(store)) as runtimes,
            serve(build_app(SERVICES, runtimes, settings), listener),
        ):
            await stop.wait()


if __name__ == "__main__":
    uvloop.run(_serve(int(sys.argv[1])))
