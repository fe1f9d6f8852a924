"""Reading a long query a piece at a time."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Protocol, TypeVar

from pydantic import BaseModel
from sqlalchemy import Column, RowMapping, Select, Table, literal, select, tuple_

from seem_common.db.database import Session

_Event = TypeVar("_Event", bound=BaseModel)

Key = Sequence[Column[Any]]


class Readable(Protocol):
    """A runtime, or a database."""

    def read(self) -> AbstractAsyncContextManager[Session]: ...


def after(
    query: Select[*tuple[Any, ...]], key: Key, last: Sequence[Any] | None, *, descending: bool = False
) -> Select[*tuple[Any, ...]]:
    """The query in the order of a unique key, from just past `last`."""
    if last is not None:
        values = tuple_(*(literal(value, column.type) for column, value in zip(key, last, strict=True)))
        query = query.where(tuple_(*key) < values if descending else tuple_(*key) > values)
    return query.order_by(*(column.desc() if descending else column for column in key))


async def scan(
    runtime: Readable, query: Select[*tuple[Any, ...]], key: Key, size: int
) -> AsyncIterator[Sequence[RowMapping]]:
    """Every row, `size` at a time, with no connection held in between."""
    last = None
    while True:
        async with runtime.read() as session:
            rows = await session.rows(after(query, key, last).limit(size))
        if not rows:
            return
        yield rows
        last = [rows[-1][column.name] for column in key]


async def scan_events(runtime: Readable, kinds: Mapping[Table, type[_Event]]) -> AsyncIterator[_Event]:
    """The events that are stored whole, in each table's `document` column."""
    for table, kind in kinds.items():
        async for rows in scan(runtime, select(table), list(table.primary_key), size=50):
            for row in rows:
                yield kind.model_validate_json(row["document"])
