"""Short-lived signed tokens, which every service checks by itself."""

import secrets
import time
import uuid
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

import jwt

from seem_common.files import write_private
from seem_common.settings import Settings, StartupError

_ISSUER = "seem"
_ALGORITHM = "HS256"


class Role(StrEnum):
    ADMIN = "admin"
    OPERATOR = "operator"
    AUDITOR = "auditor"
    REGULATOR = "regulator"
    TRADER = "trader"
    TRANSMISSION = "transmission"


OVERSEERS = (Role.ADMIN, Role.AUDITOR, Role.REGULATOR)
"""They may read every participant's and provider's records."""

ENTITY_ROLES = (Role.TRADER, Role.TRANSMISSION)
"""They act for one participant or one provider."""


@dataclass(frozen=True)
class Caller:
    subject: str
    roles: frozenset[str]
    entity: str | None

    @property
    def oversees(self) -> bool:
        return not self.roles.isdisjoint(OVERSEERS)

    @property
    def own_entity(self) -> str:
        if self.entity is None:
            raise LookupError(f"{self.subject} acts for no entity")
        return self.entity


class InvalidTokenError(Exception):
    pass


class Tokens:
    def __init__(self, settings: Settings) -> None:
        self.lifetime_s = settings.token_lifetime_s
        self._secret = _signing_secret(settings)
        self._decode_once = lru_cache(maxsize=4096)(self._decode)

    def issue(self, caller: Caller) -> str:
        issued_s = int(time.time())
        claims = {
            "iss": _ISSUER,
            "aud": _ISSUER,
            "sub": caller.subject,
            "jti": str(uuid.uuid4()),
            "iat": issued_s,
            "exp": issued_s + self.lifetime_s,
            "roles": sorted(caller.roles),
            "entity": caller.entity,
        }
        return jwt.encode(claims, self._secret, _ALGORITHM)

    def verify(self, token: str) -> Caller:
        caller, expires_s = self._decode_once(token)
        if time.time() >= expires_s:
            raise InvalidTokenError("The token has expired.")
        return caller

    def _decode(self, token: str) -> tuple[Caller, int]:
        try:
            claims = jwt.decode(
                token,
                self._secret,
                [_ALGORITHM],
                issuer=_ISSUER,
                audience=_ISSUER,
                # `verify` checks expiry on every use. Another host's clock may be a little ahead of ours.
                options={"require": ["sub", "exp", "roles"], "verify_exp": False, "verify_iat": False},
            )
        except jwt.InvalidTokenError as error:
            raise InvalidTokenError("The token was not issued by this market.") from error
        return Caller(claims["sub"], frozenset(claims["roles"]), claims.get("entity")), claims["exp"]


def _signing_secret(settings: Settings) -> str:
    if settings.token_secret:
        return settings.token_secret.get_secret_value()
    path = settings.data_dir / "token-secret"
    if not path.exists():
        write_private(path, secrets.token_urlsafe(48), replace=False)
    secret = path.read_text(encoding="utf-8", errors="replace").strip()
    if len(secret) < 32:
        raise StartupError(f"{path} holds fewer than 32 characters. Delete it, and a new secret is made.")
    return secret
