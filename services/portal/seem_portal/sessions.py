"""Who is signed in. The browser holds a random key, and the token never leaves this process."""

import asyncio
import secrets
import time
from contextlib import suppress

import httpx

from seem_portal.api import Api, ApiError, Row

_MOST_FOR_ONE_USER = 20


class Session:
    """It lasts while its token does. An open page renews that, so a closed browser's session soon expires."""

    def __init__(self, http: httpx.AsyncClient, grant: Row) -> None:
        self._http = http
        self._renewing = asyncio.Lock()
        self._store_token(grant)
        self.api = Api(http, self._fresh_token)
        self.me: Row = {}
        self.acting_for: dict[str, str] = {}

    @property
    def has_ended(self) -> bool:
        return time.monotonic() >= self._ends_s

    def end(self) -> None:
        self._ends_s = 0.0

    async def sign_out(self) -> None:
        """Revoke the token too. If the market cannot be reached, nobody holds it, and it soon expires."""
        with suppress(ApiError):
            await self.api.request("POST", "/token/revocation")
        self.end()

    async def confirm(self) -> None:
        """Asks the market who this is now, which also notices a revocation."""
        try:
            self.me = await self.api.get("/me")
        except ApiError as error:
            if error.status != 401:
                raise
            self.end()

    def _store_token(self, grant: Row) -> None:
        self._token: str = grant["access_token"]
        self._ends_s = time.monotonic() + grant["expires_in"]
        self._renews_s = time.monotonic() + grant["expires_in"] / 3  # early, so that a failed renewal can be retried

    async def _fresh_token(self) -> str:
        async with self._renewing:
            if not self.has_ended and time.monotonic() >= self._renews_s:
                await self._renew()
        if self.has_ended:
            raise ApiError("Your session has ended. Sign in again.", 401)
        return self._token

    async def _renew(self) -> None:
        self._renews_s = time.monotonic() + 5  # if this fails, the old token serves until it expires
        try:
            headers = {"Authorization": f"Bearer {self._token}"}
            answer = await Api(self._http).request("POST", "/token/renewal", headers=headers)
        except ApiError as error:
            if error.status == 401:
                self.end()
        else:
            if not self.has_ended:
                self._store_token(answer.json())


class Sessions:
    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http
        self._by_key: dict[str, Session] = {}

    async def begin(self, username: str, password: str, otp: str = "") -> str:
        """Gives the new session's key."""
        form = {"grant_type": "password", "username": username, "password": password, "otp": otp}
        session = Session(self._http, (await Api(self._http).request("POST", "/token", data=form)).json())
        session.me = await session.api.get("/me")
        own = [each for each in self._by_key.values() if each.me["subject"] == session.me["subject"]]
        for oldest in own[: 1 - _MOST_FOR_ONE_USER]:
            oldest.end()
        self._by_key = {key: each for key, each in self._by_key.items() if not each.has_ended}
        key = secrets.token_urlsafe(32)
        self._by_key[key] = session
        return key

    def find(self, key: str | None) -> Session | None:
        session = self._by_key.get(key or "")
        return None if session is None or session.has_ended else session
