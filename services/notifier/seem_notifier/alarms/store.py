"""Raising, acknowledging and clearing alarms, and telling the operators' feed."""

import time
from collections.abc import Iterable
from datetime import datetime
from hashlib import blake2b
from typing import cast

from pydantic import BaseModel, ConfigDict, Field, computed_field
from sqlalchemy import delete, select

from seem_common.auth.tokens import Role
from seem_common.db.database import Session
from seem_common.observability.findings import Finding
from seem_common.runtime import Transaction
from seem_notifier.alarms.remedies import REMEDIES
from seem_notifier.audiences import of_role
from seem_notifier.feed import Notification, notify
from seem_notifier.payloads import AlarmPayload
from seem_notifier.tables import alarms

CLEARED_AFTER_S = 15.0
"""So that a condition which comes and goes, or which two replicas see differently, is announced once."""
Findings = Iterable[tuple[str, Finding]]


class Alarm(BaseModel):
    model_config = ConfigDict(frozen=True)

    id: str
    service: str
    name: str
    subject: str = Field(description="Such as a provider or a job. Often empty.")
    cause: str
    clears_itself: bool = Field(
        description="If not, it tells of something that happened, and stays until acknowledged."
    )
    raised_at: datetime
    acknowledged_at: datetime | None = None
    acknowledged_by: str | None = None
    seen_s: float = Field(default=0, exclude=True)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def remedy(self) -> str:
        return cast(dict[str, str], REMEDIES).get(self.name, "Read the service's log.")

    @property
    def is_over(self) -> bool:
        return not self.clears_itself and self.acknowledged_at is not None


async def read_stored(session: Session) -> dict[str, Alarm]:
    return {row["id"]: Alarm.model_validate(row) for row in await session.rows(select(alarms))}


def current(stored: dict[str, Alarm], findings: Findings, now: datetime) -> dict[str, Alarm]:
    """The conditions that hold, and the latest alert of each kind."""
    result = {id_: each for id_, each in stored.items() if not each.clears_itself}
    for service, finding in findings:
        id_ = blake2b(f"{service} {finding.name} {finding.subject}".encode(), digest_size=8).hexdigest()
        old, seen_s = result.get(id_) or stored.get(id_), finding.happened_s or time.time()
        if old and finding.happened_s and finding.happened_s <= old.seen_s:
            continue
        if old is None or old.is_over:
            facts = finding.model_dump(exclude={"happened_s"})
            old = Alarm(**facts, id=id_, service=service, clears_itself=not finding.happened_s, raised_at=now)
        result[id_] = old.model_copy(update={"cause": finding.cause or _in_words(finding.name), "seen_s": seen_s})
    return result


def _in_words(name: str) -> str:
    return f"{name.replace('_', ' ').capitalize()}."


async def record(tx: Transaction, findings: Findings) -> dict[str, Alarm]:
    """Store what has changed, announce it, and return the current alarms."""
    await tx.lock("alarms")
    stored = await read_stored(tx)
    latest = current(stored, findings, tx.now)
    for id_, alarm in latest.items():
        if id_ not in stored or (stored[id_].is_over and not alarm.is_over):
            announce(tx, "alarm.raised", alarm)
    await store(tx, [alarm for id_, alarm in latest.items() if alarm != stored.get(id_)])
    for id_, alarm in stored.items():
        if id_ not in latest and alarm.seen_s < time.time() - CLEARED_AFTER_S:
            await tx.execute(delete(alarms).filter_by(id=id_))
            announce(tx, "alarm.cleared", alarm)
    return latest


async def store(tx: Transaction, changed: list[Alarm]) -> None:
    await tx.upsert(alarms, [{name: getattr(each, name) for name in Alarm.model_fields} for each in changed])


def announce(tx: Transaction, type_: str, alarm: Alarm) -> None:
    key, data = f"{alarm.id} {alarm.seen_s}", AlarmPayload.model_validate(alarm)
    notify(tx, [Notification(of_role(Role.OPERATOR), type_, key, data, is_urgent=True)])
