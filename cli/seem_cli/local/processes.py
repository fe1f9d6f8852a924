"""Starting, waiting for and ending child processes."""

import os
import random
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from seem_common.settings import StartupError

LOOPBACK = "127.0.0.1"
_START_S = 120
_STOP_S = 30
_handed_out: set[int] = set()


class PartMissingError(StartupError):
    """Something must be installed first. The message says what."""


def free_port() -> int:
    """Below the ports that the system gives to outgoing connections, so that it is still free after a restart."""
    for port in random.SystemRandom().sample(range(20_000, 32_000), 200):
        if port not in _handed_out:
            with suppress(OSError), socket.create_server((LOOPBACK, port)):
                _handed_out.add(port)
                return port
    raise StartupError("No free port was found.")


def run_to_end(what: str, command: Sequence[object], within_s: float = _START_S, **options: Any) -> None:
    try:
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=within_s, **options)
    except subprocess.TimeoutExpired:
        raise StartupError(f"{what} took over {within_s:g} s.") from None
    if done.returncode:
        raise StartupError(f"{what} failed:\n{(done.stdout + done.stderr)[-2000:]}")


class Child:
    """A process that can be started again and again. Its output is added to one log."""

    def __init__(
        self, name: str, command: Sequence[object], log: Path, is_ready: Callable[[], bool], **options: Any
    ) -> None:
        self.name, self.log = name, log
        self.stop_signal = signal.SIGTERM
        self._command, self._is_ready, self._options = list(map(str, command)), is_ready, options
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def pid(self) -> int | None:
        """None unless it is running."""
        return self._process.pid if self._process and self._process.poll() is None else None

    def is_ready(self) -> bool:
        return self._is_ready()

    def launch(self) -> None:
        if self.pid is None:
            # In a session of its own, Ctrl-C reaches only its parent, which then stops things in order.
            with self.log.open("ab") as log:
                self._process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                    **self._options,
                )

    def start(self) -> None:
        self.launch()
        give_up_s = time.monotonic() + _START_S
        while not self._is_ready():
            if self.pid is None or time.monotonic() > give_up_s:
                raise StartupError(f"{self.name} did not start:\n{self.log.read_text(errors='replace')[-2000:]}")
            time.sleep(0.1)

    def send(self, number: signal.Signals) -> None:
        if pid := self.pid:
            os.kill(pid, number)

    def stop(self, number: signal.Signals | None = None) -> int | None:
        """Signal it and wait, then kill it if need be. Returns its exit code."""
        if self._process is None:
            return None
        self.send(number or self.stop_signal)
        self.send(signal.SIGCONT)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_S)
        self.send(signal.SIGKILL)
        return self._process.wait()
