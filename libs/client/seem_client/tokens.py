"""A client's token, and when to get the next."""

import time
from urllib.parse import urlencode

from seem_client import models
from seem_client.calls import Call

_USED_SHARE = 0.8  # of its life


class Token:
    def __init__(self, client_id: str | None, client_secret: str | None) -> None:
        if (client_id is None) != (client_secret is None):
            raise ValueError("Give both client_id and client_secret, or neither for the public routes.")
        self._form = {"grant_type": "client_credentials", "client_id": client_id, "client_secret": client_secret}
        self.value: str | None = None
        self._renew_at_s = 0.0

    @property
    def is_due(self) -> bool:
        return self._form["client_id"] is not None and time.monotonic() >= self._renew_at_s

    def sign_in(self) -> Call[models.Token]:
        return Call(
            "POST", "/token", models.Token, {}, urlencode(self._form).encode(), "application/x-www-form-urlencoded"
        )

    def keep(self, answer: bytes) -> None:
        issued = models.Token.model_validate_json(answer)
        self.value, self._renew_at_s = issued.access_token, time.monotonic() + issued.expires_in * _USED_SHARE

    def refused(self, value: str | None) -> None:
        if value == self.value:  # or another request has already renewed it
            self._renew_at_s = 0.0
