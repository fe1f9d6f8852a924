"""Signing in, and what a caller can do with its own account."""

import time
from base64 import b64decode
from typing import Annotated
from urllib.parse import unquote_plus

from fastapi import Form, Request, Response
from sqlalchemy import func, select

from seem_common.auth.access import revocations
from seem_common.auth.tokens import Caller, Role, Tokens
from seem_common.http.problems import Problem
from seem_common.http.routes import NOT_CACHED, PUBLIC, allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_identity import store, throttle
from seem_identity.hashing import verify_secret
from seem_identity.models import NAME, AccountChange, Identity, Kind, PasswordChange, Token, TokenRequest
from seem_identity.tables import accounts
from seem_market.values import FieldError

router = api_router("identity")
RuntimeDep = Annotated[Runtime, runtime_of("identity")]
Anyone = Annotated[Caller, allow(*Role)]
_RENEWABLE_HOURS = 13  # a twelve-hour shift, and its handover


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
        caller = await _sign_in(runtime, "user", form.username.lower(), form.password)
        refusal = _oauth_problem("invalid_grant", "The username or password is wrong.")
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


def _grant(caller: Caller, request: Request, reply: Response) -> Token:
    tokens: Tokens = request.app.state.tokens
    reply.headers.update(NOT_CACHED)
    return Token(access_token=tokens.issue(caller), expires_in=tokens.lifetime_s)


@router.get("/me")
async def get_identity(caller: Anyone) -> Identity:
    """Who you are, and whom you act for."""
    lists = {name: sorted(getattr(caller, name)) for name in ("roles", "participants", "providers")}
    return Identity(subject=caller.subject, entity=caller.entity, **lists)


@router.put("/me/password", status_code=204)
async def change_password(runtime: RuntimeDep, caller: Anyone, wanted: PasswordChange) -> None:
    """Change your own password. All your tokens stop working."""
    kind, _, name = caller.subject.partition(":")
    if kind != "user":
        raise Problem("wrong_state", "An API client has no password.")
    if await _sign_in(runtime, "user", name, wanted.current_password) is None:
        raise FieldError("current_password", "is wrong")
    await store.change(runtime, "user", name, AccountChange(), wanted.new_password, caller)


async def _sign_in(runtime: Runtime, kind: Kind, name: str, secret: str) -> Caller | None:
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
    if kind == "user":
        async with runtime.write() as tx:
            await throttle.reset_failures(tx, subject)
    return Caller(subject, frozenset(row["roles"].split()), row["entity"], row["generation"])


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
