"""The credentials with which the market reserves and tags in a participant's name. They go in, and never come out."""

from datetime import datetime
from typing import Annotated, Literal, Self

from fastapi import Query
from pydantic import BaseModel, Field, SecretStr, model_validator
from sqlalchemy import delete, select

from seem_common.auth.audit_log import record, record_uncounted
from seem_common.auth.encryption import cipher_of
from seem_common.auth.tokens import Caller, Role
from seem_common.db.database import Values
from seem_common.http.paging import Page, PageQuery, read_page, where_given
from seem_common.http.problems import Problem
from seem_common.http.routes import allow, api_router
from seem_common.http.scope import visible_entities
from seem_common.integrations.http_client import Login
from seem_common.runtime import Runtime
from seem_market.values import Code, FieldError, Value
from seem_tagging.api import RuntimeDep
from seem_tagging.logins import decrypt, encrypt, system_name
from seem_tagging.tables import credentials

_MOST_EACH = 100

router = api_router("tagging")
CredentialsManager = Annotated[Caller, allow(Role.SECURITY_ADMIN, Role.ADMIN)]


class Which(Value):
    system: Literal["oasis", "etag"]
    provider: Annotated[Code, Field(max_length=90)] | None = Field(
        default=None, description="For one node. Without it, OASIS credentials serve every node that has none."
    )
    participant: Code | None = Field(default=None, description="By default, your own entity.")

    @model_validator(mode="after")
    def _only_nodes_have_providers(self) -> Self:
        if self.provider and self.system != "oasis":
            raise FieldError("provider", "is only for `oasis`")
        return self

    def key_for(self, caller: Caller) -> dict[str, str]:
        if (owners := visible_entities(caller, self.participant)) is None:
            raise FieldError("participant", "is required")
        return {"participant": min(owners), "system": system_name(self.system, self.provider)}


class NewCredentials(Which):
    code: Code = Field(description="The customer code on OASIS, or the PSE code on tags.")
    username: SecretStr = Field(min_length=1, max_length=200)
    password: SecretStr = Field(min_length=1, max_length=200)

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        for name in ("username", "password"):
            if not getattr(self, name).get_secret_value().isprintable():
                raise FieldError(name, "holds a control or invisible character")
        if ":" in self.username.get_secret_value():
            raise FieldError("username", "cannot hold a colon")
        return self


class CredentialsQuery(PageQuery):
    participant: Code | None = None


class CredentialsOnFile(BaseModel):
    participant: str
    system: str
    provider: str | None
    code: str
    usable: bool = Field(description="False if the market's encryption key has changed since. Enter them again.")
    changed_at: datetime
    changed_by: str


def _on_file(runtime: Runtime, row: Values) -> CredentialsOnFile:
    system, _, provider = row["system"].partition("/")
    usable = decrypt(cipher_of(runtime), row["encrypted_login"]) is not None
    return CredentialsOnFile.model_validate({**row, "system": system, "provider": provider or None, "usable": usable})


@router.put("/credentials")
async def set_credentials(runtime: RuntimeDep, caller: CredentialsManager, new: NewCredentials) -> CredentialsOnFile:
    """Store or replace a login. It is encrypted, and no route gives it back."""
    key, login = new.key_for(caller), Login(new.username.get_secret_value(), new.password.get_secret_value())
    async with runtime.write() as tx:
        await tx.lock(f"credentials/{key['participant']}")
        held = await tx.values(select(credentials.c.system).filter_by(participant=key["participant"]))
        if len({*held, key["system"]}) > _MOST_EACH:
            raise Problem("limit_reached", f"A participant can have {_MOST_EACH} sets of credentials. Delete one.")
        row = {**key, "code": new.code, "changed_at": tx.now, "changed_by": caller.subject}
        row["encrypted_login"] = encrypt(cipher_of(runtime), login)
        await tx.upsert(credentials, [row])
        record(tx, caller, key["participant"], "credentials_set", key["system"], code=new.code)
    return _on_file(runtime, row)


@router.get("/credentials")
async def list_credentials(
    runtime: RuntimeDep, caller: CredentialsManager, query: Annotated[CredentialsQuery, Query()]
) -> Page[CredentialsOnFile]:
    """Which credentials are on file."""
    own = where_given(credentials, participant=visible_entities(caller, query.participant))
    return await read_page(runtime, own, list(credentials.primary_key), query, lambda row: _on_file(runtime, {**row}))


@router.delete("/credentials", status_code=204)
async def delete_credentials(runtime: RuntimeDep, caller: CredentialsManager, which: Annotated[Which, Query()]) -> None:
    """Exchanges that need them are then not executed."""
    key = which.key_for(caller)
    async with runtime.write() as tx:
        if not await tx.values(delete(credentials).filter_by(**key).returning(credentials.c.code)):
            raise Problem("not_found", "No such credentials are on file.")
        record_uncounted(tx, caller, key["participant"], "credentials_deleted", key["system"])
