"""Bounded HTTP calls to one outside system. Each has its own connections, so it can hold up only itself."""

import asyncio
from base64 import b64encode
from collections.abc import Mapping
from contextlib import aclosing
from dataclasses import dataclass, field

import httpx
from prometheus_client import Counter

from seem_common.integrations.connections import Endpoint

_LONGEST_REMARK = 200
_CALLS = Counter("seem_outside_calls", "Calls to OASIS nodes and the tag authority", ["peer", "result"])


class CallError(Exception):
    """No usable answer came. The other side may have acted on the call all the same."""


class NotSentError(CallError):
    """The call never left."""


class LoginRefusedError(CallError):
    pass


@dataclass(frozen=True)
class Login:
    username: str = field(repr=False)
    password: str = field(repr=False)

    @property
    def token(self) -> str:
        return b64encode(f"{self.username}:{self.password}".encode()).decode()


def remark(text: str, login: Login | None = None) -> str:
    """The other side's words, fit to store and show: one short line, without a login that it may have echoed."""
    for secret in filter(None, (login.token, login.password, login.username) if login else ()):
        text = text.replace(secret, "***")
    line = "".join(each if each.isprintable() else " " for each in text[: 4 * _LONGEST_REMARK])
    return " ".join(line.split())[:_LONGEST_REMARK]


class HttpClient:
    """A bare transport follows no redirect, keeps no cookie and uses no proxy."""

    def __init__(self, name: str, endpoint: Endpoint, most_bytes: int) -> None:
        self._name, self._endpoint, self._most_bytes = name, endpoint, most_bytes
        limits = httpx.Limits(max_connections=endpoint.connections, keepalive_expiry=2)
        self._transport = httpx.AsyncHTTPTransport(endpoint.tls(), limits=limits)

    async def call(
        self,
        path: str,
        login: Login | None,
        *,
        query: Mapping[str, str] | None = None,
        body: bytes | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> tuple[int, bytes]:
        """The status and the body. Raises CallError."""
        sent = {"user-agent": "seem", "accept-encoding": "identity", **(headers or {})}
        if login:
            sent["authorization"] = f"Basic {login.token}"
        url, timeout_s = self._endpoint.url + path, self._endpoint.timeout_s
        request = httpx.Request("GET" if body is None else "POST", url, params=query, content=body, headers=sent)
        result = "failed"
        try:
            async with asyncio.timeout(timeout_s):
                status, content = await self._exchange(request)
            result = "answered" if status < 300 else "failed"
        except httpx.ConnectError as error:
            raise NotSentError(f"cannot be reached: {remark(str(error))}") from None
        except TimeoutError:
            raise CallError(f"gave no answer within {timeout_s:g} s") from None
        except (httpx.HTTPError, OSError) as error:
            raise CallError(f"broke off the call ({type(error).__name__})") from None
        finally:
            _CALLS.labels(self._name, result).inc()
        if status in (401, 403):
            raise LoginRefusedError(f"refused the login (HTTP {status})")
        return status, content

    async def _exchange(self, request: httpx.Request) -> tuple[int, bytes]:
        content = bytearray()
        async with aclosing(await self._transport.handle_async_request(request)) as response:
            async for chunk in response.aiter_raw():
                content += chunk
                if len(content) > self._most_bytes:
                    raise CallError(f"answered with over {self._most_bytes:,} bytes")
        return response.status_code, bytes(content)

    async def aclose(self) -> None:
        await self._transport.aclose()
