"""Sorting and paging in bounded memory."""

import asyncio
import heapq
import json
import pickle
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from tempfile import TemporaryFile
from typing import IO, Any

from seem_market.values import FieldError
from seem_reporting.framework.columns import READERS, Column, Row, to_plain

Batches = AsyncIterator[Sequence[Row]]

BATCH_ROWS = 1000
RUN_ROWS = 8000  # sorted in memory at once
_READ_BACK_ROWS = 20
_FILLED, _EMPTY = 0, 1  # the order in which cells sort


@dataclass(frozen=True, slots=True)
class _Downward:
    value: Any

    def __lt__(self, other: "_Downward") -> bool:
        return bool(other.value < self.value)


class SortOrder:
    """An order in which no two rows tie. Empty cells come last, whichever way a column goes."""

    def __init__(self, columns: Sequence[tuple[Column, bool]]) -> None:
        self._columns = [column for column, _ in columns]
        self._names = [(column.name, is_downward) for column, is_downward in columns]

    def place(self, row: Row) -> list[tuple[Any, ...]]:
        place: list[tuple[Any, ...]] = []
        for name, is_downward in self._names:
            value = row[name]
            if value is None:
                place.append((_EMPTY,))
            elif is_downward:
                place.append((_FILLED, _Downward(value)))
            else:
                place.append((_FILLED, value))
        return place

    def cursor(self, row: Row) -> str:
        values = {each.name: to_plain(each, row[each.name]) for each in self._columns}
        return urlsafe_b64encode(json.dumps(values, ensure_ascii=False).encode()).decode().rstrip("=")

    def last_row(self, cursor: str) -> Row:
        try:
            values = json.loads(urlsafe_b64decode(cursor + "=="))
            if list(values) != [each.name for each in self._columns]:
                raise ValueError
            return {
                each.name: None if values[each.name] is None else READERS[each.kind](str(values[each.name]))
                for each in self._columns
            }
        except (ValueError, TypeError, RecursionError):
            raise FieldError("cursor", "is not a `next` value from this report, sorted this way") from None


async def first_rows(batches: Batches, order: SortOrder, after: Row | None, count: int, *, in_order: bool) -> list[Row]:
    """The first `count` rows past `after`. If the batches are in order, it reads no further than it must."""
    floor = None if after is None else order.place(after)
    best: list[tuple[Any, Row]] = []
    async for batch in batches:
        placed = ((order.place(row), row) for row in batch)
        best += (each for each in placed if floor is None or floor < each[0])
        if len(best) >= (count if in_order else 2 * count):
            best = heapq.nsmallest(count, best, key=lambda each: each[0])
            if in_order:
                break
    return [row for _, row in sorted(best, key=lambda each: each[0])[:count]]


def in_batches(rows: Iterator[Row], size: int = BATCH_ROWS) -> Iterator[list[Row]]:
    while batch := list(islice(rows, size)):
        yield batch


async def all_sorted(batches: Batches, order: SortOrder) -> Batches:
    """Sorted runs go to one temporary file, and are merged from there."""
    with TemporaryFile() as file:
        runs: list[Iterator[Row]] = []
        rows: list[Row] = []
        async for batch in batches:
            rows += batch
            if len(rows) >= RUN_ROWS:
                runs.append(_read_run(file, file.tell()))
                await asyncio.to_thread(_write_run, file, rows, order)
                rows = []
        await asyncio.to_thread(rows.sort, key=order.place)
        for batch in in_batches(heapq.merge(*runs, rows, key=order.place)):
            yield batch
            await asyncio.sleep(0)


def _write_run(file: IO[bytes], rows: list[Row], order: SortOrder) -> None:
    for batch in in_batches(iter(sorted(rows, key=order.place)), _READ_BACK_ROWS):
        pickle.dump(batch, file)
    pickle.dump([], file)


def _read_run(file: IO[bytes], position: int) -> Iterator[Row]:
    file.seek(position)
    while batch := pickle.load(file):  # our own unnamed file
        position = file.tell()
        yield from batch
        file.seek(position)
