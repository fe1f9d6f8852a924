"""The feed, by pages and as a live stream. It holds what the webhooks get."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import Header, Query, Request, Response
from fastapi.sse import EventSourceResponse, format_sse_event
from pydantic import BaseModel, Field

from seem_common.auth.access import current_access
from seem_common.auth.tokens import Caller
from seem_common.db.database import is_outage
from seem_common.http.idempotency import json_response
from seem_common.http.problems import Problem
from seem_common.http.rates import too_many
from seem_common.http.routes import NOT_CACHED, allow, api_router, signed_in
from seem_common.runtime import Runtime, per_runtime
from seem_market.values import FieldError
from seem_notifier.api import RuntimeDep
from seem_notifier.audiences import FEED_READERS, AudienceChoice, all_of, closed_types
from seem_notifier.feed import last_sequence, last_sequences, read_feed
from seem_notifier.models import FeedEvent

MOST_STREAMS_OF_CLIENT = 10
MOST_STREAMS = 500
_POLL_S = 0.25
_ACCESS_CHECK_S = 2
_KEEP_ALIVE_S = 15
_AT_ONCE = 500
_RECONNECT_AFTER_MS = 1000
_RETRY_REFUSED_AFTER_S = 5

router = api_router("notifier")
Reader = Annotated[Caller, allow(*FEED_READERS)]
Cursor = Annotated[int, Field(ge=0, le=2**62)]


class StreamQuery(AudienceChoice):
    cursor: Cursor | None = Field(
        default=None, description="The last `sequence` that you have. By default, the newest."
    )


class FeedQuery(AudienceChoice):
    cursor: Cursor = Field(default=0, description="The last `sequence` that you have.")
    limit: int = Field(default=200, ge=1, le=1000)


class FeedPage(BaseModel):
    items: list[FeedEvent]
    next: str | None = Field(description="The cursor for the next page. Null once you have caught up.")
    cursor: str = Field(description="Where to go on from later, also once you have caught up.")


@router.get("/events", response_model=FeedPage)
async def list_events(runtime: RuntimeDep, caller: Reader, query: Annotated[FeedQuery, Query()]) -> Response:
    """Your events of the last 30 days, in order."""
    audience = query.for_caller(caller)
    await _start(runtime, audience, query.cursor)
    async with runtime.read() as session:
        found = await read_feed(session, audience, query.cursor, query.limit + 1)
    shown = found[: query.limit]
    cursor = f'"{shown[-1][0] if shown else query.cursor}"'
    items = ",".join(body for _, body in await _readable(runtime, audience, shown))
    next_ = cursor if len(found) > len(shown) else "null"
    return json_response(f'{{"items":[{items}],"next":{next_},"cursor":{cursor}}}'.encode(), 200)


@router.get("/events/stream", response_class=Response, responses={200: {"content": {"text/event-stream": {}}}})
async def stream_events(
    runtime: RuntimeDep,
    caller: Reader,
    request: Request,
    query: Annotated[StreamQuery, Query()],
    last_event_id: Annotated[Cursor | None, Header()] = None,
) -> Response:
    """Server-sent events, each with its `sequence` as its id. The stream ends when the token does."""
    audience = query.for_caller(caller)
    after = await _start(runtime, audience, query.cursor if last_event_id is None else last_event_id)
    streams = _open_streams(runtime)
    if streams[caller.subject] >= MOST_STREAMS_OF_CLIENT or streams.total() >= MOST_STREAMS:
        raise too_many(
            f"Too many streams are open. A client can have {MOST_STREAMS_OF_CLIENT}.", _RETRY_REFUSED_AFTER_S
        )

    async def counted() -> AsyncIterator[bytes]:
        streams[caller.subject] += 1
        try:
            with suppress(Problem):
                async for chunk in _follow(runtime, request, audience, after):
                    yield chunk
        except Exception as error:
            if not is_outage(error):  # the client reconnects, and is then told
                raise
        finally:
            streams[caller.subject] -= 1

    return EventSourceResponse(counted(), headers={**NOT_CACHED, "X-Accel-Buffering": "no"})


async def _start(runtime: Runtime, audience: str, cursor: int | None) -> int:
    """After a restore a listener can be ahead of its feed. Left so, it would skip events unseen."""
    async with runtime.read() as session:
        last = await last_sequence(session, audience)
    if cursor is not None and cursor > last:
        raise FieldError("cursor", f"is past the end of your feed, which is at {last}")
    return last if cursor is None else cursor


async def _readable(runtime: Runtime, audience: str, found: list[tuple[int, str]]) -> list[tuple[int, str]]:
    if closed := closed_types(await current_access(runtime), audience):
        return [(sequence, body) for sequence, body in found if not json.loads(body)["type"].startswith(closed)]
    return found


async def _follow(runtime: Runtime, request: Request, audience: str, after: int) -> AsyncIterator[bytes]:
    async def look(has_news: bool) -> list[tuple[int, str]] | None:
        if audience not in all_of(await signed_in(request, runtime)):
            return None
        if not has_news:
            return []
        async with runtime.read() as session:
            return await read_feed(session, audience, after, _AT_ONCE)

    yield format_sse_event(id=str(after), retry=_RECONNECT_AFTER_MS)
    quiet_since_s, looked_at_s = time.monotonic(), 0.0
    while not request.app.state.is_closing:
        found: list[tuple[int, str]] | None = []
        has_news = await _ends(runtime).of(audience) > after
        if has_news or time.monotonic() - looked_at_s > _ACCESS_CHECK_S:
            looked_at_s = time.monotonic()
            found = await asyncio.shield(look(has_news))  # a client that leaves must not cut a database call short
        if found is None:
            return
        if found:
            after, quiet_since_s = found[-1][0], time.monotonic()
            readable = await asyncio.shield(_readable(runtime, audience, found))
            yield b"".join(format_sse_event(data_str=body, id=str(sequence)) for sequence, body in readable)
        elif time.monotonic() - quiet_since_s > _KEEP_ALIVE_S:
            quiet_since_s = time.monotonic()
            yield format_sse_event(comment="alive")
        if len(found) < _AT_ONCE:
            await asyncio.sleep(_POLL_S)


class _FeedEnds:
    """Where every feed ends. The streams share one reading, so an idle stream costs the store nothing."""

    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._reading = runtime, asyncio.Lock()
        self._last: dict[str, int] = {}
        self._read_at_s = 0.0

    async def of(self, audience: str) -> int:
        if time.monotonic() - self._read_at_s >= _POLL_S:
            await asyncio.shield(self._read())
        return self._last.get(audience, 0)

    async def _read(self) -> None:
        async with self._reading:
            if time.monotonic() - self._read_at_s >= _POLL_S:
                async with self._runtime.read() as session:
                    self._last = await last_sequences(session)
                self._read_at_s = time.monotonic()


_ends = per_runtime(_FeedEnds)


@per_runtime
def _open_streams(_runtime: Runtime) -> Counter[str]:
    """By the account that opened them."""
    return Counter()
