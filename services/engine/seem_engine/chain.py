"""Each outcome carries the digests of its case and result, and that of the outcome stored before it.

Every stored digest depends on how these are worked out, so that must never change.
"""

import json
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from hashlib import sha256
from typing import Annotated, Any, Self

from pydantic import BaseModel, Field

from seem_client.signatures import link_faults

_DETAILS = ("cause", "left_out", "client_order_ids")
# An outcome from before a field was recorded has no such field in its link, so its digest stays as it was.
_IfRecorded = Annotated[str | None, Field(exclude_if=lambda value: value is None)]


class Link(BaseModel):
    """Only text, whole numbers and null, so that any JSON tool writes it alike."""

    sequence: int = Field(description="Counts the outcomes as they were stored, from 1 and with no gap.")
    interval_start: str
    outcome: str
    decided_at: str
    engine_version: str | None
    seed: int | None
    network_version: int | None
    registry_version: int | None
    parameters_version: int | None
    time_limit_s: str | None
    mip_gap: _IfRecorded = None
    at_time_limit: _IfRecorded = None
    case_digest: str | None
    result_digest: str | None
    details_digest: str
    salt_key: _IfRecorded = None
    seed_secret: _IfRecorded = None
    seed_commitment: _IfRecorded = None
    inputs_root: _IfRecorded = None
    previous_digest: str | None
    digest: str = Field(description="SHA-256 of the other fields, as JSON with sorted keys and no spaces.")

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        limit = {"time_limit_s": None if row["time_limit_s"] is None else repr(float(row["time_limit_s"]))}
        return cls.model_validate({**row, **_times_as_text(row), **limit})

    def own_digest(self) -> str:
        return _sha256(json.dumps(self.model_dump(exclude={"digest"}), sort_keys=True, separators=(",", ":")))


class PublicLink(BaseModel):
    """What is signed. Its `digest` stands for the whole link, which cannot be guessed without its `salt_key`."""

    sequence: int
    interval_start: str
    outcome: str
    decided_at: str
    inputs_root: str | None = Field(description="Of the Merkle tree over the orders and ATC. Null if none were solved.")
    seed_commitment: str | None = Field(description="Null if the market did not commit to this seed in advance.")
    seed_secret: str | None
    seed: int | None
    previous_digest: str | None
    digest: str
    public_key: str | None
    signature: str | None = Field(description="Null in a link from before the market began to sign.")

    @classmethod
    def from_row(cls, row: Mapping[Any, Any]) -> Self:
        """An older link has no salt, so only its random seed keeps its digest from being guessed."""
        return cls.model_validate({**row, **_times_as_text(row), "seed": row["seed"] if row["seed_secret"] else None})


def stamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")


def _times_as_text(row: Mapping[Any, Any]) -> dict[str, str]:
    return {name: stamp(row[name]) for name in ("interval_start", "decided_at")}


def _sha256(text: str) -> str:
    return sha256(text.encode(errors="surrogatepass")).hexdigest()


def _digest_of(document: str | None) -> str | None:
    return None if document is None else _sha256(document)


def content_digests(row: Mapping[Any, Any]) -> dict[str, str | None]:
    return {
        "case_digest": _digest_of(row["case_document"]),
        "result_digest": _digest_of(row["result_document"]),
        "details_digest": _sha256(json.dumps([row[name] for name in _DETAILS])),
    }


def linked(row: Mapping[str, Any], last: Mapping[Any, Any] | None) -> dict[str, Any]:
    """A new row, joined on after the last one."""
    place = {"sequence": last["sequence"] + 1 if last else 1, "previous_digest": last["digest"] if last else None}
    return {**row, **place, "digest": Link.from_row({**row, **place, "digest": ""}).own_digest()}


def document_faults(link: Link, case: str | None, result: str | None) -> Iterator[str]:
    if link.own_digest() != link.digest:
        yield "the link does not match its digest"
    if _digest_of(case) != link.case_digest:
        yield "the case does not match its digest"
    if _digest_of(result) != link.result_digest:
        yield "the result does not match its digest"


def row_faults(row: Mapping[Any, Any], digest_before: str | None) -> Iterator[str]:
    """`digest_before` is that of the row with the sequence number before, if there is one."""
    yield from document_faults(Link.from_row(row), row["case_document"], row["result_document"])
    if _sha256(json.dumps([row[name] for name in _DETAILS])) != row["details_digest"]:
        yield "the details do not match their digest"
    if row.get("signature") or row.get("seed_secret"):
        yield from link_faults(PublicLink.from_row(row).model_dump())
    if row["sequence"] > 1 and digest_before is None:
        yield "the outcome before it is missing"
    elif row["previous_digest"] != digest_before:
        yield "the outcome before it is not the one that it followed"
