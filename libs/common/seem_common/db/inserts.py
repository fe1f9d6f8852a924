"""Inserts of many rows that may meet a conflict. Building one costs more than running it, so each is built once."""

from collections.abc import Mapping, Sequence
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import Dialect, Executable, Table, TypeDecorator, bindparam, cast, func, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.types import NullType

_ANY_DIALECT = Dialect()


def require_columns(table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """SQLAlchemy would leave out a value that has no column, and say nothing."""
    names = _column_names(table)
    for row in rows:
        if not names.issuperset(row):
            raise KeyError(f"The table {table.name} has no column {', '.join(sorted(row.keys() - names))}")


@cache
def _column_names(table: Table) -> frozenset[str]:
    return frozenset(table.c.keys())


class Shape(NamedTuple):
    """On PostgreSQL each column goes as one array, so that one prepared statement serves any number of rows."""

    on_postgresql: bool
    table: Table
    names: tuple[str, ...]
    alike: tuple[str, ...] = ()

    def statement(self) -> postgresql.Insert | sqlite.Insert:
        if not self.on_postgresql:
            return sqlite.insert(self.table)
        varied = [name for name in self.names if name not in self.alike]
        # The parameters have no type, or SQLAlchemy would visit each value again.
        arrays = (cast(bindparam(f"v_{n}", type_=NullType()), postgresql.ARRAY(self.table.c[n].type)) for n in varied)
        rows = func.unnest(*arrays).table_valued(*varied).render_derived()
        constants = (bindparam(f"v_{name}", type_=self.table.c[name].type) for name in self.alike)
        return postgresql.insert(self.table).from_select([*varied, *self.alike], select(rows, *constants))

    def parameters(self, rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Any] | Sequence[Mapping[str, Any]]:
        require_columns(self.table, rows)
        if not self.on_postgresql:
            return [{name: row[name] for name in self.names} for row in rows]
        return {f"v_{name}": rows[0][name] if name in self.alike else self._array(name, rows) for name in self.names}

    def _array(self, name: str, rows: Sequence[Mapping[str, Any]]) -> list[Any]:
        values, kind = map(itemgetter(name), rows), self.table.c[name].type
        if isinstance(kind, TypeDecorator):
            return [None if value is None else kind.process_bind_param(value, _ANY_DIALECT) for value in values]
        return list(values)


@cache
def insert_new(shape: Shape) -> Executable:
    return shape.statement().on_conflict_do_nothing().returning(next(iter(shape.table.primary_key)))


@cache
def upsert(shape: Shape, if_greater: str | None) -> Executable:
    insert, table = shape.statement(), shape.table
    return insert.on_conflict_do_update(
        index_elements=list(table.primary_key),
        set_={name: insert.excluded[name] for name in shape.names if not table.c[name].primary_key},
        where=insert.excluded[if_greater] > table.c[if_greater] if if_greater else None,
    )


@cache
def add_to(shape: Shape, column: str) -> Executable:
    insert, table = shape.statement(), shape.table
    total = {column: table.c[column] + insert.excluded[column]}
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=total).returning(table)
