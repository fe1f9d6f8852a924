"""Time-based one-time passwords (RFC 6238): six digits, which change every 30 seconds of wall time."""

import time
from hmac import compare_digest

import pyotp
from sqlalchemy import update

from seem_common.auth.encryption import WrongKeyError, cipher_of
from seem_common.db.database import Values
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, Transaction
from seem_identity.store import named
from seem_identity.tables import accounts

STEP_S = 30


def require_key(runtime: Runtime) -> None:
    """A deployed service must not make a key of its own, which its other replicas would lack."""
    if runtime.settings.kafka_bootstrap_servers and not runtime.settings.encryption_key:
        raise Problem("wrong_state", "A second factor needs SEEM_ENCRYPTION_KEY to be set for the identity service.")


async def use_code(tx: Transaction, user: Values, code: str) -> bool:
    """Whether it is right for this step or a neighbour, and later than the last one used. Each code works once."""
    require_key(tx.runtime)
    try:
        generator = pyotp.HOTP(cipher_of(tx.runtime).decrypt(user["totp_secret"]))
    except WrongKeyError:
        detail = "The market cannot read your second factor, since its encryption key has changed. Have it removed."
        raise Problem("wrong_state", detail) from None
    present, typed = int(time.time()) // STEP_S, "".join(code.split()).encode(errors="replace")
    for step in (present - 1, present, present + 1):
        if compare_digest(generator.at(step).encode(), typed):
            is_unused = accounts.c.totp_step.is_(None) | (accounts.c.totp_step < step)
            same = update(accounts).where(named("user", user["name"]), accounts.c.totp_secret == user["totp_secret"])
            return (await tx.execute(same.where(is_unused).values(totp_step=step))).rowcount == 1
    return False
