"""Compresses what the portal sends. A library's file is compressed once, since the market may share this process."""

import asyncio
import gzip

from nicegui import __version__
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LIBRARIES = tuple(f"/_nicegui/{__version__}/{each}/" for each in ("static", "esm", "libraries", "components"))
_MOST_FILES = 200


def compressed(app: ASGIApp) -> ASGIApp:
    each_time, kept = GZipMiddleware(app, compresslevel=3), dict[str, tuple[Message, bytes]]()

    async def fetch(scope: Scope, receive: Receive) -> tuple[Message, bytes]:
        messages: list[Message] = []

        async def collect(message: Message) -> None:
            messages.append(message)

        await app({**scope, "headers": [], "extensions": {}}, receive, collect)
        body = await asyncio.to_thread(gzip.compress, b"".join(each.get("body", b"") for each in messages), 6)
        headers = MutableHeaders(scope=messages[0])
        headers.update({"Content-Encoding": "gzip", "Content-Length": str(len(body)), "Vary": "Accept-Encoding"})
        return messages[0], body

    async def compress(scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"]
        if scope.get("method") != "GET" or path.startswith("/downloads/"):
            await app(scope, receive, send)
        elif path.startswith(_LIBRARIES) and path.endswith((".js", ".css")) and _takes_gzip(scope):
            start, body = kept.get(path) or await fetch(scope, receive)
            if start["status"] == 200 and len(kept) < _MOST_FILES:
                kept[path] = start, body
            await send({**start, "headers": list(start["headers"])})
            await send({"type": "http.response.body", "body": body})
        else:
            await each_time(scope, receive, send)

    return compress


def _takes_gzip(scope: Scope) -> bool:
    return "gzip" in Headers(scope=scope).get("accept-encoding", "")
