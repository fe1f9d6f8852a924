"""Several reports as CSV files in one zip, with a manifest and checksums. The same rows give the same bytes."""

import json
from datetime import datetime
from hashlib import sha256
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from seem_market.intervals import MARKET_ZONE
from seem_reporting.framework.columns import Column, Row, central_text, count
from seem_reporting.framework.definition import Reading, Report
from seem_reporting.framework.exports import as_csv
from seem_reporting.framework.ordering import Batches
from seem_reporting.framework.query import rows_by_key

FILE_COLUMNS = (
    Column("period_start", "Period start", "time"),
    Column("period_end", "Period end", "time"),
    Column("file", "File"),
    Column("contents", "Contents"),
    count("row_count", "Rows"),
    count("bytes", "Size", "bytes"),
    Column("sha256", "SHA-256"),
)
FILE_KEY = ("period_start", "file")
"""The columns and the key of a report that is an archive."""


async def write_archive(report: Report, reading: Reading, file: IO[bytes]) -> list[Row]:
    """Returns a row for each CSV file."""
    period = {"period_start": reading.period.start, "period_end": reading.period.end}
    with ZipFile(file, "w") as archive:
        listed = [await _write_member(archive, each, reading) for each in report.archive]
        described = [
            entry | {"columns": [{"name": c.name, "title": c.title, "unit": c.unit} for c in member.columns]}
            for entry, member in zip(listed, report.archive, strict=True)
        ]
        about = {"report": report.name, **{name: central_text(time) for name, time in period.items()}}
        manifest = json.dumps({**about, "files": described}, indent=2).encode()
        sums = {each["file"]: each["sha256"] for each in listed} | {"manifest.json": sha256(manifest).hexdigest()}
        archive.writestr(_entry("manifest.json", reading.period.end), manifest)
        archive.writestr(
            _entry("SHA256SUMS", reading.period.end), "".join(f"{digest}  {name}\n" for name, digest in sums.items())
        )
    return sorted((period | each for each in listed), key=lambda row: row["file"])


async def _write_member(archive: ZipFile, member: Report, reading: Reading) -> dict[str, Any]:
    listed: dict[str, Any] = {"file": f"{member.name}.csv", "contents": member.description, "row_count": 0, "bytes": 0}

    async def counted() -> Batches:
        async for batch in rows_by_key(member, reading):
            listed["row_count"] += len(batch)
            yield batch

    digest = sha256()
    with archive.open(_entry(listed["file"], reading.period.end), "w", force_zip64=True) as file:
        async for chunk in as_csv(member.columns, counted()):
            listed["bytes"] += file.write(chunk)
            digest.update(chunk)
    return listed | {"sha256": digest.hexdigest()}


def _entry(name: str, dated: datetime) -> ZipInfo:
    entry = ZipInfo(name, dated.astimezone(MARKET_ZONE).timetuple()[:6])
    entry.compress_type, entry.external_attr = ZIP_DEFLATED, 0o644 << 16
    return entry
