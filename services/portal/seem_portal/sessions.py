"""Who is signed in. The browser's cookie holds the token, so the portal keeps nothing that a restart could lose."""

import asyncio
import time
from contextlib import suppress

import httpx
import jwt

from seem_common.auth.tokens import TRADING_STAFF
from seem_portal.api import Api, ApiError, Row


class Session:
    """It lasts while its token does. An open page renews that, so a closed browser's session soon expires."""

    def __init__(self, http: httpx.AsyncClient, grant: Row) -> None:
        self._http = http
        self._renewing = asyncio.Lock()
        self._store_token(grant)
        self.api = Api(http, self._fresh_token)
        self.me: Row = {}
        self.is_confirmed = False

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
            self.me, self.is_confirmed = await self.api.get("/me"), True
        except ApiError as error:
            if error.status != 401:
                raise
            self.end()

    def _store_token(self, grant: Row) -> None:
        self.token: str = grant["access_token"]
        self.lifetime_s: float = grant["expires_in"]
        began_s = time.monotonic() - grant.get("age_s", 0)
        self._ends_s = began_s + self.lifetime_s
        self._renews_s = began_s + self.lifetime_s / 3  # early, so that a failed renewal can be retried

    async def _fresh_token(self) -> str:
        async with self._renewing:
            if not self.has_ended and time.monotonic() >= self._renews_s:
                await self._renew()
        if self.has_ended:
            raise ApiError("Your session has ended. Sign in again.", 401)
        return self.token

    async def _renew(self) -> None:
        self._renews_s = time.monotonic() + 5  # if this fails, the old token serves until it expires
        try:
            headers = {"Authorization": f"Bearer {self.token}"}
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

    async def begin(self, username: str, password: str, otp: str = "") -> str:
        """Gives the value for the cookie."""
        form = {"grant_type": "password", "username": username, "password": password, "otp": otp}
        return str((await Api(self._http).request("POST", "/token", data=form)).json()["access_token"])

    def find(self, key: str | None) -> Session | None:
        """Until it is confirmed, `me` is only what the token claims. That chooses the menu, and the API checks it."""
        try:
            claims = jwt.decode(key or "", options={"verify_signature": False})
            timing = {"expires_in": claims["exp"] - claims["iat"], "age_s": time.time() - claims["iat"]}
            session = Session(self._http, {"access_token": key, **timing})
            roles, entity = [str(each) for each in claims["roles"]], claims["entity"] and str(claims["entity"])
            own = [entity] if entity and set(roles) & set(TRADING_STAFF) else []
            session.me = {"subject": str(claims["sub"]), "roles": roles, "entity": entity}
            session.me |= {"participants": own, "providers": []}
        except (jwt.InvalidTokenError, KeyError, TypeError, OverflowError):
            return None
        return None if session.has_ended else session

    async def resume(self, key: str | None) -> Session | None:
        """While identity is down, the session goes on unconfirmed, since the operations board is needed most then."""
        if session := self.find(key):
            with suppress(ApiError):
                await session.confirm()
        return None if session is None or session.has_ended else session
