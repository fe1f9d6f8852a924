"""A `seem` process that serves the portal."""

import os
import sys

import httpx

from seem_cli.local.processes import LOOPBACK, Child, free_port


class Site:
    def __init__(self, folder, *arguments, **variables):
        port = free_port()
        self.url = f"http://{LOOPBACK}:{port}"
        command = [sys.executable, "-m", "seem_cli", *arguments, "--port", port]
        environment = {name: value for name, value in os.environ.items() if "PYTEST" not in name} | variables
        self.process = Child("portal", command, folder / "portal.log", self._answers, env=environment, cwd=folder)
        self._checked = 0

    def _answers(self):
        try:
            return httpx.get(f"{self.url}/healthz", trust_env=False).is_success
        except httpx.TransportError:
            return False

    def new_errors(self):
        lines = self.process.log.read_text().splitlines()
        new, self._checked = lines[self._checked :], len(lines)
        return [line for line in new if '"level": "error"' in line or "Traceback" in line]
