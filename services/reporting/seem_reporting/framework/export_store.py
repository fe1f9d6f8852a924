"""Exports that are made in the background. They and their files are in the database, so any replica can serve them."""

import uuid
from collections.abc import AsyncGenerator, Mapping
from datetime import date, datetime, timedelta
from typing import Any, Literal, Self

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, RowMapping, delete, func, insert, select, tuple_

from seem_common.auth.tokens import Caller
from seem_common.db.keyset import scan
from seem_common.http.problems import Problem
from seem_common.http.routes import API_PREFIX
from seem_common.runtime import Runtime
from seem_market.values import shown
from seem_reporting.framework.models import FileFormat
from seem_reporting.framework.selection import Selection
from seem_reporting.tables import export_parts, exports

MOST_UNFINISHED = 5  # for a company
MOST_KEPT = 20  # for an account
KEPT_FOR = timedelta(hours=24)

_PRUNE_EVERY_S = 60.0
_PARTS_PRUNED_AT_ONCE = 32

UNFINISHED = exports.c.status.in_(("queued", "running"))


class Export(BaseModel):
    id: str
    report: str
    format: FileFormat
    first: date = Field(serialization_alias="from")
    last: date = Field(serialization_alias="to")
    status: Literal["queued", "running", "done", "failed"]
    percent: int = Field(description="How far through the range it has read. It is 100 only when it is done.")
    rows_read: int = Field(description="Before filters and groups.")
    size_bytes: int = Field(description="So far.")
    sha256: str | None = Field(description="Of the whole file.")
    error: str | None = Field(description="Why it failed.")
    created_at: datetime
    expires_at: datetime
    file_path: str | None = Field(description="Where to get the file. Null until it is done.")

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> Self:
        selection = Selection.model_validate_json(row["selection"])
        path = f"{API_PREFIX}/reports/{row['report']}/exports/{row['id']}/file" if row["status"] == "done" else None
        return cls.model_validate({**row, "first": selection.first, "last": selection.last, "file_path": path})


def _company(caller: Caller) -> str:
    """Each of the market's own accounts counts as one."""
    return f"entity/{caller.entity}" if caller.entity else caller.subject


def own_exports(caller: Caller, now: datetime) -> list[ColumnElement[bool]]:
    return [exports.c.owner == caller.subject, exports.c.company == _company(caller), exports.c.expires_at > now]


async def queue_export(runtime: Runtime, caller: Caller, selection: Selection, format_: FileFormat) -> Export:
    """The account's oldest finished exports make room for it."""
    async with runtime.write() as tx:
        await tx.lock(f"exports/{_company(caller)}")
        unfinished = select(func.count()).where(UNFINISHED, exports.c.company == _company(caller))
        if await tx.value(unfinished) >= MOST_UNFINISHED:
            detail = f"Your company has {MOST_UNFINISHED} unfinished exports. Wait for one, or delete one."
            raise Problem("limit_reached", detail)
        values = {
            "id": uuid.uuid4().hex,
            "owner": caller.subject,
            "company": _company(caller),
            "report": selection.report_name,
            "format": format_,
            "selection": selection.model_dump_json(),
            "status": "queued",
            "created_at": tx.now,
            "expires_at": tx.now + KEPT_FOR,
        }
        [row] = await tx.rows(insert(exports).values(values).returning(exports))
        newest = select(exports.c.number).filter_by(owner=caller.subject).order_by(exports.c.number.desc())
        await tx.execute(delete(exports).where(exports.c.number.in_(newest.offset(MOST_KEPT)), ~UNFINISHED))
    return Export.of(row)


async def find_export(runtime: Runtime, caller: Caller, report_name: str, id_: str) -> RowMapping:
    own = select(exports).where(*own_exports(caller, await runtime.clock.now()))
    async with runtime.read() as session:
        row = await session.row(own.filter_by(report=report_name, id=id_))
    if row is None:
        raise Problem("not_found", f"You have no export {shown(id_)} of this report. It may have expired.")
    return row


def require_same_access(caller: Caller, selection: Selection) -> None:
    """The file may hold rows that only a role or an agency allowed, which the account has lost since."""
    for granted in ("roles", "participants", "providers", "auction_parties"):
        if not getattr(selection.caller, granted) <= getattr(caller, granted):
            raise Problem("forbidden", "You have lost some access since you asked for this export. Ask for it again.")


async def export_bytes(runtime: Runtime, export: RowMapping) -> AsyncGenerator[bytes, None]:
    sent = 0
    async for [part] in scan(runtime, select(export_parts).filter_by(file=export["file"]), [export_parts.c.number], 1):
        sent += len(part["body"])
        yield part["body"]
    if sent != export["size_bytes"]:
        raise LookupError("The export was deleted while it was being sent.")


async def prune_some(runtime: Runtime) -> bool:
    """Delete expired exports, and some parts of files that no export names. True if more may remain."""
    expired = select(exports.c.number).where(exports.c.expires_at <= await runtime.clock.now())
    named = select(exports.c.number).where(exports.c.file == export_parts.c.file).exists()
    unwanted = select(*export_parts.primary_key).where(~named).limit(_PARTS_PRUNED_AT_ONCE)
    async with runtime.read() as session:
        if not await session.value(select(expired.exists() | unwanted.exists())):
            return False
    async with runtime.write() as tx:
        await tx.lock("prune-exports")
        await tx.execute(delete(exports).where(exports.c.expires_at <= tx.now))
        await tx.execute(delete(export_parts).where(tuple_(*export_parts.primary_key).in_(unwanted.correlate(None))))
    return True


async def prune_exports(runtime: Runtime) -> None:
    await runtime.repeat(lambda: prune_some(runtime), idle_s=_PRUNE_EVERY_S)
