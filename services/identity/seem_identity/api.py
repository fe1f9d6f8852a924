import secrets
from base64 import b64decode
from typing import Annotated, Any
from urllib.parse import unquote_plus

from fastapi import Form, Query, Request, Response
from sqlalchemy import RowMapping, select

from seem_common.database import Values
from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import PUBLIC, allow, api_router, runtime_of
from seem_common.runtime import Runtime
from seem_common.tokens import OVERSEERS, Caller, Role, Tokens
from seem_identity import store
from seem_identity.models import AccountName, Client, ClientWithSecret, NewAccount, NewUser, Token, TokenRequest, User
from seem_identity.tables import accounts

router = api_router("identity")
Here = Annotated[Runtime, runtime_of("identity")]
Admin = Annotated[Caller, allow(Role.ADMIN)]
_NOT_CACHED = {"Cache-Control": "no-store"}


@router.post("/token", dependencies=[PUBLIC])
async def issue_token(runtime: Here, form: Annotated[TokenRequest, Form()], request: Request, reply: Response) -> Token:
    """OAuth 2. A client may send its id and secret in the form, or by HTTP Basic."""
    if form.grant_type == "client_credentials":
        client_id, secret = _basic_credentials(request) or (form.client_id, form.client_secret)
        caller = await store.sign_in(runtime, "client", client_id, secret)
        refusal = _oauth_problem("invalid_client", "The client's id or secret is wrong.")
    elif form.grant_type == "password":
        caller = await store.sign_in(runtime, "user", form.username, form.password)
        refusal = _oauth_problem("invalid_grant", "The username or password is wrong.")
    else:
        code = "unsupported_grant_type" if form.grant_type else "invalid_request"
        raise _oauth_problem(code, "grant_type: send a form in which it is `client_credentials` or `password`")
    if caller is None:
        raise refusal
    tokens: Tokens = request.app.state.tokens
    reply.headers.update(_NOT_CACHED)
    return Token(access_token=tokens.issue(caller), expires_in=tokens.lifetime_s)


@router.post("/users", status_code=201)
async def create_user(runtime: Here, caller: Admin, user: NewUser) -> User:
    return _user(await store.create(runtime, "user", user.username, user.password, user, caller.subject))


@router.get("/users", dependencies=[allow(*OVERSEERS)])
async def list_users(runtime: Here, page: Annotated[PageQuery, Query()]) -> Page[User]:
    return await read_page(runtime, select(accounts).where(accounts.c.kind == "user"), [accounts.c.name], page, _user)


@router.delete("/users/{username}")
async def disable_user(runtime: Here, caller: Admin, username: AccountName) -> User:
    """The user gets no new token. One that it holds works until it expires."""
    return _user(await store.disable(runtime, "user", username, caller.subject))


@router.post("/clients", status_code=201)
async def create_client(runtime: Here, caller: Admin, client: NewAccount, reply: Response) -> ClientWithSecret:
    client_id, secret = secrets.token_hex(12), secrets.token_hex(32)
    row = await store.create(runtime, "client", client_id, secret, client, caller.subject)
    reply.headers.update(_NOT_CACHED)
    return ClientWithSecret(client_id=client_id, client_secret=secret, **_fields(row))


@router.get("/clients", dependencies=[allow(*OVERSEERS)])
async def list_clients(runtime: Here, page: Annotated[PageQuery, Query()]) -> Page[Client]:
    query = select(accounts).where(accounts.c.kind == "client")
    return await read_page(runtime, query, [accounts.c.name], page, _client)


@router.delete("/clients/{client_id}")
async def disable_client(runtime: Here, caller: Admin, client_id: AccountName) -> Client:
    """The client gets no new token. One that it holds works until it expires."""
    return _client(await store.disable(runtime, "client", client_id, caller.subject))


def _fields(row: Values | RowMapping) -> dict[str, Any]:
    plain = {name: row[name] for name in ("entity", "description", "created_at", "disabled_at")}
    return {**plain, "roles": row["roles"].split()}


def _user(row: Values | RowMapping) -> User:
    return User(username=row["name"], **_fields(row))


def _client(row: Values | RowMapping) -> Client:
    return Client(client_id=row["name"], **_fields(row))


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
