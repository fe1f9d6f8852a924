"""Users and API clients. `policies` says who manages which."""

import secrets
from typing import Annotated, Any

from fastapi import Query, Response
from sqlalchemy import RowMapping, Select

from seem_common.auth.tokens import INDEPENDENT_ROLES, OVERSEERS, Caller, Role
from seem_common.db.database import Values
from seem_common.http.paging import Page, read_page, where_given
from seem_common.http.routes import NOT_CACHED, allow, api_router, runtime_of
from seem_common.http.scope import visible_entities
from seem_common.runtime import Runtime
from seem_identity import entities, store
from seem_identity.models import (
    AccountChange,
    AccountName,
    AccountQuery,
    Client,
    ClientWithSecret,
    Kind,
    NewAccount,
    NewUser,
    User,
    UserChange,
)
from seem_identity.tables import accounts
from seem_market.values import shown

router = api_router("identity")
RuntimeDep = Annotated[Runtime, runtime_of("identity")]
Admin = Annotated[Caller, allow(Role.ADMIN)]
Manager = Annotated[Caller, allow(Role.ADMIN, Role.SECURITY_ADMIN)]
AccountManager = Annotated[Caller, allow(Role.ADMIN, Role.SECURITY_ADMIN, *INDEPENDENT_ROLES)]
AccountReader = Annotated[Caller, allow(Role.SECURITY_ADMIN, Role.AUCTION_MONITOR, *OVERSEERS)]
Reader = Annotated[Caller, allow(Role.SECURITY_ADMIN, *OVERSEERS)]


@router.post("/users", status_code=201)
async def create_user(runtime: RuntimeDep, caller: AccountManager, user: NewUser) -> User:
    row = await store.create(runtime, "user", user.username, user.password, user, caller)
    return _user(row).model_copy(update={"warnings": await _warnings(runtime, row)})


@router.get("/users")
async def list_users(runtime: RuntimeDep, caller: AccountReader, query: Annotated[AccountQuery, Query()]) -> Page[User]:
    return await read_page(runtime, _visible(caller, "user", query), [accounts.c.name], query, _user)


@router.patch("/users/{username}")
async def change_user(runtime: RuntimeDep, caller: AccountManager, username: AccountName, wanted: UserChange) -> User:
    """New roles or a new password revoke the user's tokens, and end any wait after failed sign-ins."""
    return _user(await store.change(runtime, "user", username, wanted, wanted.password, caller))


@router.delete("/users/{username}")
async def disable_user(runtime: RuntimeDep, caller: AccountManager, username: AccountName) -> User:
    """Disable the user for good, and revoke its tokens."""
    return _user(await store.disable(runtime, "user", username, caller))


@router.delete("/users/{username}/second-factor")
async def remove_second_factor(runtime: RuntimeDep, caller: AccountManager, username: AccountName) -> User:
    """For a user who has lost its authenticator. Its tokens stop working."""
    return _user(await store.remove_second_factor(runtime, username, caller))


@router.post("/clients", status_code=201)
async def create_client(
    runtime: RuntimeDep, caller: AccountManager, client: NewAccount, reply: Response
) -> ClientWithSecret:
    secret = secrets.token_hex(32)
    row = await store.create(runtime, "client", secrets.token_hex(12), secret, client, caller)
    return _with_secret(row, secret, reply).model_copy(update={"warnings": await _warnings(runtime, row)})


@router.get("/clients")
async def list_clients(
    runtime: RuntimeDep, caller: AccountReader, query: Annotated[AccountQuery, Query()]
) -> Page[Client]:
    return await read_page(runtime, _visible(caller, "client", query), [accounts.c.name], query, _client)


@router.patch("/clients/{client_id}")
async def change_client(
    runtime: RuntimeDep, caller: AccountManager, client_id: AccountName, wanted: AccountChange
) -> Client:
    """New roles revoke the client's tokens."""
    return _client(await store.change(runtime, "client", client_id, wanted, None, caller))


@router.post("/clients/{client_id}/secret")
async def replace_secret(
    runtime: RuntimeDep, caller: AccountManager, client_id: AccountName, reply: Response
) -> ClientWithSecret:
    """The old secret and its tokens stop working."""
    secret = secrets.token_hex(32)
    return _with_secret(
        await store.change(runtime, "client", client_id, AccountChange(), secret, caller), secret, reply
    )


@router.delete("/clients/{client_id}")
async def disable_client(runtime: RuntimeDep, caller: AccountManager, client_id: AccountName) -> Client:
    """Disable the client for good, and revoke its tokens."""
    return _client(await store.disable(runtime, "client", client_id, caller))


def _visible(caller: Caller, kind: Kind, query: AccountQuery) -> Select[*tuple[Any, ...]]:
    if caller.holds(Role.AUCTION_MONITOR):
        return where_given(accounts, kind=kind, entity=query.entity).where(accounts.c.roles.contains("auction_monitor"))
    return where_given(accounts, kind=kind, entity=visible_entities(caller, query.entity))


async def _warnings(runtime: Runtime, account: Values) -> list[str]:
    async with runtime.read() as session:
        if account["entity"] is None or await entities.is_company(session, account["entity"]):
            return []
    return [
        f"No participant, provider or other company has the code {shown(account['entity'])}. "
        "Check its spelling, since this account will act for whoever is given that code."
    ]


def _fields(row: Values | RowMapping) -> dict[str, Any]:
    plain = {name: row[name] for name in ("entity", "description", "created_at", "disabled_at")}
    return {**plain, "roles": row["roles"].split()}


def _user(row: Values | RowMapping) -> User:
    return User(username=row["name"], has_second_factor=row["totp_step"] is not None, **_fields(row))


def _client(row: Values | RowMapping) -> Client:
    return Client(client_id=row["name"], **_fields(row))


def _with_secret(row: Values, secret: str, reply: Response) -> ClientWithSecret:
    reply.headers.update(NOT_CACHED)
    return ClientWithSecret(client_id=row["name"], client_secret=secret, **_fields(row))
