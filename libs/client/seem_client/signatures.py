"""The public chain, the commitments to seeds, and receipts: how each is made up, and how it is checked.

Stored signatures depend on all of this, so it must never change. docs/auditors/signatures.md describes it.
"""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from hashlib import sha256
from typing import Any, Literal

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

Document = Mapping[str, Any]
Kind = Literal["link", "commitment"]

SEED_BITS = 53  # the most that every JSON reader holds exactly


def canonical(document: Document) -> bytes:
    return json.dumps(document, sort_keys=True, separators=(",", ":")).encode()


def signed_bytes(kind: Kind, document: Document) -> bytes:
    return f"seem {kind}\n".encode() + canonical({name: each for name, each in document.items() if name != "signature"})


def hash_of(value: str) -> str:
    """Both are in hexadecimal."""
    return sha256(bytes.fromhex(value)).hexdigest()


def seed_from(secret: str, inputs_root: str) -> int:
    return int(hash_of(secret + inputs_root), 16) >> (256 - SEED_BITS)


# The first byte keeps a leaf from passing for a node, as in RFC 6962.
def leaf_hash(salt: bytes, record: bytes) -> bytes:
    return sha256(b"\x00" + salt + record).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def signature_faults(kind: Kind, document: Document, keys: Collection[str] | None) -> Iterator[str]:
    """With no `keys`, any key will do."""
    if keys is not None and document["public_key"] not in keys:
        yield f"the {kind} is not signed with one of the market's keys"
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(document["public_key"]))
        key.verify(bytes.fromhex(document["signature"]), signed_bytes(kind, document))
    except (InvalidSignature, TypeError, ValueError):
        yield f"the {kind} does not match its signature"


def link_faults(link: Document, keys: Collection[str] | None = None) -> Iterator[str]:
    if faults := list(signature_faults("link", link, keys)):
        yield from faults
        return
    if link["seed_commitment"] not in (None, hash_of(link["seed_secret"])):
        yield "the seed's secret is not the one that was committed to"
    if link["seed"] != (link["inputs_root"] and seed_from(link["seed_secret"], link["inputs_root"])):
        yield "the seed does not come from its secret and the inputs"


def chain_faults(links: Sequence[Document], keys: Collection[str] | None = None) -> Iterator[str]:
    """For a stretch of the chain, in order. Only the links from before the market began to sign may be unsigned."""
    for before, link in zip([None, *links], links, strict=False):
        faults: list[str] = []
        if link["signature"] is not None or (before and before["signature"] is not None):
            faults += link_faults(link, keys)
        if before and (link["sequence"], link["previous_digest"]) != (before["sequence"] + 1, before["digest"]):
            faults.append("it does not follow the link before it")
        yield from (f"link {link['sequence']}: {each}" for each in faults)


def commitment_faults(
    commitments: Sequence[Document], links: Sequence[Document], keys: Collection[str] | None = None
) -> Iterator[str]:
    """Holds each link to the commitment that you saved before its gate."""
    secrets = {each["interval_start"]: each["seed_secret"] for each in links}
    for each in commitments:
        start, faults = each["interval_start"], list(signature_faults("commitment", each, keys))
        if start in secrets and hash_of(secrets[start] or "") != each["commitment"]:
            faults.append("the seed's secret is not the one that you saw committed to")
        yield from (f"{start}: {fault}" for fault in faults)


def receipt_faults(receipt: Document, keys: Collection[str] | None = None) -> Iterator[str]:
    yield from link_faults(receipt["link"], keys)
    digest = leaf_hash(bytes.fromhex(receipt["salt"]), canonical(receipt["record"]))
    for step in receipt["path"]:
        other = bytes.fromhex(step["hash"])
        digest = node_hash(other, digest) if step["side"] == "left" else node_hash(digest, other)
    if digest.hex() != receipt["link"]["inputs_root"]:
        yield "the record is not among the inputs that the link names"
