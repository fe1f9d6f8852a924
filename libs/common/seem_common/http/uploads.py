"""Routes that take a spreadsheet as their body, and those that give one."""

import asyncio
import re
import sys
from collections.abc import AsyncIterator, Callable, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any, Generic, Literal, TypeVar

from fastapi import Request, Response
from pydantic import BaseModel, Field

from seem_common.http.problems import Problem
from seem_common.http.routes import NOT_CACHED, raw_body
from seem_common.sheets.errors import CellError, FileTooLargeError
from seem_common.sheets.headings import Layout
from seem_common.sheets.notes import Notes, Skipped
from seem_common.sheets.reader import Sheet, read_sheet
from seem_common.sheets.rows import Row
from seem_common.sheets.times import zone_of
from seem_common.sheets.writer import Choices, Rows, write_csv, write_xlsx
from seem_common.sheets.zones import read_zone
from seem_market.intervals import MARKET_ZONE
from seem_market.values import Code, FieldError, Remark, Value, shown

_Item = TypeVar("_Item")

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
TAKES_A_FILE = raw_body("text/csv", XLSX)
GIVES_A_FILE: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {"text/csv": {}, XLSX: {}}}}}
MOST_ERRORS = 100
_MOST_WAITING = 20
_THREAD_TURN_S = 0.0002
# As the market's refusals write a time. One in quotes is the user's own text.
_TIME_IN_A_CAUSE = re.compile(r"(?<!['\"])\b(2\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::[\d.]+)?)(?:\+00:00| (C[SD]T))")


class UploadQuery(Value):
    dry_run: bool = Field(default=False, description="Check the file and show what it holds, but store nothing.")
    sheet: Code | None = Field(default=None, description="Needed only if several sheets have the columns.")
    ignore: list[Remark] = Field(default=[], max_length=200, description="Headings of columns to leave unread.")


class FileQuery(Value):
    format: Literal["csv", "xlsx"] = "csv"


class UploadAnswer(BaseModel):
    """What every upload says about the file itself."""

    dry_run: bool
    ignored_columns: list[str]
    sheet: str | None = Field(default=None, description="The sheet that was read. Null for CSV.")
    sheets_not_read: list[str] = []
    skipped_rows: list[int] = Field(default=[], description="Rows of which nothing was stored.")
    skipped: list[Skipped] = Field(default=[], description="Why each was skipped, with the parts of other rows.")
    warnings: list[str] = []


@dataclass(frozen=True)
class Upload(Generic[_Item]):
    items: dict[int, _Item]  # by row number
    errors: list[CellError]
    ignored_columns: list[str]
    sheet: Sheet = field(default_factory=lambda: Sheet([], frozenset(), []))
    layout: Layout | None = None

    @property
    def notes(self) -> Notes:
        return self.sheet.notes

    def answer(self, *, dry_run: bool) -> dict[str, Any]:
        """The fields of an `UploadAnswer`."""
        skipped = sorted(self.notes.skipped, key=lambda each: each.row)
        whole_rows = [each.row for each in skipped if each.column is None]
        if set(whole_rows) >= self.items.keys():
            self.notes.warnings.add("Every row of the file was skipped.")
        return {
            "dry_run": dry_run,
            "ignored_columns": self.ignored_columns,
            "sheet": self.sheet.name,
            "sheets_not_read": self.sheet.other_sheets,
            "skipped_rows": whole_rows,
            "skipped": skipped,
            "warnings": self.notes.warnings.texts(),
        }

    def refusal(self, errors: Sequence[CellError], code: str = "invalid_file") -> Problem:
        """Each fault once, with its times in the zone of its row."""
        rows = {row.number: row for row in self.sheet.rows}
        distinct = {(each.row, each.column, each.cause): each for each in errors}.values()
        first = sorted(distinct, key=lambda error: error.row)[:MOST_ERRORS]
        problem = bad_file([self._in_own_zone(each, rows) for each in first], code)
        if self.sheet.other_sheets:
            others = ", ".join(map(shown, self.sheet.other_sheets[:5]))
            problem.detail += f" (The sheet {shown(self.sheet.name)} was read, and not {others}.)"
        return problem

    def _in_own_zone(self, error: CellError, rows: Mapping[int, Row]) -> CellError:
        zone: tzinfo = MARKET_ZONE
        if self.layout and self.layout.span and error.row in rows:
            zone = zone_of(rows[error.row], self.layout.span[0])

        def local(found: re.Match[str]) -> str:
            moment = datetime.fromisoformat(found[1]).replace(tzinfo=read_zone(found[2] or "UTC")).astimezone(zone)
            return f"{moment:%Y-%m-%d %H:%M:%S %Z}" if moment.second else f"{moment:%Y-%m-%d %H:%M %Z}"

        return CellError(error.row, error.column, _TIME_IN_A_CAUSE.sub(local, error.cause))


@contextmanager
def _short_thread_turns() -> Iterator[None]:
    """A busy thread keeps the interpreter for 5 ms at a time, and another's order needs it back hundreds of times."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_THREAD_TURN_S)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)


@asynccontextmanager
async def _file_turn(request: Request) -> AsyncIterator[None]:
    """One file at a time in each process, so that files cannot crowd out a gate."""
    state = request.app.state
    if state.uploads_waiting >= _MOST_WAITING:
        raise Problem("unavailable", "Too many files are waiting. Try again.", headers={"Retry-After": "2"})
    state.uploads_waiting += 1
    try:
        async with state.upload_turn:
            with _short_thread_turns():
                yield
    finally:
        state.uploads_waiting -= 1


async def read_upload(
    request: Request, layout: Layout, sheet: str | None, read_row: Callable[[Row], _Item], ignore: Sequence[str] = ()
) -> Upload[_Item]:
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Problem("unsupported_media_type", "Send the file itself as the body, as with `curl --data-binary @FILE`.")
    data = await request.body()
    try:
        async with _file_turn(request):
            return await asyncio.to_thread(read_file, data, layout, read_row, sheet, ignore)
    except FieldError as error:
        code = "file_too_large" if isinstance(error, FileTooLargeError) else "invalid_file"
        raise Problem.listing(code, error.faults if isinstance(error, CellError) else [error]) from None


def read_file(
    data: bytes, layout: Layout, read_row: Callable[[Row], _Item], sheet: str | None = None, ignore: Sequence[str] = ()
) -> Upload[_Item]:
    """Raises FieldError for a fault in the file as a whole. Its rows' faults are in the result."""
    table = read_sheet(data, layout, sheet, ignore)
    upload = Upload[_Item]({}, [], table.ignored_columns, table, layout)
    for row in table.rows:
        try:
            upload.items[row.number] = read_row(row)
        except CellError as error:
            upload.errors.extend(error.faults)
            if len(upload.errors) >= MOST_ERRORS:
                break
    return upload


def bad_file(errors: Sequence[CellError], code: str = "invalid_file") -> Problem:
    return Problem.listing(code, sorted(errors, key=lambda error: error.row)[:MOST_ERRORS])


@dataclass(frozen=True)
class Form:
    """The columns of an upload's template and of its export."""

    name: str
    layout: Layout
    columns: Sequence[str]

    async def download(
        self, request: Request, query: FileQuery, choices: Choices, rows: Rows | None = None
    ) -> Response:
        """Without rows, it is the template."""
        if len(rows or ()) > self.layout.most_rows:
            detail = (
                f"There are over {self.layout.most_rows:,} rows, which is more than an upload takes. Ask for fewer."
            )
            raise Problem("limit_reached", detail)
        async with _file_turn(request):
            if query.format == "csv":
                content = await asyncio.to_thread(write_csv, self.columns, rows or ())
            else:
                content = await asyncio.to_thread(write_xlsx, self.name, self.layout, self.columns, rows or (), choices)
        name = f"{self.name}{'-template' if rows is None else ''}.{query.format}"
        headers = {"Content-Disposition": f'attachment; filename="{name}"', **NOT_CACHED}
        return Response(content, headers=headers, media_type="text/csv" if query.format == "csv" else XLSX)
