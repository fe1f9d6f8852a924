"""The web portal: in front of an API on one port, or in a process of its own. Only these commands import NiceGUI."""

import asyncio
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from importlib.resources import files

from starlette.applications import Starlette
from starlette.types import ASGIApp, Receive, Scope, Send

from seem_common.auth.credentials import Credentials
from seem_common.http.server import listen, serve, url_of
from seem_common.observability.telemetry import log
from seem_common.settings import Settings, StartupError

_API_AREAS = {"api", "docs", "static-offline-docs", "openapi.json", "healthz", "readyz", "metrics"}


def _shipped_maps() -> dict[str, bytes]:
    maps = sorted((files("seem_sandbox") / "maps").iterdir(), key=lambda each: each.name, reverse=True)
    return {each.name.removesuffix(".json"): each.read_bytes() for each in maps if each.name.endswith(".json")}


@asynccontextmanager
async def serve_with_portal(
    api: ASGIApp, listener: socket.socket, settings: Settings, demo_accounts: Sequence[Credentials] = ()
) -> AsyncIterator[None]:
    from seem_portal.app import open_portal

    async with open_portal(url_of(listener), settings.max_body_bytes, demo_accounts, _shipped_maps()) as portal:

        async def both(scope: Scope, receive: Receive, send: Send) -> None:
            is_for_api = scope["type"] == "http" and scope["path"][1:].partition("/")[0] in _API_AREAS
            await (api if is_for_api else portal)(scope, receive, send)

        async with serve(both, listener, settings.trusted_proxies):
            try:
                yield
            finally:
                if isinstance(api, Starlette):
                    api.state.is_closing = True  # which ends live streams


async def run_portal(settings: Settings, stop: asyncio.Event) -> int:
    if settings.api_url is None:
        raise StartupError("Set SEEM_API_URL to the address of the gateway, such as http://gateway:8080.")
    from seem_portal.app import open_portal

    with listen(settings.host, settings.port) as listener:
        async with (
            open_portal(str(settings.api_url), settings.max_body_bytes, maps=_shipped_maps()) as portal,
            serve(portal, listener, settings.trusted_proxies),
        ):
            log.info("started", service="portal", url=url_of(listener))
            await stop.wait()
    log.info("stopped", service="portal")
    return 0
