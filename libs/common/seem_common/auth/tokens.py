"""Short-lived signed tokens, which every service checks by itself."""

import time
import uuid
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import lru_cache

import jwt

from seem_common.auth.secret_files import given_or_kept
from seem_common.auth.token_keys import key_id, private_key, public_keys
from seem_common.settings import Settings

_ISSUER = "seem"


class Role(StrEnum):
    ADMIN = "admin"
    OPERATOR = "operator"
    AUDITOR = "auditor"
    REGULATOR = "regulator"
    AUCTION_ADMIN = "auction_admin"
    AUCTION_MONITOR = "auction_monitor"
    SECURITY_ADMIN = "security_admin"
    TRADER = "trader"
    TRANSMISSION = "transmission"
    READER = "reader"
    TRANSMISSION_READER = "transmission_reader"


OVERSEERS = (Role.ADMIN, Role.AUDITOR, Role.REGULATOR)
"""They may read every participant's and provider's records."""

AUCTION_OVERSEERS = (Role.AUCTION_ADMIN, Role.AUCTION_MONITOR)
"""They may read every record of the Energy Auction, and none of the 15-minute market."""

SEEM_ROLES = tuple(role for role in Role if role not in AUCTION_OVERSEERS)

TRADING_STAFF = (Role.TRADER, Role.READER)
"""They may read their company's orders and trades."""

TRANSMISSION_STAFF = (Role.TRANSMISSION, Role.TRANSMISSION_READER)
"""They may read their company's ATC, losses and reservations."""

ENTITY_ROLES = (Role.SECURITY_ADMIN, *TRADING_STAFF, *TRANSMISSION_STAFF)
"""They are held within one company."""

INDEPENDENT_ROLES = (Role.AUDITOR, Role.REGULATOR, Role.AUCTION_MONITOR)
"""They watch those who run the markets, and so can take control of their own accounts (manual §6.1)."""


@dataclass(frozen=True)
class Caller:
    subject: str
    roles: frozenset[str]
    entity: str | None
    generation: int = 0
    # Whom a trader, or transmission staff, can act for. These are looked up for each request, and are not in the token.
    participants: frozenset[str] = frozenset()
    providers: frozenset[str] = frozenset()
    # When the password or secret was given. A renewed token carries it on.
    signed_in_s: int | None = field(default=None, compare=False)
    # Names the sign-in, so that signing out ends a token and its renewals together.
    session: str | None = field(default=None, compare=False)
    # Like `participants`, but with those that have left the 15-minute market.
    auction_parties: frozenset[str] = frozenset()

    def holds(self, *roles: Role) -> bool:
        """Any of them."""
        return not self.roles.isdisjoint(roles)

    @property
    def oversees(self) -> bool:
        return self.holds(*OVERSEERS)

    @property
    def own_entity(self) -> str:
        if self.entity is None:
            raise LookupError(f"{self.subject} acts for no entity")
        return self.entity

    def as_agent_of(self, participant: str) -> str | None:
        """The caller's entity, unless that is the participant itself."""
        return None if participant == self.entity else self.entity


class InvalidTokenError(Exception):
    pass


class Tokens:
    def __init__(self, settings: Settings) -> None:
        self.lifetime_s = settings.token_lifetime_s
        self._private_key, self._public_keys = private_key(settings), public_keys(settings)
        self._secret = None
        if settings.token_secret or not self._public_keys:
            self._secret = given_or_kept(settings.token_secret, settings.data_dir / "token-secret")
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
            "auth_time": caller.signed_in_s or issued_s,
            "roles": sorted(caller.roles),
            "entity": caller.entity,
            "gen": caller.generation,
            "sid": caller.session or str(uuid.uuid4()),
        }
        if self._private_key:
            return jwt.encode(claims, self._private_key, "EdDSA", {"kid": key_id(self._private_key.public_key())})
        if self._secret is None:
            raise LookupError("This process has no key to sign tokens with.")
        return jwt.encode(claims, self._secret, "HS256")

    def verify(self, token: str) -> Caller:
        caller, expires_s = self._decode_once(token)
        if time.time() >= expires_s:
            raise InvalidTokenError("The token has expired.")
        return caller

    def _decode(self, token: str) -> tuple[Caller, int]:
        try:
            named = jwt.get_unverified_header(token).get("kid")
            key = self._public_keys.get(named) if named else self._secret
            if key is None:
                raise jwt.InvalidTokenError
            claims = jwt.decode(
                token,
                key,
                ["EdDSA" if named else "HS256"],
                issuer=_ISSUER,
                audience=_ISSUER,
                # `verify` checks expiry on every use. Another host's clock may be a little ahead of ours.
                options={"require": ["sub", "exp", "roles"], "verify_exp": False, "verify_iat": False},
            )
        except jwt.InvalidTokenError as error:
            raise InvalidTokenError("The token was not issued by this market.") from error
        caller = Caller(claims["sub"], frozenset(claims["roles"]), claims.get("entity"), claims.get("gen", 0))
        session = claims.get("sid", claims.get("jti"))
        return replace(caller, signed_in_s=claims.get("auth_time"), session=session), claims["exp"]
