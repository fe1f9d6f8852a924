"""`Idempotency-Key`: a write and its answer commit together, so a retry gets that answer and changes nothing."""

import math
import re
import zlib
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel, TypeAdapter, ValidationError
from sqlalchemy import Column, LargeBinary, MetaData, Table, Text, delete, select

from seem_common.auth.limits import KEPT_ANSWERS
from seem_common.db.columns import UtcTime
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.http.problems import Problem
from seem_common.runtime import Runtime, Transaction
from seem_market.values import FieldError

HEADER = "Idempotency-Key"
KEPT = timedelta(days=8)  # longer than an order can be open
_KEY = re.compile(r"[ -~]{1,255}")
_ABOUT = "Any text of yours. A retry with the same key and request gets the first answer."
TAKES_A_KEY: dict[str, Any] = {
    "parameters": [{"name": HEADER, "in": "header", "description": _ABOUT, "schema": {"type": "string"}}]
}
"""The `openapi_extra` of a route that calls `write_once`."""
_DRY_RUN = {
    "name": "dry_run",
    "in": "query",
    "description": "Make every check and give the warnings, but store nothing.",
    "schema": {"type": "boolean"},
}
CAN_BE_PREVIEWED: dict[str, Any] = {"parameters": [*TAKES_A_KEY["parameters"], _DRY_RUN]}
"""The same for `write_or_preview`."""
_FLAG = TypeAdapter(bool)

_metadata = MetaData()
answers = Table(
    "answers",
    _metadata,
    Column("subject", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("request_digest", Text, nullable=False),
    Column("deflated_answer", LargeBinary, nullable=False),
    Column("answered_at", UtcTime, nullable=False, index=True),
)
ANSWER_TABLES = TableSet("answers", _metadata, COMMON_MIGRATIONS / "answers")


async def write_once(
    runtime: Runtime, request: Request, work: Callable[[Transaction], Awaitable[BaseModel]], status: int = 200
) -> Response:
    """Do the work in one transaction. A refusal stores nothing, so its key stays free."""
    key = request.headers.get(HEADER)
    if key is None:
        async with runtime.write() as tx:
            answer = await work(tx)
        return json_response(answer.model_dump_json().encode(), status)
    if not _KEY.fullmatch(key):
        raise FieldError(HEADER, "must be 1 to 255 printable ASCII characters")
    target = f"{request.method} {request.scope['path']!a} {request.scope['query_string']!a}\n"
    digest = sha256(target.encode() + await request.body()).hexdigest()
    caller = request.state.caller
    owned = {"subject": caller.subject, "key": key}
    async with runtime.write() as tx:
        await tx.lock(f"answer/{owned}")  # a retry that overtakes its first try waits for it
        if first := await tx.row(select(answers).filter_by(**owned)):
            if first["request_digest"] != digest:
                raise Problem.about("idempotency_key_reused", HEADER, "was already used for another request")
            return json_response(zlib.decompress(first["deflated_answer"]), status, {"Idempotent-Replayed": "true"})
        body = (await work(tx)).model_dump_json().encode()
        deflated = zlib.compress(body, 1)
        has_cancelled = request.method == "DELETE" and tx.events  # which must work at every limit
        if not has_cancelled:
            await KEPT_ANSWERS.use(tx, caller.entity or caller.subject, math.ceil(len(deflated) / 1024))
        kept = {"request_digest": digest, "deflated_answer": deflated, "answered_at": datetime.now(UTC)}
        tx.append(answers, owned | kept)
    return json_response(body, status)


async def write_or_preview(
    runtime: Runtime, request: Request, work: Callable[[Transaction], Awaitable[BaseModel]], status: int = 200
) -> Response:
    """With `?dry_run=true` the work is rolled back, and the status is 200."""
    try:
        is_dry_run = any(map(_FLAG.validate_python, request.query_params.getlist("dry_run")))
    except ValidationError:
        raise FieldError("dry_run", "must be true or false") from None
    if not is_dry_run:
        return await write_once(runtime, request, work, status)
    async with runtime.dry_run() as tx:
        return json_response((await work(tx)).model_dump_json().encode(), 200)


def json_response(body: bytes, status: int, headers: dict[str, str] | None = None) -> Response:
    return Response(body, status, headers, "application/json")


async def forget_old_answers(runtime: Runtime) -> None:
    async def forget() -> None:
        async with runtime.write() as tx:
            await tx.execute(delete(answers).where(answers.c.answered_at < datetime.now(UTC) - KEPT))

    await runtime.repeat(forget, idle_s=60)
