"""A small client of the public API, for the simulated traders and providers."""

import asyncio
from collections.abc import Awaitable, Callable, Container
from typing import Any, TypeVar

import httpx
import stamina
from pydantic_core import to_json

from seem_common.auth.credentials import Credentials
from seem_common.db.database import is_outage

_Found = TypeVar("_Found")
_POLL_S = 0.05
_LONGEST_OUTAGE_S = 300


class SimulationError(Exception):
    """The market did not answer as a simulated user needs it to."""


class RefusedError(SimulationError):
    def __init__(self, response: httpx.Response) -> None:
        problem = response.json() if "json" in response.headers.get("content-type", "") else {}
        self.status = response.status_code
        self.code: str = problem.get("code", "")
        request = response.request
        super().__init__(f"{request.method} {request.url.path} answered {self.status}: {problem.get('detail', '')}")


def connect(url: str) -> httpx.AsyncClient:
    # Idle connections are dropped before the server drops them, so that none is closed under a request.
    limits = httpx.Limits(max_connections=8, keepalive_expiry=2)
    return httpx.AsyncClient(base_url=f"{url}/api/v1", timeout=60, limits=limits, trust_env=False)


def _may_pass(error: BaseException) -> bool:
    return isinstance(error, RefusedError) and error.status in (401, 429)


def _is_outage(error: BaseException) -> bool:
    if isinstance(error, RefusedError):
        return error.status == 503
    return isinstance(error, httpx.TransportError) or is_outage(error)


through_outages = stamina.retry(on=_is_outage, attempts=None, timeout=_LONGEST_OUTAGE_S, wait_max=2)
"""Repeats a step while a service or the database is away, as it is during a restart."""


class Client:
    """One signed-in API client. It retries, so use it only for requests that are safe to repeat."""

    def __init__(self, http: httpx.AsyncClient, credentials: Credentials) -> None:
        self._http = http
        self._credentials = credentials
        self._token: str | None = None

    async def call(
        self, method: str, path: str, body: object = None, *, tolerate: Container[str] = (), **query: Any
    ) -> Any:
        """The answer's JSON, or None after a refusal whose code is tolerated."""
        try:
            return await self._send(method, path, body, query)
        except RefusedError as refusal:
            if refusal.code in tolerate:
                return None
            raise
        except httpx.TransportError as error:
            raise SimulationError(f"{method} {path} got no answer: {error!r}") from error

    async def list_all(self, path: str, **query: Any) -> list[Any]:
        page = await self.call("GET", path, limit=1000, **query)
        items = list(page["items"])
        while page["next"]:
            page = await self.call("GET", path, limit=1000, cursor=page["next"], **query)
            items += page["items"]
        return items

    @through_outages
    @stamina.retry(on=_may_pass, attempts=6, timeout=None)
    async def _send(self, method: str, path: str, body: object, query: dict[str, Any]) -> Any:
        headers = {"Authorization": f"Bearer {await self._signed_in()}", "Content-Type": "application/json"}
        content = None if body is None else to_json(body)
        response = await self._http.request(method, path, content=content, params=query, headers=headers)
        if response.status_code == 401:
            self._token = None
        return _json_of(response)

    async def _signed_in(self) -> str:
        if self._token is None:
            form = self._credentials.model_dump(include={"client_id", "client_secret"})
            answer = await self._http.post("/token", data={"grant_type": "client_credentials", **form})
            self._token = str(_json_of(answer)["access_token"])
        return self._token


def _json_of(response: httpx.Response) -> Any:
    if response.is_error:
        raise RefusedError(response)
    return response.json()


async def until(look: Callable[[], Awaitable[_Found | None]], what: str, within_s: float = 300) -> _Found:
    """Look again and again until something is found."""
    try:
        async with asyncio.timeout(within_s):
            while not (found := await look()):  # noqa: ASYNC110 (there is no event to wait for, over HTTP)
                await asyncio.sleep(_POLL_S)
    except TimeoutError:
        raise SimulationError(f"Gave up after {within_s:g} s of waiting for {what}.") from None
    return found
