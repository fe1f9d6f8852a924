"""A service's audit log: who changed what, and when. Orders, profiles, ATC and losses keep their own histories."""

import json
from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field
from pydantic_core import to_json
from sqlalchemy import Column, MetaData, RowMapping, Table, Text

from seem_common.auth.limits import count_change
from seem_common.auth.tokens import Caller
from seem_common.db.columns import RowNumber, UtcTime
from seem_common.db.schema import COMMON_MIGRATIONS, TableSet
from seem_common.runtime import Transaction

_metadata = MetaData()
audit_log = Table(
    "trail",
    _metadata,
    Column("number", RowNumber, primary_key=True),
    Column("changed_at", UtcTime, nullable=False),
    Column("changed_by", Text, nullable=False),
    Column("changed_by_entity", Text),
    Column("entity", Text, index=True),
    Column("action", Text, nullable=False),
    Column("target", Text, nullable=False),
    Column("details", Text, nullable=False),
)
AUDIT_LOG_TABLES = TableSet("trail", _metadata, COMMON_MIGRATIONS / "trail")


class AuditLogEntry(BaseModel):
    number: int
    changed_at: datetime
    changed_by: str
    changed_by_entity: str | None
    entity: str | None = Field(description="Whose record it is. An agent's change shows its principal here.")
    action: str
    target: str
    details: dict[str, Any]

    @classmethod
    def from_row(cls, row: RowMapping) -> Self:
        return cls.model_validate({**row, "details": json.loads(row["details"])})


def record(tx: Transaction, by: Caller, entity: str | None, action: str, target: str, /, **details: object) -> None:
    """`details` must hold no secrets, orders or prices: a security administrator reads them.

    The entry counts towards the caller's changes for the day. Past that limit the transaction is refused as it ends.
    """
    record_uncounted(tx, by, entity, action, target, **details)
    tx.defer(_count_changes, [by])


def record_uncounted(
    tx: Transaction, by: Caller, entity: str | None, action: str, target: str, /, **details: object
) -> None:
    """For taking access away, which must work at the limit too. It can be done only once to each thing granted."""
    who = {"changed_at": tx.now, "changed_by": by.subject, "changed_by_entity": by.entity}
    tx.append(
        audit_log, {**who, "entity": entity, "action": action, "target": target, "details": to_json(details).decode()}
    )


async def _count_changes(tx: Transaction, callers: list[Caller]) -> None:
    for caller in callers:
        await count_change(tx, caller)
