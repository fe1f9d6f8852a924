"""Lists as pages. A cursor is the key of the last item, so a change to the list skips and repeats nothing."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, Field, TypeAdapter
from sqlalchemy import BigInteger, ColumnElement, Integer, RowMapping, Select, Table, Text, select

from seem_common.db.columns import UtcTime
from seem_common.db.keyset import Key, after
from seem_common.runtime import Runtime
from seem_market.intervals import Instant
from seem_market.values import Code, FieldError, Value

_Item = TypeVar("_Item")

Serial = Annotated[int, Field(ge=1, lt=2**31)]
"""A version or a row number that a client names."""

_READERS: dict[type, TypeAdapter[Any]] = {
    UtcTime: TypeAdapter(Instant),
    Text: TypeAdapter(Code),
    Integer: TypeAdapter(Serial),
    BigInteger: TypeAdapter(Annotated[int, Field(ge=0, lt=2**63)]),
}


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    next: str | None = Field(default=None, description="Send this as `cursor` for the next page. Null on the last.")


class PageQuery(Value):
    limit: int = Field(default=200, ge=1, le=1000)
    cursor: str | None = Field(default=None, max_length=2000)


def where_given(table: Table, **filters: object) -> Select[*tuple[Any, ...]]:
    """The rows that match every filter that is not None. A frozenset matches any of its members."""
    return select(table).where(*conditions(table, **filters))


def conditions(table: Table, **filters: object) -> list[ColumnElement[bool]]:
    return [
        table.c[name].in_(sorted(value)) if isinstance(value, frozenset) else table.c[name] == value
        for name, value in filters.items()
        if value is not None
    ]


async def read_page(
    runtime: Runtime,
    query: Select[*tuple[Any, ...]],
    key: Key,
    page: PageQuery,
    item: Callable[[RowMapping], _Item],
    *,
    descending: bool = False,
) -> Page[_Item]:
    last = _read_cursor(page.cursor, [type(column.type) for column in key])
    async with runtime.read() as session:
        rows = await session.rows(after(query, key, last, descending=descending).limit(page.limit + 1))
    shown = rows[: page.limit]
    cursor = _cursor([shown[-1][column.name] for column in key]) if len(rows) > page.limit else None
    return Page(items=[item(row) for row in shown], next=cursor)


def page_of(items: Sequence[_Item], key: Callable[[_Item], str], page: PageQuery) -> Page[_Item]:
    """A page of a list that is made in memory."""
    last = last_key(page)
    rest = sorted((item for item in items if key(item) > last), key=key)
    shown = rest[: page.limit]
    return Page(items=shown, next=_cursor([key(shown[-1])]) if len(rest) > page.limit else None)


def last_key(page: PageQuery) -> str:
    """Where `page_of` will go on from, so that the items before it need not be made."""
    last = _read_cursor(page.cursor, [Text])
    return str(last[0]) if last else ""


def _cursor(values: Sequence[object]) -> str:
    return urlsafe_b64encode(json.dumps(values, default=datetime.isoformat).encode()).decode().rstrip("=")


def _read_cursor(cursor: str | None, types: Sequence[type]) -> list[Any] | None:
    if cursor is None:
        return None
    try:
        values = json.loads(urlsafe_b64decode(cursor + "=="))
        return [_READERS[kind].validate_python(value) for kind, value in zip(types, values, strict=True)]
    except (ValueError, TypeError, RecursionError):
        raise FieldError("cursor", "is not a `next` value from this list") from None
