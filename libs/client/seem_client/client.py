"""The two clients."""

from typing import Any, Self

import httpx

from seem_client.calls import AsyncSender, Sender, any_call
from seem_client.feed import AsyncEvents, Events
from seem_client.reports import AsyncReports, Reports
from seem_client.resources import Resources
from seem_client.senders import LIMITS, AsyncHttpSender, HttpSender
from seem_client.switch import AsyncDeadMansSwitch, DeadMansSwitch
from seem_client.tokens import Token


class Client(Resources[Sender]):
    """One account's connection to a market. Threads may share it.

    A request waits `timeout_s` for its answer, and is tried again for `retry_for_s` if that is safe. To choose a proxy
    or a certificate authority, give an `http` of your own, which you also close yourself.
    """

    dead_mans_switch: DeadMansSwitch
    reports: Reports

    def __init__(
        self,
        url: str,
        client_id: str | None = None,
        client_secret: str | None = None,
        *,
        timeout_s: float = 30,
        retry_for_s: float = 30,
        http: httpx.Client | None = None,
    ) -> None:
        self._owns_http, self._http = http is None, http or httpx.Client(timeout=timeout_s, limits=LIMITS)
        self._sender = HttpSender(self._http, url, Token(client_id, client_secret), retry_for_s)
        super().__init__(self._sender)
        self.dead_mans_switch = DeadMansSwitch(self._sender)
        self.events = Events(self._sender)
        self.reports = Reports(self._sender)

    def request(
        self, method: str, path: str, body: object = None, /, *, idempotency_key: str | None = None, **query: object
    ) -> Any:
        """The JSON of any route under `/api/v1`, such as an administrator's."""
        return self._sender.send(any_call(method, path, body, idempotency_key, query))

    def close(self) -> None:
        if self._owns_http:
            self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(Resources[AsyncSender]):
    """As `Client`, for asyncio: `await` an answer, and go through a list with `async for`."""

    dead_mans_switch: AsyncDeadMansSwitch
    reports: AsyncReports

    def __init__(
        self,
        url: str,
        client_id: str | None = None,
        client_secret: str | None = None,
        *,
        timeout_s: float = 30,
        retry_for_s: float = 30,
        http: httpx.AsyncClient | None = None,
    ) -> None:
        self._owns_http, self._http = http is None, http or httpx.AsyncClient(timeout=timeout_s, limits=LIMITS)
        self._sender = AsyncHttpSender(self._http, url, Token(client_id, client_secret), retry_for_s)
        super().__init__(self._sender)
        self.dead_mans_switch = AsyncDeadMansSwitch(self._sender)
        self.events = AsyncEvents(self._sender)
        self.reports = AsyncReports(self._sender)

    async def request(
        self, method: str, path: str, body: object = None, /, *, idempotency_key: str | None = None, **query: object
    ) -> Any:
        """The JSON of any route under `/api/v1`, such as an administrator's."""
        return await self._sender.send(any_call(method, path, body, idempotency_key, query))

    async def close(self) -> None:
        if self._owns_http:
            await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
