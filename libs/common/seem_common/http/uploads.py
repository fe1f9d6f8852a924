"""Routes that take a spreadsheet as their body."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from fastapi import Request
from pydantic import Field

from seem_common.http.problems import Problem
from seem_common.http.routes import raw_body
from seem_common.sheets.errors import CellError, FileTooLargeError
from seem_common.sheets.reader import Layout, Row, read_sheet
from seem_market.values import Code, FieldError, Value

_Item = TypeVar("_Item")

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
TAKES_A_FILE = raw_body("text/csv", XLSX)
MOST_ERRORS = 100
_MOST_WAITING = 20


class UploadQuery(Value):
    dry_run: bool = Field(default=False, description="Check the file and show what it holds, but store nothing.")
    sheet: Code | None = Field(default=None, description="Needed only if several sheets have the columns.")


@dataclass(frozen=True)
class Upload(Generic[_Item]):
    items: dict[int, _Item]  # by row number
    errors: list[CellError]
    ignored_columns: list[str]


async def read_upload(
    request: Request, layout: Layout, sheet: str | None, read_row: Callable[[Row], _Item]
) -> Upload[_Item]:
    """One file at a time in each process, off the event loop, so that uploads cannot crowd out a gate."""
    if request.headers.get("content-type", "").lower().startswith("multipart/"):
        raise Problem("unsupported_media_type", "Send the file itself as the body, as with `curl --data-binary @FILE`.")
    data, state = await request.body(), request.app.state
    if state.uploads_waiting >= _MOST_WAITING:
        raise Problem("unavailable", "Too many files are waiting. Try again.", headers={"Retry-After": "2"})
    state.uploads_waiting += 1
    try:
        async with state.upload_turn:
            return await asyncio.to_thread(_read, data, layout, sheet, read_row)
    except FieldError as error:
        raise Problem.listing(
            "file_too_large" if isinstance(error, FileTooLargeError) else "invalid_file", [error]
        ) from None
    finally:
        state.uploads_waiting -= 1


def _read(data: bytes, layout: Layout, sheet: str | None, read_row: Callable[[Row], _Item]) -> Upload[_Item]:
    table = read_sheet(data, layout, sheet)
    upload = Upload[_Item]({}, [], table.ignored_columns)
    for row in table.rows:
        try:
            upload.items[row.number] = read_row(row)
        except CellError as error:
            upload.errors.append(error)
            if len(upload.errors) >= MOST_ERRORS:
                break
    return upload


def bad_file(errors: Sequence[CellError], code: str = "invalid_file") -> Problem:
    return Problem.listing(code, sorted(errors, key=lambda error: error.row)[:MOST_ERRORS])
