"""Users and API clients, as the API takes and shows them."""

import re
from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from seem_common.auth.tokens import AUCTION_OVERSEERS, ENTITY_ROLES, OVERSEERS, TRADING_STAFF, TRANSMISSION_STAFF, Role
from seem_common.http.paging import PageQuery
from seem_market.values import Code, FieldError, Value, shown

Kind = Literal["user", "client"]
NAME = re.compile(r"[a-z0-9][a-z0-9._@+-]{0,99}")


def _account_name(text: str) -> str:
    if not NAME.fullmatch(text.lower()):
        raise ValueError(f"{shown(text)} must start with a letter or digit, and hold only those and . _ @ + -")
    return text.lower()


AccountName = Annotated[Code, AfterValidator(_account_name)]
Password = Annotated[str, Field(min_length=12, max_length=256)]
Roles = Annotated[frozenset[Role], Field(min_length=1)]


def check_duties(roles: frozenset[Role], entity: str | None) -> None:
    within_entity = roles.intersection(ENTITY_ROLES)
    if (trading := roles.intersection(TRADING_STAFF)) and (transmission := roles.intersection(TRANSMISSION_STAFF)):
        raise FieldError("roles", f"nobody can hold both `{max(trading)}` and `{min(transmission)}`")
    if not roles.isdisjoint(AUCTION_OVERSEERS) and not roles.isdisjoint(OVERSEERS):
        raise FieldError("roles", "nobody can oversee both markets")
    if within_entity and within_entity != roles:
        raise FieldError("roles", "an entity's roles cannot be held with the market's own")
    if bool(within_entity) != (entity is not None):
        raise FieldError("entity", f"is {'required' if within_entity else 'only'} for {', '.join(ENTITY_ROLES)}")


class NewAccount(Value):
    roles: Roles
    entity: Code | None = Field(default=None, description="A security administrator's own, by default.")
    description: Code | None = None


class NewUser(NewAccount):
    username: AccountName
    password: Password = Field(repr=False)


class AccountChange(Value):
    """What is left out stays as it is."""

    roles: Roles | None = None
    description: Code | None = None


class UserChange(AccountChange):
    password: Password | None = Field(default=None, repr=False)


class PasswordChange(Value):
    current_password: str = Field(max_length=256, repr=False)
    new_password: Password = Field(repr=False)


class AccountQuery(PageQuery):
    entity: Code | None = None


class Identity(BaseModel):
    subject: str
    roles: list[str]
    entity: str | None
    participants: list[str] = Field(description="Whom a trader acts for: its own entity, and its principals.")
    providers: list[str] = Field(description="Whom transmission staff act for.")
    auction_parties: list[str] = Field(default=[], description="Whom a trader acts for in the Energy Auction.")


class Account(BaseModel):
    roles: list[Role]
    entity: str | None
    description: str | None
    created_at: datetime
    disabled_at: datetime | None
    warnings: list[str] = []


class User(Account):
    username: str
    has_second_factor: bool = False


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
    otp: str = Field(default="", repr=False, description="The six-digit code, if the user has a second factor.")


class Token(BaseModel):
    access_token: str
    token_type: Literal["Bearer"] = "Bearer"
    expires_in: int
