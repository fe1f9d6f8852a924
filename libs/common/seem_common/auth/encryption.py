"""Encryption at rest, for secrets that the market must be able to read back."""

from base64 import urlsafe_b64encode
from hashlib import sha256

from cryptography.fernet import Fernet, InvalidToken, MultiFernet

from seem_common.auth.secret_files import given_or_kept
from seem_common.runtime import Runtime, per_runtime
from seem_common.settings import Settings


class WrongKeyError(Exception):
    """A secret was stored under a key that is no longer set."""


class Cipher:
    def __init__(self, settings: Settings) -> None:
        keys = [given_or_kept(settings.encryption_key, settings.data_dir / "encryption-key")]
        if settings.previous_encryption_key:
            keys.append(settings.previous_encryption_key.get_secret_value())
        self._fernet = MultiFernet([Fernet(urlsafe_b64encode(sha256(key.encode()).digest())) for key in keys])

    def encrypt(self, secret: str) -> str:
        return self._fernet.encrypt(secret.encode()).decode()

    def decrypt(self, stored: str) -> str:
        try:
            return self._fernet.decrypt(stored).decode()
        except InvalidToken:
            raise WrongKeyError from None


@per_runtime
def cipher_of(runtime: Runtime) -> Cipher:
    return Cipher(runtime.settings)
