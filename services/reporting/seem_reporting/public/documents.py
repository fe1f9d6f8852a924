"""Files that go with a notice or an auditor's report."""

import binascii
import math
from base64 import b64decode
from collections.abc import Sequence
from hashlib import sha256
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Response
from pydantic import BeforeValidator, Field, TypeAdapter, WithJsonSchema
from sqlalchemy import delete, insert, select

from seem_common.auth.limits import DOCUMENTS
from seem_common.auth.tokens import Caller
from seem_common.db.database import Session
from seem_common.events.postings import Document
from seem_common.http.problems import Problem
from seem_common.http.routes import NOT_CACHED
from seem_common.runtime import Transaction
from seem_market.values import Code, Value
from seem_reporting.tables import documents

_ANY_FILE = "application/octet-stream"
GIVES_A_DOCUMENT: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {_ANY_FILE: {}}}}}
_LISTING = TypeAdapter(tuple[Document, ...])
Listing = Annotated[
    tuple[Document, ...], BeforeValidator(lambda given: _LISTING.validate_json(given) if type(given) is str else given)
]
"""It is stored as JSON."""


def _from_base64(text: object) -> bytes:
    try:
        if isinstance(text, str) and (content := b64decode("".join(text.split()).encode(), validate=True)):
            return content
    except (binascii.Error, UnicodeError):
        pass
    raise ValueError("must be the file's bytes, in base64")


class NewDocument(Value):
    name: Code = Field(examples=["agenda.pdf"])
    content: Annotated[
        bytes, BeforeValidator(_from_base64), WithJsonSchema({"type": "string", "contentEncoding": "base64"})
    ] = Field(repr=False)


NewDocuments = Annotated[tuple[NewDocument, ...], Field(max_length=10)]


def listing_of(files: Sequence[NewDocument]) -> str:
    """As JSON, for the row of their notice or report."""
    listed = tuple(
        Document(number=n, name=each.name, size_bytes=len(each.content), sha256=sha256(each.content).hexdigest())
        for n, each in enumerate(files, 1)
    )
    return _LISTING.dump_json(listed).decode()


async def store_documents(tx: Transaction, by: Caller, parent: str, files: Sequence[NewDocument]) -> None:
    """In place of any that it had."""
    await tx.execute(delete(documents).filter_by(parent=parent))
    for number, each in enumerate(files, 1):
        await DOCUMENTS.use(tx, by.subject, math.ceil(len(each.content) / 1024))
        await tx.execute(insert(documents).values(parent=parent, number=number, name=each.name, content=each.content))


async def download(session: Session, parent: str, number: int) -> Response:
    """Always as an attachment of no known type, so that no browser runs it as a page of the market's."""
    row = await session.row(select(documents).filter_by(parent=parent, number=number))
    if row is None:
        raise Problem("not_found", f"There is no document {number} with {parent}.")
    disposition = f"attachment; filename*=UTF-8''{quote(row['name'], safe='')}"
    headers = {**NOT_CACHED, "Content-Disposition": disposition, "X-Content-Type-Options": "nosniff"}
    return Response(row["content"], headers=headers, media_type=_ANY_FILE)
