"""Finding the newest version of each record, at a cost that does not grow with the older ones."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import CTE, Column, ColumnElement, ScalarSelect, Select, and_, func, null, select


def newest_of_each(
    group: Sequence[Column[Any]], order: Sequence[Column[Any]], *conditions: ColumnElement[bool]
) -> Select[*tuple[Any, ...]]:
    """In each group of a table's rows, the last by `order` of those that meet the conditions.

    The table needs an index on the group's columns and then the order's, whose last is unique within a group.
    """
    table, groups = group[0].table, _distinct(group)
    in_group = [column == groups.c[column.name] for column in group]
    last = select(order[-1]).where(*in_group, *conditions).order_by(*(column.desc() for column in order)).limit(1)
    newest = select(groups, last.correlate(groups).scalar_subquery().label(order[-1].name)).cte()
    newest = newest.prefix_with("MATERIALIZED")  # or the planner may turn the join round, and visit every row
    is_newest = [column == newest.c[column.name] for column in (*group, order[-1])]
    return select(table).join(newest, and_(*is_newest))


def _distinct(columns: Sequence[Column[Any]]) -> CTE:
    """A loose index scan, which steps from each group to the next where `DISTINCT` would read every row.

    Its last row is all nulls, which join to nothing.
    """

    def first(column: Column[Any], *conditions: ColumnElement[bool]) -> ScalarSelect[Any]:
        rows = select(column).where(*conditions).order_by(*columns)
        return rows.limit(1).correlate_except(column.table).scalar_subquery()

    found = select(*(first(column).label(column.name) for column in columns)).cte(recursive=True)
    same = [column == found.c[column.name] for column in columns]
    # The next group differs in the last column if any does, or else in the one before. SQLite cannot seek by tuples.
    later = [and_(*same[:n], column > found.c[column.name]) for n, column in enumerate(columns)]
    following = (func.coalesce(*(first(column, each) for each in reversed(later)), null()) for column in columns)
    return found.union_all(select(*following).where(found.c[0].is_not(None)))
