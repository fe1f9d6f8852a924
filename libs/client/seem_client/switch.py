"""Keeps the dead man's switch alive for the length of a `with` block."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

from seem_client import models, resources
from seem_client.calls import AsyncSender, Sender
from seem_client.errors import SeemError, SwitchTriggeredError
from seem_client.retrying import log


class Heartbeat:
    def __init__(self, armed: models.Switch, timeout_s: int) -> None:
        self._timeout_s = timeout_s
        self._first_triggered_at = armed.triggered_at
        self.heard(armed)

    def check(self) -> None:
        """Raises if the switch has run out, or may have."""
        if self._triggered_at != self._first_triggered_at:
            raise SwitchTriggeredError("switch_triggered", f"Your orders were cancelled at {self._triggered_at}.")
        if time.monotonic() - self._heard_at_s > self._timeout_s:
            raise SwitchTriggeredError("switch_not_renewed", "The market has not answered, so expect cancelled orders.")

    def heard(self, switch: models.Switch) -> None:
        self._triggered_at, self._heard_at_s = switch.triggered_at, time.monotonic()


class DeadMansSwitch(resources.DeadMansSwitch[Sender]):
    @contextmanager
    def keep_alive(self, timeout_s: int = 60, *, every_s: float | None = None) -> Iterator[Heartbeat]:
        """Leaving the block disarms the switch. An exception leaves it armed, so that the orders are cancelled."""
        heartbeat, has_left = Heartbeat(self.arm(timeout_s=timeout_s), timeout_s), threading.Event()

        def renew() -> None:
            while not has_left.wait(every_s or timeout_s / 3):
                try:
                    heartbeat.heard(self.arm(timeout_s=timeout_s))
                except SeemError as error:
                    log.warning("The dead man's switch was not renewed: %s", error)

        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            yield heartbeat
        finally:
            has_left.set()
            thread.join()
        heartbeat.heard(self.disarm())
        heartbeat.check()


class AsyncDeadMansSwitch(resources.DeadMansSwitch[AsyncSender]):
    @asynccontextmanager
    async def keep_alive(self, timeout_s: int = 60, *, every_s: float | None = None) -> AsyncIterator[Heartbeat]:
        """Leaving the block disarms the switch. An exception leaves it armed, so that the orders are cancelled."""
        heartbeat, has_left = Heartbeat(await self.arm(timeout_s=timeout_s), timeout_s), asyncio.Event()

        async def renew() -> None:
            while not has_left.is_set():
                try:
                    await asyncio.wait_for(has_left.wait(), every_s or timeout_s / 3)
                except TimeoutError:
                    try:
                        heartbeat.heard(await self.arm(timeout_s=timeout_s))
                    except SeemError as error:
                        log.warning("The dead man's switch was not renewed: %s", error)

        task = asyncio.create_task(renew())
        try:
            yield heartbeat
        finally:
            has_left.set()
            await task  # not cancelled: a renewal that is under way could arrive after the disarming
        heartbeat.heard(await self.disarm())
        heartbeat.check()
