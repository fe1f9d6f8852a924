"""What the portal checks of every request, and tells every browser."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_FORM_BYTES = 16_384
_HEADERS = {
    # NiceGUI's pages need inline scripts and Vue's compiler. Nothing may come from, or go to, another site.
    "Content-Security-Policy": "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'; object-src 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def guarded(app: ASGIApp, max_body_bytes: int) -> ASGIApp:
    for_files = RequestBodyLimitMiddleware(app, max_body_bytes + _FORM_BYTES)
    for_forms = RequestBodyLimitMiddleware(app, _FORM_BYTES)

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if not _is_from_another_site(scope):
            await (for_files if scope["path"].startswith("/_nicegui") else for_forms)(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await PlainTextResponse("This request did not come from the portal's own pages.", 403)(scope, receive, send)

    return guard


def _is_from_another_site(scope: Scope) -> bool:
    """A browser names the page's origin on every write and socket, and on any read that a foreign script makes."""
    headers = Headers(scope=scope)
    if "origin" not in headers:
        return scope.get("method") not in ("GET", "HEAD")
    try:
        return urlsplit(headers["origin"]).netloc != headers.get("host")
    except ValueError:
        return True
