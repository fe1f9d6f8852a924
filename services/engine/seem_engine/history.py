"""Reads stored outcomes together with what their digests say of them."""

import asyncio
import secrets
from datetime import datetime

from pydantic import Field
from sqlalchemy import RowMapping, func, select

from seem_common.events.engine import HistoryEdited
from seem_common.http.problems import Problem
from seem_common.observability.telemetry import alert
from seem_common.runtime import Runtime
from seem_engine.chain import Link, row_faults
from seem_engine.study.models import Record
from seem_engine.tables import outcomes

_SWEEP_LINKS = 50
_SWEEP_EVERY_S = 60.0
_PLACE = select(outcomes.c.digest, outcomes.c.previous_digest, outcomes.c.signature)


class CheckedLink(Link):
    faults: list[str] = Field(description="Empty unless the stored record has been changed.")


async def stored_row(runtime: Runtime, start: datetime) -> RowMapping:
    async with runtime.read() as session:
        row = await session.row(select(outcomes).where(outcomes.c.interval_start == start))
    if row is None:
        raise Problem("not_found", f"The interval {start.isoformat()} has no outcome.")
    return row


async def _faults(runtime: Runtime, row: RowMapping) -> list[str]:
    async with runtime.read() as session:
        before = await session.row(_PLACE.filter_by(sequence=row["sequence"] - 1))
        after = await session.row(_PLACE.filter_by(sequence=row["sequence"] + 1))
    faults = await asyncio.to_thread(list, row_faults(row, before["digest"] if before else None))
    if before and before["signature"] and not row["signature"]:
        faults.append("it is not signed, and the outcome before it is")
    if after and after["previous_digest"] != row["digest"]:
        faults.append("the outcome after it followed another")
    return faults


async def checked_link(runtime: Runtime, start: datetime) -> CheckedLink:
    row = await stored_row(runtime, start)
    return CheckedLink(**vars(Link.from_row(row)), faults=await _faults(runtime, row))


async def read_record(runtime: Runtime, start: datetime) -> Record:
    row = await stored_row(runtime, start)
    if row["case_document"] is None and row["case_digest"] is None:
        why = "the market had no map" if row["outcome"] == "cleared" else f"it was {row['outcome']}"
        raise Problem("wrong_state", f"The interval {start.isoformat()} has no case, since {why}.")
    faults = tuple(await _faults(runtime, row))
    case, result = row["case_document"] or "", row["result_document"]
    return Record(link=Link.from_row(row), case=case, result=result, faults=faults, solve_s=row["solve_s"])


async def watch_history(runtime: Runtime) -> None:
    """Goes round the whole chain, a little at a time. It starts anywhere, so that restarts leave no part unread."""
    after: int | None = None
    told: set[tuple[int, tuple[str, ...]]] = set()

    async def sweep() -> None:
        nonlocal after
        async with runtime.read() as session:
            if after is None:
                last = await session.value(select(func.max(outcomes.c.sequence))) or 0
                after = secrets.randbelow(last // _SWEEP_LINKS + 1) * _SWEEP_LINKS
            later = select(outcomes.c.interval_start, outcomes.c.sequence).where(outcomes.c.sequence > after)
            rows = await session.rows(later.order_by(outcomes.c.sequence).limit(_SWEEP_LINKS))
        for row in rows:
            link = await checked_link(runtime, row["interval_start"])
            if (faults := tuple(link.faults)) and (link.sequence, faults) not in told:
                alert("engine", "history_edited", interval_start=link.interval_start)
                async with runtime.write() as tx:
                    tx.publish(HistoryEdited(interval_start=row["interval_start"], faults=faults))
                told.add((link.sequence, faults))
        after = rows[-1]["sequence"] if len(rows) == _SWEEP_LINKS else 0

    await runtime.repeat(sweep, idle_s=_SWEEP_EVERY_S)
