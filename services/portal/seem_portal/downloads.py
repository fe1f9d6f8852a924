"""Files go to the browser over plain HTTP, as they come from the API. A page's WebSocket would time out on them.

The page asks the API first, so that it can show a refusal. The open response then waits here for the browser.
"""

import asyncio
import secrets
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass

import httpx
from fastapi import Response
from fastapi.responses import PlainTextResponse, StreamingResponse
from starlette.types import Receive, Scope, Send

from seem_portal.api import ApiError
from seem_portal.sessions import Session

MOST_FOR_ONE_USER = 5  # visitors count as one user
MOST_AT_ONCE = 50  # each holds one of the portal's connections to the API
WAIT_FOR_BROWSER_S = 30.0

_PASSED_ON = ("content-type", "content-length", "content-disposition")


class _Relay(StreamingResponse):
    """If the API's response breaks off, so does this one, and the browser marks the download as failed."""

    def __init__(self, answer: httpx.Response, held: AsyncExitStack) -> None:
        chunks: AsyncIterator[bytes] = answer.aiter_bytes()
        passed_on = {name: answer.headers[name] for name in _PASSED_ON if name in answer.headers}
        super().__init__(chunks, headers={"content-disposition": "attachment", "cache-control": "no-store"} | passed_on)
        self.held = held

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with self.held:
            await super().__call__(scope, receive, send)


@dataclass(frozen=True)
class _Waiting:
    session: Session | None
    relay: _Relay
    expiry: asyncio.Task[None]


class Downloads:
    def __init__(self) -> None:
        self._waiting: dict[str, _Waiting] = {}
        self._open: Counter[str | None] = Counter()

    async def offer(self, session: Session | None, fetch: Callable[[], Awaitable[httpx.Response]]) -> str:
        """Gives the path from which that user can get the file, once."""
        user = session.me["subject"] if session else None
        if self._open[user] >= MOST_FOR_ONE_USER or self._open.total() >= MOST_AT_ONCE:
            raise ApiError("Too many downloads are under way. Try again when one has finished.")
        async with AsyncExitStack() as held:
            self._open[user] += 1
            held.callback(self._open.subtract, [user])
            answer = await fetch()
            held.push_async_callback(answer.aclose)
            relay, key = _Relay(answer, held.pop_all()), secrets.token_urlsafe(32)
        self._waiting[key] = _Waiting(session, relay, asyncio.create_task(self._expire(key)))
        return f"/downloads/{key}"

    def take(self, session: Session | None, key: str) -> Response:
        waiting = self._waiting.get(key)
        if waiting is None or (
            waiting.session and waiting.session.me["subject"] != (session and session.me["subject"])
        ):
            return PlainTextResponse("This download has expired. Ask for it again on its page.", 404)
        self._waiting.pop(key).expiry.cancel()
        return waiting.relay

    async def _expire(self, key: str) -> None:
        await asyncio.sleep(WAIT_FOR_BROWSER_S)
        await self._waiting.pop(key).relay.held.aclose()
