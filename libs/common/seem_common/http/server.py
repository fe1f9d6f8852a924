"""Uvicorn, on a socket that is bound before anything else starts."""

import asyncio
import gc
import socket
from collections.abc import AsyncIterator, Generator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.types import ASGIApp

from seem_common.settings import StartupError


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, TypeError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise StartupError(f"Cannot listen on {host!r}, port {port}: {cause}. Set --port or --host.") from None
    # asyncio sets this only on sockets that it made itself. Without it an answer can wait 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def tune_gc() -> None:
    """Call once the imports are done. Otherwise full collections, which walk every module, stall requests."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000, 10, 10)


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Generator[None, None, None]:
        """The command owns the signals, since it has more than a server to stop."""
        yield


@asynccontextmanager
async def serve(app: ASGIApp, listener: socket.socket, trusted_proxies: str | None = None) -> AsyncIterator[None]:
    """Answer requests until the block ends, then let those in flight finish."""
    config = uvicorn.Config(
        app,
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=trusted_proxies is not None,
        forwarded_allow_ips=trusted_proxies,
        server_header=False,
        timeout_graceful_shutdown=5,
        timeout_keep_alive=75,
    )
    server = _Server(config)
    serving = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        if isinstance(app, Starlette):
            app.state.is_closing = True  # which ends live streams
        server.should_exit = True
        await serving
