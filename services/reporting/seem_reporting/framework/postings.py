"""Stored postings. One is never changed: a correction is a new revision."""

import zlib
from collections.abc import AsyncGenerator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from hashlib import file_digest, sha256
from tempfile import TemporaryFile
from typing import IO, Any

from pydantic import BaseModel, Field
from pydantic_core import from_json, to_json
from sqlalchemy import ColumnElement, insert, select, update

from seem_common.bus.envelope import Event
from seem_common.db.database import Session
from seem_common.db.keyset import scan
from seem_common.events.postings import ArchivePosted
from seem_common.http.routes import API_PREFIX
from seem_common.runtime import Runtime, Transaction
from seem_market.intervals import market_day
from seem_market.postings import Period
from seem_reporting.framework.archives import write_archive
from seem_reporting.framework.columns import Column, Row, from_plain, to_plain
from seem_reporting.framework.corrections import recheck_if_changed
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.ordering import BATCH_ROWS, Batches
from seem_reporting.framework.query import rows_by_key
from seem_reporting.read_models.late_changes import changes_to
from seem_reporting.tables import posting_parts, postings

_POSTED_COLUMNS = (Column("revision", "Revision", "integer"), Column("posted_at", "Posted", "time"))
_ARCHIVE_PART_BYTES = 2**20
_PARTS_AT_ONCE = 16
_OF_POSTING = ("report", "period_start", "revision")


class Posting(BaseModel):
    report: str
    period_start: datetime
    period_end: datetime
    revision: int
    is_latest: bool
    due_at: datetime
    posted_at: datetime
    reason: str | None = Field(description="Why it was corrected. Null in the first revision.")
    row_count: int
    rows_sha256: str
    archive_sha256: str | None = Field(description="Of the file that `format=zip` gives.")


@dataclass(frozen=True)
class _Draft:
    """Its parts wait in a file, so that a long posting takes neither much memory nor a long transaction."""

    file: IO[bytes]
    parts: Sequence[Mapping[str, Any]]
    summary: Mapping[str, Any]
    events: Sequence[Event]

    def rows(self) -> Iterator[dict[str, Any]]:
        self.file.seek(0)
        for number, part in enumerate(self.parts):
            kept = {"is_archive": part["is_archive"], "last_time": part["last_time"]}
            yield {"number": number, "body": self.file.read(part["size"]), **kept}


async def post(runtime: Runtime, report: Report, period: Period, reason: str | None) -> Posting:
    """Make the period's first revision. With a reason, make a further one if the rows would now differ."""
    async with runtime.read() as session:
        changes = int(await session.value(select(changes_to(*period))))
    with TemporaryFile() as file:
        draft = await _draft(report, Reading(runtime, period), file)
        async with runtime.write() as tx:
            await tx.lock(f"posting/{report.name}")
            of_period = {"report": report.name, "period_start": period.start, "is_latest": True}
            latest = await tx.row(select(postings).filter_by(**of_period))
            # Another replica may have been quicker, with the same records or newer ones.
            if latest and (reason is None or latest["changes_seen"] > changes):
                return Posting.model_validate(latest)
            tx.defer(recheck_if_changed, [(period, changes)])
            is_same = latest is not None and latest["rows_sha256"] == draft.summary["rows_sha256"]
            await tx.execute(update(postings).filter_by(**of_period).values(changes_seen=changes, is_latest=is_same))
            if is_same:
                return Posting.model_validate(latest)
            posting = Posting(
                **of_period,
                **draft.summary,
                period_end=period.end,
                revision=latest["revision"] + 1 if latest else 1,
                due_at=report.schedule.due_at(period),
                posted_at=tx.now,
                reason=reason if latest else None,
            )
            await _store(tx, posting, draft, changes)
            if posting.due_at <= tx.now:
                tx.publish(*draft.events)
                if posting.archive_sha256:
                    tx.publish(ArchivePosted(**vars(posting), path=_archive_path(posting)))
    return posting


def _archive_path(posting: Posting) -> str:
    which = f"date={market_day(posting.period_start)}&revision={posting.revision}"
    return f"{API_PREFIX}/reports/{posting.report}?{which}&format=zip"


async def _store(tx: Transaction, posting: Posting, draft: _Draft, changes: int) -> None:
    await tx.execute(insert(postings).values(**posting.model_dump(), changes_seen=changes))
    for row in draft.rows():
        await tx.execute(insert(posting_parts).values(posting.model_dump(include=set(_OF_POSTING)) | row))


async def _draft(report: Report, reading: Reading, file: IO[bytes]) -> _Draft:
    parts: list[dict[str, Any]] = []
    events: list[Event] = []
    digest, row_count, archive_sha256 = sha256(), 0, None

    def add(rows: Sequence[Row]) -> None:
        if report.event_of:
            events.extend(filter(None, map(report.event_of, rows)))
        plain = [[to_plain(each, row[each.name]) for each in report.columns] for row in rows]
        digest.update(b"".join(map(to_json, plain)))
        body = zlib.compress(to_json({"columns": list(report.column), "rows": plain}))
        last = rows[-1][report.key[0]]
        parts.append(
            {"size": file.write(body), "is_archive": False, "last_time": last if type(last) is datetime else None}
        )

    waiting: list[Row] = []
    if report.archive:
        waiting = await write_archive(report, reading, file)
        size = file.tell()
        file.seek(0)
        archive_sha256 = file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        sizes = (min(_ARCHIVE_PART_BYTES, size - start) for start in range(0, size, _ARCHIVE_PART_BYTES))
        parts += ({"size": each, "is_archive": True, "last_time": None} for each in sizes)
    else:
        async for batch in rows_by_key(report, reading):
            waiting += batch
            if len(waiting) >= BATCH_ROWS:
                add(waiting)
                row_count, waiting = row_count + len(waiting), []
    if waiting:
        add(waiting)
    summary = {"row_count": row_count + len(waiting), "rows_sha256": digest.hexdigest()}
    return _Draft(file, parts, summary | {"archive_sha256": archive_sha256}, events)


def visible(report: Report, now: datetime, period: Period | None = None) -> list[ColumnElement[bool]]:
    """The report's postings that touch a period. Even one that was stored too soon stays hidden until it is due."""
    found = [postings.c.report == report.name, postings.c.due_at <= now]
    if period:
        first = report.schedule.period_of(period.start).start
        found += [postings.c.period_start >= first, postings.c.period_start < period.end]
    return found


def of_revision(revision: int | None) -> ColumnElement[bool]:
    return postings.c.revision == revision if revision else postings.c.is_latest


async def latest_posting(session: Session, *conditions: ColumnElement[bool]) -> Posting | None:
    row = await session.row(select(postings).where(*conditions).order_by(postings.c.period_start.desc()).limit(1))
    return Posting.model_validate(row) if row else None


def as_posted(report: Report, revision: int | None = None) -> Report:
    """The report as its readers get it."""
    if report.posting is None:
        return report
    return replace(
        report,
        columns=(*report.columns, *_POSTED_COLUMNS),
        rows=lambda reading: _posted_rows(report, reading, revision),
    )


async def _posted_rows(report: Report, reading: Reading, revision: int | None) -> Batches:
    of_same = [posting_parts.c[name] == postings.c[name] for name in _OF_POSTING]
    query = select(posting_parts, postings.c.posted_at).where(*of_same, ~posting_parts.c.is_archive)
    query = query.where(*visible(report, await reading.runtime.clock.now(), reading.period), of_revision(revision))
    by_interval = report.key[0] == "interval_start"  # then a range picks rows, and not only whole postings
    if earliest := reading.remaining.start if by_interval else reading.resume_at:
        query = query.where(posting_parts.c.last_time >= earliest)
    key = [posting_parts.c.period_start, posting_parts.c.number]
    async for parts in scan(reading.runtime, query, key, _PARTS_AT_ONCE):
        for part in parts:
            rows = _unpacked(report, part["body"], {each.name: part[each.name] for each in _POSTED_COLUMNS})
            if not by_interval:
                yield rows
            elif rows[0]["interval_start"] < reading.period.end:
                yield [row for row in rows if reading.period.start <= row["interval_start"] < reading.period.end]
            else:
                return


def _unpacked(report: Report, body: bytes, posted: Mapping[str, Any]) -> list[Row]:
    """A column that the report has gained since is empty."""
    stored = from_json(zlib.decompress(body))
    kept = [(n, report.column[name]) for n, name in enumerate(stored["columns"]) if name in report.column]
    blank = dict.fromkeys(report.column) | dict(posted)
    return [blank | {each.name: from_plain(each, row[n]) for n, each in kept} for row in stored["rows"]]


async def archive_bytes(runtime: Runtime, posting: Posting) -> AsyncGenerator[bytes, None]:
    query = select(posting_parts).filter_by(**posting.model_dump(include=set(_OF_POSTING)), is_archive=True)
    async for parts in scan(runtime, query, [posting_parts.c.number], size=1):
        yield parts[0]["body"]
