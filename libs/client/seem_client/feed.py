"""Reads the event feed, in pages or as a stream."""

import asyncio
import time
from collections.abc import AsyncGenerator, Generator, Iterator
from contextlib import aclosing, closing, suppress
from typing import Literal

import httpx

from seem_client.base import Page
from seem_client.calls import AnySender, Call, Resource, listing
from seem_client.errors import FeedGapError, UnavailableError
from seem_client.events import Event
from seem_client.retrying import Attempts, Backoff, log
from seem_client.senders import AsyncHttpSender, HttpSender

Cursor = int | Literal["now"]

_SILENCE_S = 45  # the market sends a sign of life every 15 s
_GIVE_UP_AFTER_S = 3600
_LONGEST_EVENT_BYTES = 16 * 2**20


class _FeedPage(Page[Event]):
    cursor: int


class _Position:
    """How far a reader has come, across connections."""

    def __init__(self, cursor: Cursor, whose: dict[str, str | None], silence_s: float, give_up_after_s: float) -> None:
        self._cursor = None if cursor == "now" else int(cursor)
        self._whose, self._silence_s, self._give_up_after_s = whose, silence_s, give_up_after_s
        self._backoff = Backoff(give_up_after_s)
        self._unread = b""

    def connection(self) -> tuple[Call[bytes], Attempts]:
        self._unread = b""  # the event that was cut short comes again
        query = {**self._whose, "cursor": self._cursor}
        call: Call[bytes] = Call("GET", "/events/stream", bytes, query, silence_s=self._silence_s)
        return call, Attempts(call, self._give_up_after_s)

    def events_in(self, chunk: bytes) -> Iterator[Event]:
        """It splits bytes, since a decoder's idea of a line also ends at characters that a label may hold."""
        *frames, self._unread = (self._unread + chunk).split(b"\n\n")
        if len(self._unread) > _LONGEST_EVENT_BYTES:
            raise UnavailableError("unreadable_answer", "The answer is not a stream of events.")
        for frame in frames:
            self._backoff.reset()
            fields = dict(line.partition(b": ")[::2] for line in frame.split(b"\n"))
            if b"data" in fields:
                yield Event.model_validate_json(fields[b"data"])
            if b"id" in fields:
                self._cursor = int(fields[b"id"])

    def skips_to(self, event: Event) -> bool:
        return bool(self._cursor and event.sequence != self._cursor + 1 and event.type != "feed.restored")

    def oldest(self) -> Call[_FeedPage]:
        return Call("GET", "/events", _FeedPage, {**self._whose, "limit": 1})

    def require_kept(self, oldest: _FeedPage) -> None:
        """A number may also be missing because the reader is not allowed that event."""
        if self._cursor and oldest.cursor > self._cursor + 1:
            detail = f"Events {self._cursor + 1} to {oldest.cursor - 1} are no longer kept. Read your orders afresh."
            raise FeedGapError("feed_gap", detail)

    def wait_s(self) -> float:
        if (wait_s := self._backoff.next_wait_s()) is None:
            raise UnavailableError("no_answer", f"The stream has given nothing for {self._give_up_after_s:g} s.")
        log.info("The stream has ended. Going on from event %s in %.1f s", self._cursor, wait_s)
        return wait_s


class _Pages(Resource[AnySender]):
    @listing
    def list(
        self, cursor: int = 0, *, participant: str | None = None, provider: str | None = None
    ) -> Call[Page[Event]]:
        """The events after `cursor`, up to the present."""
        query = {"cursor": cursor, "limit": 1000, "participant": participant, "provider": provider}
        return Call("GET", "/events", Page[Event], query)


class Events(_Pages[HttpSender]):
    def follow(
        self,
        cursor: Cursor = 0,
        *,
        participant: str | None = None,
        provider: str | None = None,
        silence_s: float = _SILENCE_S,
        give_up_after_s: float = _GIVE_UP_AFTER_S,
    ) -> Generator[Event, None, None]:
        """Every event after `cursor`, once and in order, and then each new one as it comes."""
        position = _Position(cursor, {"participant": participant, "provider": provider}, silence_s, give_up_after_s)
        while True:
            with closing(self._sender.respond(*position.connection())) as response, suppress(httpx.RequestError):
                for chunk in response.iter_bytes():
                    for event in position.events_in(chunk):
                        if position.skips_to(event):
                            position.require_kept(self._sender.send(position.oldest()))
                        yield event
            time.sleep(position.wait_s())


class AsyncEvents(_Pages[AsyncHttpSender]):
    async def follow(
        self,
        cursor: Cursor = 0,
        *,
        participant: str | None = None,
        provider: str | None = None,
        silence_s: float = _SILENCE_S,
        give_up_after_s: float = _GIVE_UP_AFTER_S,
    ) -> AsyncGenerator[Event, None]:
        """Every event after `cursor`, once and in order, and then each new one as it comes."""
        position = _Position(cursor, {"participant": participant, "provider": provider}, silence_s, give_up_after_s)
        while True:
            async with aclosing(await self._sender.respond(*position.connection())) as response:
                with suppress(httpx.RequestError):
                    async for chunk in response.aiter_bytes():
                        for event in position.events_in(chunk):
                            if position.skips_to(event):
                                position.require_kept(await self._sender.send(position.oldest()))
                            yield event
            await asyncio.sleep(position.wait_s())
