"""A user's own second factor."""

import pyotp
from fastapi import Response
from pydantic import BaseModel, Field
from sqlalchemy import select, update

from seem_common.auth.audit_log import record
from seem_common.auth.encryption import cipher_of
from seem_common.http.problems import Problem
from seem_common.http.routes import NOT_CACHED, api_router
from seem_identity import store, throttle, totp
from seem_identity.sign_in import Anyone, RuntimeDep, confirm_password
from seem_identity.tables import accounts
from seem_market.values import FieldError, Value

router = api_router("identity")
_IS_OFF = accounts.c.totp_step.is_(None)


class OwnPassword(Value):
    password: str = Field(max_length=256, repr=False)


class OneTimePassword(Value):
    otp: str = Field(max_length=20, repr=False, description="The six digits that your authenticator shows.")


class BothFactors(OwnPassword, OneTimePassword):
    pass


class SecondFactorSecret(BaseModel):
    secret: str = Field(repr=False, description="To type into an authenticator. Shown only in this answer.")
    uri: str = Field(repr=False, description="The same as an `otpauth://` address.")


@router.post("/me/second-factor", status_code=201)
async def begin_second_factor(
    runtime: RuntimeDep, caller: Anyone, given: OwnPassword, reply: Response
) -> SecondFactorSecret:
    """Get a secret for your authenticator. It counts only once you have confirmed it with a code."""
    totp.require_key(runtime)
    user, secret = await confirm_password(runtime, caller, "password", given.password), pyotp.random_base32()
    async with runtime.write() as tx:
        own = update(accounts).where(store.named("user", user["name"]), _IS_OFF)
        if not (await tx.execute(own.values(totp_secret=cipher_of(runtime).encrypt(secret)))).rowcount:
            raise Problem("wrong_state", "You already have a second factor. Remove it first.")
        await throttle.reset_failures(tx, caller.subject)
    reply.headers.update(NOT_CACHED)
    return SecondFactorSecret(secret=secret, uri=pyotp.TOTP(secret).provisioning_uri(user["name"], issuer_name="seem"))


@router.put("/me/second-factor", status_code=204)
async def confirm_second_factor(runtime: RuntimeDep, caller: Anyone, given: OneTimePassword) -> None:
    """Turn it on. All your tokens stop working, and each sign-in then needs a code."""
    async with runtime.write() as tx:
        await tx.lock("accounts")
        own = select(accounts).where(accounts.c.kind + ":" + accounts.c.name == caller.subject)
        user = await tx.row(own.where(_IS_OFF, accounts.c.totp_secret.is_not(None)))
        if user is None:
            raise Problem("wrong_state", "No second factor awaits its first code. Begin with POST /me/second-factor.")
        if not await totp.use_code(tx, dict(user), given.otp):
            raise FieldError("otp", "is wrong")
        await store.revoke_tokens(tx, caller.subject)
        record(tx, caller, caller.entity, "second_factor_added", caller.subject)


@router.post("/me/second-factor/removal", status_code=204)
async def remove_own_second_factor(runtime: RuntimeDep, caller: Anyone, given: BothFactors) -> None:
    """Turn it off, for instance to move to another device. All your tokens stop working."""
    user = await confirm_password(runtime, caller, "password", given.password)
    if user["totp_step"] is None:
        raise Problem("wrong_state", "You have no second factor.")
    async with runtime.write() as tx:
        await tx.lock("accounts")
        if not await totp.use_code(tx, user, given.otp):
            raise FieldError("otp", "is wrong, or was already used")
        await store.clear_second_factor(tx, user, caller)
