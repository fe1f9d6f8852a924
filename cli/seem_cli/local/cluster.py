"""Each service as a `seem serve` process."""

import os
import secrets
import signal
import sys
from collections import ChainMap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from seem_cli.hosting.services import SERVICES
from seem_cli.local.kafka import LocalKafka
from seem_cli.local.postgres import LocalPostgres
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_common.auth.token_keys import new_key_pair
from seem_common.settings import Settings


@contextmanager
def local_parts(folder: Path) -> Iterator[tuple[LocalPostgres, LocalKafka]]:
    with ExitStack() as stack:
        stack.callback((kafka := LocalKafka(folder / "kafka")).stop)
        kafka.launch()
        stack.callback((postgres := LocalPostgres(folder)).close)
        postgres.start()
        kafka.start()
        yield postgres, kafka


class Cluster:
    def __init__(self, folder: Path, database_url: str, kafka_address: str, replicas: int = 1, **more: str) -> None:
        """`more` gives further settings. The caller's own `SEEM_*` variables are not passed on."""
        private_key, public_key = new_key_pair()
        chosen = {
            "database_url": database_url,
            "kafka_bootstrap_servers": kafka_address,
            "kafka_session_timeout_s": "4",
            "token_public_keys": public_key,
            "encryption_key": secrets.token_hex(32),
            "webhooks_to_loopback": "true",
            **more,
        }
        environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("SEEM_")}
        environment |= {f"SEEM_{name.upper()}": value for name, value in chosen.items()}
        self.folder, self.environment = folder, environment
        self.settings = Settings.model_validate({**chosen, "token_private_key": private_key})
        self.urls: dict[str, list[str]] = {service.name: [] for service in SERVICES}
        self.processes: dict[str, list[Child]] = {service.name: [] for service in SERVICES}
        # A change to `environment`, or to one service's own variables, counts from a process's next start.
        self.own_variables: dict[str, dict[str, str]] = {service.name: {} for service in SERVICES}
        self.own_variables["identity"]["SEEM_TOKEN_PRIVATE_KEY"] = private_key
        for name in self.processes:
            own = ChainMap(self.own_variables[name], environment)
            for replica in range(1, replicas + 1):
                port = free_port()
                command = [sys.executable, "-P", "-m", "seem_cli", "serve", name, "--host", LOOPBACK, "--port", port]
                log = folder / f"{name}-{replica}.log"
                self.processes[name].append(Child(log.stem, command, log, partial(_is_ready, port), env=own))
                self.urls[name].append(f"http://{LOOPBACK}:{port}")

    @property
    def every_process(self) -> list[Child]:
        return [process for replicas in self.processes.values() for process in replicas]

    def start(self) -> None:
        for process in self.every_process:
            process.launch()
        for process in self.every_process:
            process.start()

    def stop(self) -> dict[str, int | None]:
        """Returns each process's exit code."""
        for process in self.every_process:
            process.send(signal.SIGTERM)
        return {process.name: process.stop(signal.SIGCONT) for process in self.every_process}


def _is_ready(port: int) -> bool:
    connection = HTTPConnection(LOOPBACK, port, timeout=5)
    try:
        with suppress(OSError, HTTPException):
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        return False
    finally:
        connection.close()
