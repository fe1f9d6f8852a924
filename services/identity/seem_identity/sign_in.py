"""Signing in and out."""

import time
from base64 import b64decode
from typing import Annotated
from urllib.parse import unquote_plus

from fastapi import Form, Request, Response
from sqlalchemy import func, select

from seem_common.auth.access import revocations, store_sign_out
from seem_common.auth.limits import SIGN_OUTS
from seem_common.auth.tokens import Caller, Tokens
from seem_common.db.database import Values
from seem_common.events.identity import SignedOut
from seem_common.http.problems import Problem
from seem_common.http.routes import ANY_ACCOUNT, NOT_CACHED, PUBLIC, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_identity import store, throttle, totp
from seem_identity.hashing import verify_secret
from seem_identity.models import NAME, Identity, Kind, PasswordChange, Token, TokenRequest
from seem_identity.policies import policies_of
from seem_identity.tables import accounts
from seem_market.values import FieldError

router = api_router("identity")
RuntimeDep = Annotated[Runtime, runtime_of("identity")]
Anyone = Annotated[Caller, ANY_ACCOUNT]
_RENEWABLE_HOURS = 13  # a twelve-hour shift, and its handover
_CLOCKS_DIFFER_S = 60  # between hosts


@router.post("/token", dependencies=[PUBLIC])
async def issue_token(
    runtime: RuntimeDep, form: Annotated[TokenRequest, Form()], request: Request, reply: Response
) -> Token:
    """OAuth 2. A client may send its id and secret in the form, or by HTTP Basic."""
    if form.grant_type == "client_credentials":
        client_id, secret = _basic_credentials(request) or (form.client_id, form.client_secret)
        caller = await _sign_in(runtime, "client", client_id.lower(), secret)
        refusal = _oauth_problem("invalid_client", "The client's id or secret is wrong.")
    elif form.grant_type == "password":
        caller = await _sign_in(runtime, "user", form.username.lower(), form.password, form.otp)
        refusal = _oauth_problem("invalid_grant", "The username, password or code is wrong.")
    else:
        code = "unsupported_grant_type" if form.grant_type else "invalid_request"
        raise _oauth_problem(code, "grant_type: send a form in which it is `client_credentials` or `password`")
    if caller is None:
        raise refusal
    return _grant(caller, request, reply)


@router.post("/token/renewal")
async def renew_token(caller: Anyone, request: Request, reply: Response) -> Token:
    """A fresh token for a user, up to 13 hours after it gave its password."""
    if not caller.subject.startswith("user:"):
        raise Problem("wrong_state", "An API client gets a new token with its secret.")
    if time.time() - (caller.signed_in_s or 0) > _RENEWABLE_HOURS * 3600:
        raise Problem("wrong_state", f"You signed in over {_RENEWABLE_HOURS} hours ago. Sign in again.")
    return _grant(caller, request, reply)


@router.post("/token/revocation", status_code=204)
async def sign_out(runtime: RuntimeDep, caller: Anyone) -> None:
    """Sign out. This token stops working, and so do the others that came from the same sign-in."""
    until_s = int(time.time()) + runtime.settings.token_lifetime_s + _CLOCKS_DIFFER_S
    async with runtime.write() as tx:
        await SIGN_OUTS.use(tx, caller.entity or caller.subject)
        signed_out = SignedOut(session=caller.session, until_s=until_s)
        await store_sign_out(tx, signed_out)
        tx.publish(signed_out)


def _grant(caller: Caller, request: Request, reply: Response) -> Token:
    tokens: Tokens = request.app.state.tokens
    reply.headers.update(NOT_CACHED)
    return Token(access_token=tokens.issue(caller), expires_in=tokens.lifetime_s)


@router.get("/me")
async def get_identity(caller: Anyone) -> Identity:
    """Who you are, and whom you act for."""
    lists = {name: sorted(getattr(caller, name)) for name in ("roles", "participants", "providers", "auction_parties")}
    return Identity(subject=caller.subject, entity=caller.entity, **lists)


@router.put("/me/password", status_code=204)
async def change_password(runtime: RuntimeDep, caller: Anyone, wanted: PasswordChange) -> None:
    """Change your own password. All your tokens stop working."""
    user = await confirm_password(runtime, caller, "current_password", wanted.current_password)
    await store.change_own_password(runtime, user["name"], wanted.new_password, caller)


async def confirm_password(runtime: Runtime, caller: Caller, field: str, password: str) -> Values:
    """The caller's account, if it is a user with this password. The try counts as failed until the caller resets it."""
    kind, _, name = caller.subject.partition(":")
    if kind != "user":
        raise Problem("wrong_state", "An API client has no password.")
    if user := await _find_account(runtime, "user", name, password):
        return user
    raise FieldError(field, "is wrong")


async def _find_account(runtime: Runtime, kind: Kind, name: str, secret: str) -> Values | None:
    if not NAME.fullmatch(name):
        return None
    subject = f"{kind}:{name}"
    if kind == "user":  # counted first, or guesses sent together would all be tried
        await throttle.count_try(runtime, subject)
    generation = select(revocations.c.generation).where(revocations.c.subject == subject).scalar_subquery()
    async with runtime.read() as session:
        account = select(accounts, func.coalesce(generation, 0).label("generation"))
        row = await session.row(account.where(store.named(kind, name), store.ACTIVE))
    if not await verify_secret(kind, secret, row["secret_hash"] if row else None) or not row:
        if kind == "client":  # its secret cannot be guessed, so others' failures never keep it from a gate
            await throttle.count_try(runtime, subject)
        return None
    return dict(row)


async def _sign_in(runtime: Runtime, kind: Kind, name: str, secret: str, code: str = "") -> Caller | None:
    row = await _find_account(runtime, kind, name, secret)
    if row is None:
        return None
    subject, roles = store.subject_of(row), frozenset(row["roles"].split())
    if kind == "user":
        async with runtime.write() as tx:
            if row["totp_step"] is None:
                if any(each.requires_second_factor for each in await policies_of(tx, row["entity"], roles)):
                    roles = frozenset()  # the token then serves only to turn one on
            elif not code:
                raise _oauth_problem("otp_required", "Send the code from your authenticator as `otp`.")
            elif not await totp.use_code(tx, row, code):
                return None
            await throttle.reset_failures(tx, subject)
    return Caller(subject, roles, row["entity"], row["generation"])


def _basic_credentials(request: Request) -> tuple[str, str] | None:
    scheme, _, encoded = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        client_id, _, secret = b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return unquote_plus(client_id), unquote_plus(secret)


def _oauth_problem(code: str, detail: str) -> Problem:
    """A problem that an OAuth library can read too."""
    challenge = {"WWW-Authenticate": 'Basic realm="seem"'} if code == "invalid_client" else None
    return Problem(code, detail, headers=challenge, members={"error": code, "error_description": detail})
