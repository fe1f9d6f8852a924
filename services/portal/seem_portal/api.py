"""The market's public API, as one user calls it."""

import time
from collections.abc import Awaitable, Callable, Mapping
from typing import Any
from urllib.parse import quote

import httpx

Row = dict[str, Any]
_MOST_ITEMS = 20_000
_ITEMS_AT_ONCE = 1000  # the largest page that the API gives
SLOW_CALL_TIMEOUT_S = 180  # for a change, an upload or a download
_SHARED_S = 0.5
_MOST_CONNECTIONS = 400  # up to 300 of them follow feeds
_UNREACHABLE = "The market cannot be reached."
_UNANSWERED = "The market did not answer. If you changed something, check whether it was stored."


class ApiError(Exception):
    """A refusal, in words for the user."""

    def __init__(self, detail: str, status: int = 0, problem: Mapping[str, Any] | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.problem = problem or {}


def part(name: object) -> str:
    """A name as one part of a path. Dots are escaped too, or `..` would name another route."""
    return quote(str(name), safe="").replace(".", "%2E")


def connect(api_url: str) -> httpx.AsyncClient:
    timeout = httpx.Timeout(10, connect=3)
    limits = httpx.Limits(max_connections=_MOST_CONNECTIONS, max_keepalive_connections=20)
    return httpx.AsyncClient(base_url=f"{api_url.rstrip('/')}/api/v1", timeout=timeout, limits=limits, trust_env=False)


class Api:
    def __init__(self, http: httpx.AsyncClient, token: Callable[[], Awaitable[str]] | None = None) -> None:
        self._http = http
        self._token = token

    async def request(
        self, method: str, path: str, query: Mapping[str, Any] | None = None, *, stream: bool = False, **more: Any
    ) -> httpx.Response:
        """With `stream`, the body is not read, and the caller must close the response."""
        headers = more.pop("headers", {})
        if self._token:
            headers["Authorization"] = f"Bearer {await self._token()}"
        given = {name: value for name, value in (query or {}).items() if value not in (None, "")}
        try:
            request = self._http.build_request(method, path, params=given, headers=headers, **more)
            answer = await self._http.send(request, stream=stream)
            if not answer.is_success:
                await answer.aread()
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout):
            raise ApiError(_UNREACHABLE) from None
        except httpx.TransportError:
            raise ApiError(_UNANSWERED) from None
        except httpx.InvalidURL:
            raise ApiError("That is too long to look for.") from None
        if answer.is_success:
            return answer
        problem = answer.json() if "problem+json" in answer.headers.get("content-type", "") else {}
        raise ApiError(problem.get("detail", f"The market answered {answer.status_code}."), answer.status_code, problem)

    async def get(self, path: str, /, **query: Any) -> Row:
        document: Row = (await self.request("GET", path, query)).json()
        return document

    async def find(self, path: str, /, **query: Any) -> Row | None:
        try:
            return await self.get(path, **query)
        except ApiError as error:
            if error.status == 404:
                return None
            raise

    async def items(self, path: str, /, **query: Any) -> list[Row]:
        """Every page of a list."""
        items: list[Row] = []
        cursor = None
        while len(items) <= _MOST_ITEMS:
            page = await self.get(path, **query, limit=_ITEMS_AT_ONCE, cursor=cursor)
            items += page["items"]
            if not (cursor := page.get("next")):
                return items
        raise ApiError(f"There are more than {_MOST_ITEMS:,} rows. Ask for fewer.")

    async def send(self, method: str, path: str, body: object = None, /, **query: Any) -> Row:
        answer = await self.request(method, path, query, json=body, timeout=SLOW_CALL_TIMEOUT_S)
        return answer.json() if answer.content else {}

    async def upload(self, path: str, content: bytes, /, **query: Any) -> Row:
        headers = {"Content-Type": "application/octet-stream"}
        answer = await self.request("POST", path, query, content=content, headers=headers, timeout=SLOW_CALL_TIMEOUT_S)
        document: Row = answer.json()
        return document


class PublicApi(Api):
    """Visitors share answers for a moment, since the portal's requests without a token count against one address."""

    def __init__(self, http: httpx.AsyncClient) -> None:
        super().__init__(http)
        self._answers: dict[str, tuple[float, Row]] = {}

    async def get(self, path: str, /, **query: Any) -> Row:
        key, now_s = repr((path, query)), time.monotonic()
        self._answers = {each: cached for each, cached in self._answers.items() if now_s - cached[0] < _SHARED_S}
        if cached := self._answers.get(key):
            return cached[1]
        answer = await super().get(path, **query)
        self._answers[key] = (time.monotonic(), answer)
        return answer
