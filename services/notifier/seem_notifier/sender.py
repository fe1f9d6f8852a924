"""Signed requests to one listener."""

import asyncio
import ssl
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from http import HTTPStatus
from pathlib import Path

import httpx
from pydantic import BaseModel, Field
from standardwebhooks import Webhook

from seem_common.settings import Settings
from seem_market.values import FieldError
from seem_notifier import addresses

ANSWER_WITHIN_S = 10.0
AT_ONCE = 4
_ADDRESSES_TRIED = 3
_MOST_ANSWER_BYTES = 16_384
_OVERLOADED = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT)
USUAL_PAUSE_S = 5.0
LONGEST_PAUSE_S = 3600.0


class Attempt(BaseModel):
    at: datetime = Field(description="Wall time.")
    seconds: float
    http_status: int | None = None
    error: str | None = Field(default=None, description="Null if it was delivered.")
    pause_s: float | None = Field(default=None, description="How long the webhook then rested, as its answer asked.")

    @property
    def is_gone(self) -> bool:
        return self.http_status == HTTPStatus.GONE


@cache
def _tls(ca_file: Path | None) -> ssl.SSLContext:
    context = httpx.create_ssl_context(trust_env=False)
    if ca_file:
        context.load_verify_locations(ca_file)
    return context


def open_transport(settings: Settings) -> httpx.AsyncBaseTransport:
    """A bare transport follows no redirect, keeps no cookie and uses no proxy."""
    return httpx.AsyncHTTPTransport(_tls(settings.webhook_ca_file), limits=httpx.Limits(max_connections=AT_ONCE))


class Sender:
    """Each listener has its own connections and its own thread for look-ups, so that it can hold up only itself."""

    def __init__(self, url: str, settings: Settings) -> None:
        self.url = url
        self._target = httpx.URL(url)
        self._host = self._target.raw_host.decode()
        self._literal = addresses.literal_address(self._host)
        self._allow_loopback = settings.webhooks_to_loopback
        self._transport = open_transport(settings)
        self._resolver = ThreadPoolExecutor(1, thread_name_prefix="resolver")

    async def send(self, event_id: str, body: str, secrets: Sequence[str]) -> Attempt:
        now, began_s = datetime.now(UTC), time.monotonic()
        headers = {
            "host": self._target.netloc.decode(),
            "content-type": "application/json",
            "user-agent": "seem",
            "webhook-id": event_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(Webhook(secret).sign(event_id, now, body) for secret in secrets),
        }
        status = error = pause_s = None
        try:
            async with asyncio.timeout(ANSWER_WITHIN_S):
                answer = await self._post(headers, body.encode())
            status = answer.status_code
            if not answer.is_success:
                pause_s = _pause_s(answer)
                error = f"answered {status}{'; redirects are not followed' if 300 <= status < 400 else ''}"
        except FieldError as refusal:
            error = f"the URL {refusal.cause}"
        except (TimeoutError, httpx.TimeoutException):
            error = f"no answer within {ANSWER_WITHIN_S:g} s"
        except (httpx.HTTPError, OSError) as failure:
            error = f"{type(failure).__name__}: {failure!s:.200}".replace("\0", "")
        seconds = round(time.monotonic() - began_s, 3)
        return Attempt(at=now, seconds=seconds, http_status=status, error=error, pause_s=pause_s)

    async def _post(self, headers: dict[str, str], body: bytes) -> httpx.Response:
        """It connects to an address that it has checked, so a second look-up cannot lead elsewhere."""
        found = await self._checked_addresses()
        extensions = {"sni_hostname": self._host, "timeout": {"connect": ANSWER_WITHIN_S / _ADDRESSES_TRIED}}
        for address in found:
            url = (
                self._target
                if address == self._literal and str(address) == self._host
                else self._target.copy_with(host=str(address))
            )
            try:
                request = httpx.Request("POST", url, headers=headers, content=body, extensions=extensions)
                return await _drained(await self._transport.handle_async_request(request))
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if address == found[-1]:
                    raise
        raise OSError("the name has no address")

    async def _checked_addresses(self) -> list[addresses.Address]:
        if self._literal:
            found = [self._literal]
        else:
            found = await asyncio.get_running_loop().run_in_executor(self._resolver, addresses.resolve, self._host)
        for address in found:
            addresses.check_address(address, self._target.scheme, self._allow_loopback)
        return list(dict.fromkeys(found))[:_ADDRESSES_TRIED]

    async def aclose(self) -> None:
        self._resolver.shutdown(wait=False, cancel_futures=True)
        await self._transport.aclose()


async def _drained(response: httpx.Response) -> httpx.Response:
    """A short answer is read and dropped, so that the connection can be used again."""
    async with aclosing(response):
        if not response.is_stream_consumed:
            async for _ in response.aiter_raw():
                if response.num_bytes_downloaded > _MOST_ANSWER_BYTES:
                    break
    return response


def _pause_s(answer: httpx.Response) -> float | None:
    """`Retry-After` gives seconds or a date."""
    asked = answer.headers.get("retry-after", "").strip()
    with suppress(ValueError, TypeError, OverflowError):
        seconds = int(asked) if asked.isdigit() else (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds()
        return min(max(seconds, 0), LONGEST_PAUSE_S)
    return USUAL_PAUSE_S if answer.status_code in _OVERLOADED else None
