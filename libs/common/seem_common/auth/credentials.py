"""The credentials files that `seem up` and `seem demo` write."""

import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from seem_common.auth.secret_files import write_private
from seem_common.auth.tokens import Role
from seem_common.settings import StartupError


class Credentials(BaseModel):
    """An API client and a user with the same role."""

    role: Role
    entity: str | None
    client_id: str
    client_secret: str = Field(repr=False)
    username: str
    password: str = Field(repr=False)

    @classmethod
    def generate(cls, role: Role, entity: str | None = None) -> Self:
        name = f"{role}-{entity}".lower() if entity else str(role)
        secret, password = secrets.token_hex(32), secrets.token_hex(16)
        return cls(role=role, entity=entity, client_id=name, client_secret=secret, username=name, password=password)


_FILE = TypeAdapter(list[Credentials])


def write_credentials(path: Path, credentials: Sequence[Credentials]) -> None:
    write_private(path, _FILE.dump_json(list(credentials), indent=2).decode() + "\n")


def read_credentials(path: Path) -> list[Credentials]:
    try:
        return _FILE.validate_json(path.read_bytes())
    except ValidationError:
        raise StartupError(f"{path} is not a list of credentials. Delete it, and new ones are made.") from None
