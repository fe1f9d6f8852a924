"""The engine's secrets: the key that signs the chain, and those from which each interval's salts and seed come."""

import hmac
import secrets
from datetime import datetime

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from sqlalchemy import select

from seem_client.signatures import Document, Kind, signed_bytes
from seem_common.runtime import Runtime, Transaction, per_runtime
from seem_engine.chain import stamp
from seem_engine.tables import master_keys, public_keys


class Signer:
    """Everything comes from one stored key, so that replicas, restarts and a restored back-up all agree."""

    def __init__(self, master_key: str, private_key: str | None) -> None:
        self._master_key = bytes.fromhex(master_key)
        self._private_key = Ed25519PrivateKey.from_private_bytes(bytes.fromhex(private_key or self._derived("signing")))
        self.public_key = self._private_key.public_key().public_bytes_raw().hex()

    def salt_key(self, start: datetime) -> str:
        """Its hash is the seed's secret. So the commitment to that binds the salts too, and does not reveal them."""
        return self._derived(f"salt {stamp(start)}")

    def signature(self, kind: Kind, document: Document) -> str:
        return self._private_key.sign(signed_bytes(kind, document)).hex()

    async def publish_key(self, tx: Transaction) -> None:
        """Call it in each transaction that stores a signature."""
        await tx.insert_new(public_keys, {"public_key": self.public_key, "first_used_at": tx.now})

    def _derived(self, purpose: str) -> str:
        return hmac.digest(self._master_key, purpose.encode(), "sha256").hex()


@per_runtime
def _loaded(_runtime: Runtime) -> list[Signer]:
    return []


async def signer_of(runtime: Runtime) -> Signer:
    if not (loaded := _loaded(runtime)):
        async with runtime.write() as tx:
            await tx.insert_new(master_keys, {"number": 1, "key": secrets.token_hex(32)})
            master_key = await tx.value(select(master_keys.c.key))
        given = runtime.settings.chain_private_key
        loaded.append(Signer(master_key, given.get_secret_value() if given else None))
    return loaded[0]
