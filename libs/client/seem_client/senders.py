"""Sends calls, with a token and with retries. The two classes differ only in how they wait."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Iterator
from typing import Any

import httpx

from seem_client.calls import Answer, Call
from seem_client.errors import SeemError, refusal
from seem_client.retrying import Attempts
from seem_client.tokens import Token

# Idle connections are dropped before the market drops them, so that none is closed under a request.
LIMITS = httpx.Limits(max_connections=20, keepalive_expiry=2)


def _root_of(url: str) -> str:
    if not url.startswith(("http://", "https://")):
        raise ValueError(f"The market's address must begin with https:// or http://, which {url!r} does not.")
    return url.rstrip("/").removesuffix("/api/v1")


def _read(call: Call[Answer], response: httpx.Response, attempts: Attempts) -> Answer:
    try:
        return call.read(response.content)
    except ValueError as error:
        raise attempts.after_unreadable(error) from error


class HttpSender:
    def __init__(self, http: httpx.Client, url: str, token: Token, retry_for_s: float) -> None:
        self._http, self._url, self._token, self._retry_for_s = http, _root_of(url), token, retry_for_s
        self._signing_in = threading.Lock()

    def send(self, call: Call[Answer]) -> Answer:
        attempts = Attempts(call, self._retry_for_s)
        return _read(call, self.respond(call, attempts), attempts)

    def items(self, call: Call[Any]) -> Iterator[Any]:
        while True:
            page = self.send(call)
            yield from page.items
            if page.next is None:
                return
            call = call.at_cursor(page.next)

    def respond(self, call: Call[Any], attempts: Attempts) -> httpx.Response:
        while True:
            try:
                with self._signing_in:
                    if self._token.is_due:
                        self._token.keep(self._try(self._token.sign_in(), None).content)
            except (httpx.RequestError, SeemError, ValueError) as error:
                time.sleep(attempts.after_failed_sign_in(error))
                continue
            try:
                return self._try(call, self._token.value)
            except (httpx.RequestError, SeemError) as error:
                time.sleep(attempts.after(error))

    def _try(self, call: Call[Any], token: str | None) -> httpx.Response:
        response = self._http.send(call.request(self._http, self._url, token), stream=call.silence_s is not None)
        if response.is_success:
            return response
        response.read()
        if response.status_code == 401:
            self._token.refused(token)
        raise refusal(response)


class AsyncHttpSender:
    def __init__(self, http: httpx.AsyncClient, url: str, token: Token, retry_for_s: float) -> None:
        self._http, self._url, self._token, self._retry_for_s = http, _root_of(url), token, retry_for_s
        self._signing_in = asyncio.Lock()

    async def send(self, call: Call[Answer]) -> Answer:
        attempts = Attempts(call, self._retry_for_s)
        return _read(call, await self.respond(call, attempts), attempts)

    async def items(self, call: Call[Any]) -> AsyncIterator[Any]:
        while True:
            page = await self.send(call)
            for item in page.items:
                yield item
            if page.next is None:
                return
            call = call.at_cursor(page.next)

    async def respond(self, call: Call[Any], attempts: Attempts) -> httpx.Response:
        while True:
            try:
                async with self._signing_in:
                    if self._token.is_due:
                        self._token.keep((await self._try(self._token.sign_in(), None)).content)
            except (httpx.RequestError, SeemError, ValueError) as error:
                await asyncio.sleep(attempts.after_failed_sign_in(error))
                continue
            try:
                return await self._try(call, self._token.value)
            except (httpx.RequestError, SeemError) as error:
                await asyncio.sleep(attempts.after(error))

    async def _try(self, call: Call[Any], token: str | None) -> httpx.Response:
        response = await self._http.send(call.request(self._http, self._url, token), stream=call.silence_s is not None)
        if response.is_success:
            return response
        await response.aread()
        if response.status_code == 401:
            self._token.refused(token)
        raise refusal(response)
