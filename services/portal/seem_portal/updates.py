"""What tells open pages of a change: one reader of the market's clock, and one of each user's feed."""

import asyncio
import json
import time
from collections.abc import Callable, Iterator
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta

import httpx

from seem_common.observability.telemetry import log
from seem_market.intervals import INTERVAL, tag_deadline_at
from seem_portal.api import Api, ApiError, Row
from seem_portal.formats import moment
from seem_portal.sessions import Session

_CLOSING = timedelta(minutes=1)
_CLOCK_POLL_S = 1
_MOST_DRIFT_S = 1.5
_MOST_FEEDS = 300
_SILENCE_S = 45  # the market sends a sign of life every 15 s
_LONGEST_WAIT_S = 30


def is_closing(reading: Row) -> bool:
    return moment(reading["next_gate_at"]) - moment(reading["now"]) <= _CLOSING


def phase_of(reading: Row) -> tuple[object, ...]:
    """What a page must redraw for."""
    if not reading:
        return ()
    first_open = moment(reading["first_open_interval"])
    tags_are_late = moment(reading["now"]) > tag_deadline_at(first_open - INTERVAL)
    return first_open, reading["halted"], tags_are_late, is_closing(reading)


class MarketClock:
    """A browser counts the seconds by itself. It is told only of a new phase, or that its count has gone wrong."""

    def __init__(self, api: Api) -> None:
        self._api = api
        self._told: Row = {}
        self._told_at_s = 0.0
        self.listeners: set[asyncio.Event] = set()

    async def watch(self) -> None:
        while True:
            await asyncio.sleep(_CLOCK_POLL_S)
            if not self.listeners:
                continue
            reading: Row = {}
            with suppress(ApiError, ValueError):
                reading = await self._api.get("/clock")
            if not reading or phase_of(reading) != phase_of(self._told) or self._has_drifted(reading):
                self._told, self._told_at_s = reading, time.monotonic()
                for each in self.listeners:
                    each.set()

    def _has_drifted(self, reading: Row) -> bool:
        counted = moment(self._told["now"]) + timedelta(seconds=time.monotonic() - self._told_at_s)
        return abs((moment(reading["now"]) - counted).total_seconds()) > _MOST_DRIFT_S


Listener = Callable[[Row | None], None]
"""It gets each event, and None when the stream begins or ends."""


@dataclass
class Feed:
    participant: str
    listeners: dict[Listener, Session] = field(default_factory=dict)
    is_connected: bool = False
    cursor: str | None = None

    async def follow(self) -> None:
        wait_s = 1
        while True:
            try:
                await self._read()
            except ApiError as error:
                self.cursor = None if error.status == 422 else self.cursor  # a restore has left it past the end
            except (httpx.HTTPError, ValueError) as error:
                log.info("feed_interrupted", service="portal", cause=repr(error))
            wait_s = 1 if self.is_connected else min(2 * wait_s, _LONGEST_WAIT_S)
            self.is_connected = False
            self._tell(None)
            await asyncio.sleep(wait_s)

    async def _read(self) -> None:
        *_, session = self.listeners.values()
        query, unread = {"participant": self.participant, "cursor": self.cursor}, b""
        answer = await session.api.request("GET", "/events/stream", query, stream=True, timeout=_SILENCE_S)
        async with aclosing(answer):
            self.is_connected = True
            self._tell(None)
            async for chunk in answer.aiter_bytes():
                *lines, unread = (unread + chunk).split(b"\n")
                for name, _colon, value in (line.partition(b": ") for line in lines):
                    if name == b"id":
                        self.cursor = value.decode()
                    elif name == b"data":
                        self._tell(json.loads(value))

    def _tell(self, event: Row | None) -> None:
        for listener in self.listeners:
            listener(event)


class Feeds:
    def __init__(self) -> None:
        self._followed: dict[tuple[str, str], tuple[Feed, asyncio.Task[None]]] = {}

    @contextmanager
    def listening(self, session: Session, participant: str, listener: Listener) -> Iterator[Feed | None]:
        """One user's pages share a stream. None if there is no room, and the page must then ask for itself."""
        key = session.me["subject"], participant
        # A session that is not confirmed could be anyone's claim to be this user.
        if not session.is_confirmed or (key not in self._followed and len(self._followed) >= _MOST_FEEDS):
            yield None
            return
        if key not in self._followed:
            self._followed[key] = (feed := Feed(participant)), asyncio.create_task(feed.follow())
        feed, task = self._followed[key]
        feed.listeners[listener] = session
        try:
            yield feed
        finally:
            del feed.listeners[listener]
            if not feed.listeners:
                task.cancel()
                del self._followed[key]
