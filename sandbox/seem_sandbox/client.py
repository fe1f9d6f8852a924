"""The Python client as the simulated users hold it: patient, and ready for some refusals."""

import asyncio
import uuid
from collections.abc import Awaitable, Callable, Container
from typing import Any, TypeVar

import httpx
import stamina

from seem_client import AsyncClient, SeemError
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


through_outages = stamina.retry(on=is_outage, attempts=None, timeout=_LONGEST_OUTAGE_S, wait_max=2)
"""Repeats a step while the database is away, as it is during a restart."""


async def answer_to(request: Awaitable[_Found], tolerate: Container[str] = ()) -> _Found | None:
    """The answer, or None after a refusal whose code is tolerated."""
    try:
        return await request
    except SeemError as error:
        if error.code in tolerate:
            return None
        raise SimulationError(str(error)) if error.response is None else RefusedError(error.response) from error


class Client(AsyncClient):
    """It waits out a restart. `call` and `list_all` are for the staff's routes, which have no methods."""

    def __init__(self, http: httpx.AsyncClient, credentials: Credentials) -> None:
        url = str(http.base_url)
        super().__init__(
            url, credentials.client_id, credentials.client_secret, retry_for_s=_LONGEST_OUTAGE_S, http=http
        )

    async def call(
        self, method: str, path: str, body: object = None, *, tolerate: Container[str] = (), **query: Any
    ) -> Any:
        """The key has it retried even where a route ignores keys, so send only what is safe to repeat."""
        key = None if method == "GET" else str(uuid.uuid4())
        return await answer_to(self.request(method, path, body, idempotency_key=key, **query), tolerate)

    async def list_all(self, path: str, **query: Any) -> list[Any]:
        page = await self.call("GET", path, limit=1000, **query)
        items = list(page["items"])
        while page["next"]:
            page = await self.call("GET", path, limit=1000, cursor=page["next"], **query)
            items += page["items"]
        return items


async def until(look: Callable[[], Awaitable[_Found | None]], what: str, within_s: float = 300) -> _Found:
    """Look again and again until something is found."""
    try:
        async with asyncio.timeout(within_s):
            while not (found := await look()):  # noqa: ASYNC110 (there is no event to wait for, over HTTP)
                await asyncio.sleep(_POLL_S)
    except TimeoutError:
        raise SimulationError(f"Gave up after {within_s:g} s of waiting for {what}.") from None
    return found
