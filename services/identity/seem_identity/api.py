"""Users and API clients. An administrator manages them all, and a security administrator its own entity's."""

import secrets
from typing import Annotated, Any

from fastapi import Query, Response
from sqlalchemy import RowMapping

from seem_common.auth.tokens import OVERSEERS, Caller, Role
from seem_common.db.database import Values
from seem_common.http.paging import Page, read_page, where_given
from seem_common.http.routes import NOT_CACHED, allow, api_router, runtime_of
from seem_common.http.scope import visible_entities
from seem_common.runtime import Runtime
from seem_identity import store
from seem_identity.models import (
    AccountChange,
    AccountName,
    AccountQuery,
    Client,
    ClientWithSecret,
    NewAccount,
    NewUser,
    User,
    UserChange,
)
from seem_identity.tables import accounts

router = api_router("identity")
RuntimeDep = Annotated[Runtime, runtime_of("identity")]
Admin = Annotated[Caller, allow(Role.ADMIN)]
Manager = Annotated[Caller, allow(Role.ADMIN, Role.SECURITY_ADMIN)]
Reader = Annotated[Caller, allow(Role.SECURITY_ADMIN, *OVERSEERS)]


@router.post("/users", status_code=201)
async def create_user(runtime: RuntimeDep, caller: Manager, user: NewUser) -> User:
    return _user(await store.create(runtime, "user", user.username, user.password, user, caller))


@router.get("/users")
async def list_users(runtime: RuntimeDep, caller: Reader, query: Annotated[AccountQuery, Query()]) -> Page[User]:
    matching = where_given(accounts, kind="user", entity=visible_entities(caller, query.entity))
    return await read_page(runtime, matching, [accounts.c.name], query, _user)


@router.patch("/users/{username}")
async def change_user(runtime: RuntimeDep, caller: Manager, username: AccountName, wanted: UserChange) -> User:
    """New roles or a new password revoke the user's tokens, and end any wait after failed sign-ins."""
    return _user(await store.change(runtime, "user", username, wanted, wanted.password, caller))


@router.delete("/users/{username}")
async def disable_user(runtime: RuntimeDep, caller: Manager, username: AccountName) -> User:
    """Disable the user for good, and revoke its tokens."""
    return _user(await store.disable(runtime, "user", username, caller))


@router.post("/clients", status_code=201)
async def create_client(runtime: RuntimeDep, caller: Manager, client: NewAccount, reply: Response) -> ClientWithSecret:
    secret = secrets.token_hex(32)
    row = await store.create(runtime, "client", secrets.token_hex(12), secret, client, caller)
    return _with_secret(row, secret, reply)


@router.get("/clients")
async def list_clients(runtime: RuntimeDep, caller: Reader, query: Annotated[AccountQuery, Query()]) -> Page[Client]:
    matching = where_given(accounts, kind="client", entity=visible_entities(caller, query.entity))
    return await read_page(runtime, matching, [accounts.c.name], query, _client)


@router.patch("/clients/{client_id}")
async def change_client(runtime: RuntimeDep, caller: Manager, client_id: AccountName, wanted: AccountChange) -> Client:
    """New roles revoke the client's tokens."""
    return _client(await store.change(runtime, "client", client_id, wanted, None, caller))


@router.post("/clients/{client_id}/secret")
async def replace_secret(
    runtime: RuntimeDep, caller: Manager, client_id: AccountName, reply: Response
) -> ClientWithSecret:
    """The old secret and its tokens stop working."""
    secret = secrets.token_hex(32)
    return _with_secret(
        await store.change(runtime, "client", client_id, AccountChange(), secret, caller), secret, reply
    )


@router.delete("/clients/{client_id}")
async def disable_client(runtime: RuntimeDep, caller: Manager, client_id: AccountName) -> Client:
    """Disable the client for good, and revoke its tokens."""
    return _client(await store.disable(runtime, "client", client_id, caller))


def _fields(row: Values | RowMapping) -> dict[str, Any]:
    plain = {name: row[name] for name in ("entity", "description", "created_at", "disabled_at")}
    return {**plain, "roles": row["roles"].split()}


def _user(row: Values | RowMapping) -> User:
    return User(username=row["name"], **_fields(row))


def _client(row: Values | RowMapping) -> Client:
    return Client(client_id=row["name"], **_fields(row))


def _with_secret(row: Values, secret: str, reply: Response) -> ClientWithSecret:
    reply.headers.update(NOT_CACHED)
    return ClientWithSecret(client_id=row["name"], client_secret=secret, **_fields(row))
