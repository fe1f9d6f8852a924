"""The Ed25519 keys of tokens. Each is written as its 32 bytes in hexadecimal."""

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from seem_common.settings import Settings, StartupError


def new_key_pair() -> tuple[str, str]:
    """The private key, and the public one."""
    key = Ed25519PrivateKey.generate()
    return key.private_bytes_raw().hex(), key.public_key().public_bytes_raw().hex()


def key_id(key: Ed25519PublicKey) -> str:
    return key.public_bytes_raw().hex()[:16]


def public_keys(settings: Settings) -> dict[str, Ed25519PublicKey]:
    """By id."""
    written = settings.token_public_keys.split(",") if settings.token_public_keys else []
    keys = [Ed25519PublicKey.from_public_bytes(bytes.fromhex(each)) for each in written]
    return {key_id(key): key for key in keys}


def private_key(settings: Settings) -> Ed25519PrivateKey | None:
    if settings.token_private_key is None:
        return None
    key = Ed25519PrivateKey.from_private_bytes(bytes.fromhex(settings.token_private_key.get_secret_value()))
    if key_id(key.public_key()) not in public_keys(settings):
        public = key.public_key().public_bytes_raw().hex()
        raise StartupError(f"SEEM_TOKEN_PUBLIC_KEYS must include {public}, which goes with SEEM_TOKEN_PRIVATE_KEY.")
    return key


def require_signing_key(settings: Settings) -> None:
    """For the process that issues tokens."""
    if not private_key(settings) and settings.token_public_keys and not settings.token_secret:
        raise StartupError("Set SEEM_TOKEN_PRIVATE_KEY, so that tokens can be signed.")
