"""Users and API clients, as the API takes and shows them."""

import re
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field, model_validator

from seem_common.tokens import ENTITY_ROLES, Role
from seem_market.values import Code, FieldError, Value, shown

Kind = Literal["user", "client"]
NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,99}")


def _account_name(text: str) -> str:
    if not NAME.fullmatch(text.lower()):
        raise ValueError(f"{shown(text)} must start with a letter or digit, and hold only those and . _ @ + -")
    return text.lower()


AccountName = Annotated[Code, AfterValidator(_account_name)]


class NewAccount(Value):
    roles: frozenset[Role] = Field(min_length=1)
    entity: Code | None = Field(default=None, description="The participant of a trader, or the provider.")
    description: Code | None = None

    @model_validator(mode="after")
    def _keep_duties_apart(self) -> Self:
        acts_for_entity = not self.roles.isdisjoint(ENTITY_ROLES)
        if acts_for_entity and len(self.roles) > 1:
            raise FieldError("roles", "`trader` and `transmission` cannot be held with any other role")
        if acts_for_entity and self.entity is None:
            raise FieldError("entity", "is required for `trader` and `transmission`")
        if not acts_for_entity and self.entity is not None:
            raise FieldError("entity", "is only for `trader` and `transmission`")
        return self


class NewUser(NewAccount):
    username: AccountName
    password: str = Field(min_length=12, max_length=256, repr=False)


class Account(BaseModel):
    roles: list[Role]
    entity: str | None
    description: str | None
    created_at: datetime
    disabled_at: datetime | None


class User(Account):
    username: str


class Client(Account):
    client_id: str


class ClientWithSecret(Client):
    client_secret: str = Field(repr=False, description="Shown only in this answer.")


class TokenRequest(BaseModel):
    """RFC 6749 asks that other fields be ignored."""

    grant_type: str = Field(default="", description="`client_credentials` or `password`")
    client_id: str = ""
    client_secret: str = Field(default="", repr=False)
    username: str = ""
    password: str = Field(default="", repr=False)


class Token(BaseModel):
    access_token: str
    token_type: Literal["Bearer"] = "Bearer"
    expires_in: int
