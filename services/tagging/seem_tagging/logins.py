"""Participants' credentials, as the calls need them."""

import json
from collections.abc import Iterable
from typing import NamedTuple, Self

from sqlalchemy import RowMapping, select

from seem_common.auth.encryption import Cipher, WrongKeyError, cipher_of
from seem_common.integrations.http_client import Login
from seem_common.runtime import Transaction
from seem_tagging.tables import credentials


class Account(NamedTuple):
    code: str  # the participant's customer code on a node, or its PSE code with the authority
    login: Login


def system_name(system: str, provider: str | None) -> str:
    return f"{system}/{provider}" if provider else system


def encrypt(cipher: Cipher, login: Login) -> str:
    return cipher.encrypt(json.dumps([login.username, login.password]))


def decrypt(cipher: Cipher, stored: str) -> Login | None:
    """None if it was stored under a key that is no longer set."""
    try:
        return Login(*json.loads(cipher.decrypt(stored)))
    except WrongKeyError:
        return None


class Logins:
    def __init__(self, cipher: Cipher, rows: Iterable[RowMapping]) -> None:
        self._cipher = cipher
        self._rows = {(row["participant"], row["system"]): row for row in rows}
        self._accounts: dict[tuple[str, str], Account | None] = {}

    @classmethod
    async def read(cls, tx: Transaction) -> Self:
        return cls(cipher_of(tx.runtime), await tx.rows(select(credentials)))

    def for_node(self, participant: str, provider: str) -> Account | None:
        own = system_name("oasis", provider)
        return self._account(participant, own if (participant, own) in self._rows else "oasis")

    def for_tags(self, participant: str) -> Account | None:
        return self._account(participant, "etag")

    def pse_code(self, participant: str) -> str:
        row = self._rows.get((participant, "etag"))
        return str(row["code"]) if row else participant

    def _account(self, participant: str, system: str) -> Account | None:
        if (participant, system) not in self._accounts:
            row = self._rows.get((participant, system))
            login = decrypt(self._cipher, row["encrypted_login"]) if row else None
            self._accounts[participant, system] = Account(row["code"], login) if row and login else None
        return self._accounts[participant, system]
