"""The HTTP server of the stand-ins, its logins, and the connections file that leads a market to it."""

import asyncio
import json
import secrets
from base64 import b64encode
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, closing
from pathlib import Path
from typing import Any

import httpx
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from seem_common.auth.secret_files import write_private
from seem_common.http.server import listen, serve, url_of
from seem_market.network import Network
from seem_sandbox.grid.authority import SandboxAuthority
from seem_sandbox.grid.faults import Faults
from seem_sandbox.grid.ledger import Ledger, Offerings
from seem_sandbox.grid.node import SandboxNode

_LONGEST_SILENCE_S = 120


class SandboxGrid:
    def __init__(self, url: str, network: Network, offerings: Offerings, http: httpx.AsyncClient) -> None:
        self.url, self.callback_secret = url, secrets.token_hex(32)
        self.ledger = Ledger(network, offerings)
        self.nodes = {provider: SandboxNode(provider, self.ledger) for provider in network.providers}
        self.authority = SandboxAuthority(self.ledger, http, self.callback_secret)
        self.calls: Counter[str] = Counter()
        self._customers: dict[str, str] = {}
        self.logins: dict[str, dict[str, str]] = {}
        """Each customer's latest."""
        routes = [
            Route("/OASIS/{provider}/data/{template}", self._oasis, methods=["GET", "POST"]),
            Route("/etag", self._etag, methods=["POST"]),
        ]
        self.app = Starlette(routes=routes)
        self.app.state.is_closing = False

    def remember_in(self, path: Path, *, is_new: bool) -> None:
        """Keep logins, reservations and tags in a file. Unless the market is new, go on from what the file holds."""
        self.ledger.memory.open(path, is_new=is_new)
        for login in self.ledger.memory.recall("login", dict[str, str]).values():
            self._admit(login)
        self.ledger.recall()
        self.authority.recall()

    def new_login(self, code: str) -> dict[str, str]:
        """One that every node and the authority take, in the form of `PUT /credentials`."""
        login = {"code": code, "username": f"login-{secrets.token_hex(4)}", "password": secrets.token_hex(16)}
        self.ledger.memory.put("login", code, login)
        self._admit(login)
        return login

    def _admit(self, login: dict[str, str]) -> None:
        token = b64encode(f"{login['username']}:{login['password']}".encode()).decode()
        self._customers[f"Basic {token}"] = login["code"]
        self.logins[login["code"]] = login

    def connections(self, **for_all: Any) -> dict[str, Any]:
        authority = {"url": f"{self.url}/etag", "entity": "SANDBOX", "callback_secret": self.callback_secret}
        return {
            "nodes": {code: {"url": self.url, "duns": f"{n:09}", **for_all} for n, code in enumerate(self.nodes, 1)},
            "authority": {**authority, "test_flag": True, **for_all},
        }

    def write_connections(self, path: Path, **for_all: Any) -> Path:
        write_private(path, json.dumps(self.connections(**for_all), indent=2) + "\n")
        return path

    async def _oasis(self, request: Request) -> Response:
        if (node := self.nodes.get(request.path_params["provider"])) is None:
            return Response(status_code=404)
        template = request.path_params["template"]
        return await self._serve(
            request,
            template,
            node.faults,
            lambda code, body: Response(
                node.answer(template, code, request.query_params, body), media_type="text/x-oasis-csv"
            ),
        )

    async def _etag(self, request: Request) -> Response:
        return await self._serve(
            request,
            request.headers.get("soapaction", "").strip('"'),
            self.authority.faults,
            lambda code, body: Response(self.authority.answer(code, body), media_type="text/xml"),
        )

    async def _serve(
        self, request: Request, name: str, faults: Faults, act: Callable[[str | None, bytes], Response]
    ) -> Response:
        try:
            body, login = await request.body(), request.headers.get("authorization")
        except ClientDisconnect:
            return Response(status_code=400)
        self.calls[name] += 1
        await self._pause(faults.delay_s)
        if faults.is_down:
            return Response("Down for maintenance", 503)
        if login and login not in self._customers:
            return Response(status_code=401)
        answer = None if _spend(faults.drop_requests, name) else act(self._customers.get(login or ""), body)
        if answer is None or _spend(faults.drop_replies, name):
            await self._pause(_LONGEST_SILENCE_S, until_gone=request)
            return Response(status_code=504)
        return answer

    async def _pause(self, seconds: float, until_gone: Request | None = None) -> None:
        """In steps, so that it does not hold up the server's stop."""
        while seconds > 0 and not self.app.state.is_closing:
            if until_gone and await until_gone.is_disconnected():
                return
            step_s = min(seconds, 0.2)
            await asyncio.sleep(step_s)
            seconds -= step_s


def _spend(counts: Counter[str], name: str) -> bool:
    if counts[name] <= 0:
        return False
    counts[name] -= 1
    return True


@asynccontextmanager
async def open_grid(network: Network, offerings: Offerings) -> AsyncIterator[SandboxGrid]:
    """On a free loopback port."""
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listen("127.0.0.1", 0))
        client = httpx.AsyncClient(timeout=30, limits=httpx.Limits(keepalive_expiry=2), trust_env=False)
        grid = SandboxGrid(url_of(listener), network, offerings, await stack.enter_async_context(client))
        stack.enter_context(closing(grid.ledger.memory))
        await stack.enter_async_context(aclosing(grid.authority))
        await stack.enter_async_context(serve(grid.app, listener))
        yield grid
