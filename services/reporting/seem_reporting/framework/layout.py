"""What a reader asks of a report, checked against the report's columns."""

import difflib
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, get_args

from pydantic import Field, StringConstraints

from seem_market.values import FieldError, Value, shown
from seem_reporting.framework.columns import READERS, Column, Row, Total, count

ROWS = count("rows", "Rows")
"""The column that counts a group's rows."""

_COMPARISONS: Mapping[str, Callable[[Any, Any], bool]] = {
    name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")
}
OPERATORS = (*_COMPARISONS, "in", "contains", "empty")

_Names = Annotated[str, StringConstraints(max_length=2000)]


class Layout(Value):
    """The part of a request that a view saves."""

    columns: _Names | None = Field(
        default=None, description="Names, between commas. In a group, a name may end in :sum, :mean, :min or :max."
    )
    filter: list[_Names] = Field(
        default=[], max_length=30, description=f"Each is COLUMN:OPERATOR:VALUE. Operators: {', '.join(OPERATORS)}."
    )
    sort: _Names | None = Field(default=None, description="Names, between commas. A `-` in front sorts downward.")
    group_by: _Names | None = Field(default=None, description="One row for each combination of these columns.")
    pivot: _Names | None = Field(default=None, description="A column whose values become columns.")


@dataclass(frozen=True)
class Measure:
    """One figure of a group: `source` totalled as `shown.total` says."""

    source: Column
    shown: Column


@dataclass(frozen=True)
class Plan:
    columns: Sequence[Column]
    tests: Sequence[Callable[[Row], bool]]
    sort: Sequence[tuple[str, bool]]
    """Each name, and whether it goes downward."""
    group_by: Sequence[Column] = ()
    measures: Sequence[Measure] = ()
    pivot: Column | None = None

    @property
    def is_grouped(self) -> bool:
        return bool(self.group_by or self.pivot)


def plan_for(columns: Sequence[Column], layout: Layout) -> Plan:
    known = {each.name: each for each in columns}
    tests = [_test(known, each) for each in layout.filter]
    sort = [(name.removeprefix("-"), name.startswith("-")) for name in _names("sort", layout.sort)]
    group_by = [find("group_by", known, name) for name in _names("group_by", layout.group_by)]
    pivot = find("pivot", known, layout.pivot) if layout.pivot else None
    chosen = _names("columns", layout.columns)
    if not group_by and not pivot:
        for name, _ in sort:
            find("sort", known, name)
        return Plan([find("columns", known, name) for name in chosen] or columns, tests, sort)
    if pivot in group_by:
        raise FieldError("pivot", f"{shown(layout.pivot)} is also in group_by")
    apart = {each.name for each in (*group_by, pivot) if each}
    usual = [*(each.name for each in columns if each.total), ROWS.name]
    measures = {name: _measure(known, name) for name in chosen or usual if name not in apart}
    if pivot and not measures:
        raise FieldError("columns", "needs a figure for the pivot to show, such as `rows`")
    listed = {each.name: each for each in group_by} | {name: each.shown for name, each in measures.items()}
    order = [*(name for name in listed if name not in chosen), *(name for name in chosen if name in listed)]
    return Plan([listed[name] for name in order], tests, sort, group_by, list(measures.values()), pivot)


def find(field: str, known: Mapping[str, Column], name: str) -> Column:
    if name not in known:
        near = difflib.get_close_matches(name[:100], known, n=1)
        hint = f"Is it {shown(near[0])}?" if near else f"The columns are {', '.join(known)}"
        raise FieldError(field, f"unknown column {shown(name)}. {hint}")
    return known[name]


def _names(field: str, text: str | None) -> list[str]:
    names = [name.strip() for name in (text or "").split(",") if name.strip()]
    for n, name in enumerate(names):
        if name in names[:n]:
            raise FieldError(field, f"names {shown(name)} twice")
    return names


def _measure(known: Mapping[str, Column], text: str) -> Measure:
    if text == ROWS.name:
        return Measure(ROWS, ROWS)
    name, _, asked = text.partition(":")
    source = find("columns", known, name)
    allowed: Sequence[Total] = get_args(Total) if source.kind in ("integer", "decimal") else ("min", "max")
    if (total := next((each for each in allowed if each == (asked or source.total)), None)) is None:
        ways = " or ".join(f"{name}:{each}" for each in allowed)
        raise FieldError("columns", f"a group cannot show {shown(text)}. Put {name} in group_by, or ask for {ways}")
    title = f"{source.title} ({total})" if asked else source.title
    kind = "decimal" if total == "mean" else source.kind
    return Measure(source, replace(source, name=text, title=title, kind=kind, total=total))


def _test(known: Mapping[str, Column], text: str) -> Callable[[Row], bool]:
    """An empty cell passes only `ne` and `empty:true`."""
    name, _, rest = text.partition(":")
    how, has_value, value = rest.partition(":")
    column = find("filter", known, name.strip())
    if how not in OPERATORS or not has_value:
        raise FieldError("filter", f"{shown(text)} is not COLUMN:OPERATOR:VALUE, with one of {', '.join(OPERATORS)}")
    if how == "contains" and column.kind != "text":
        raise FieldError("filter", f"`contains` is for text, and {column.name} is not")
    try:
        return _comparison(column, how, value)
    except ValueError as error:
        raise FieldError("filter", f"{column.name}: {error}") from None


def _comparison(column: Column, how: str, text: str) -> Callable[[Row], bool]:
    name, read = column.name, READERS[column.kind]
    if how == "empty":
        is_empty = READERS["flag"](text)
        return lambda row: (row[name] is None) == is_empty
    if how == "contains":
        part = text.casefold()
        return lambda row: row[name] is not None and part in row[name].casefold()
    if how == "in":
        choices = {read(each) for each in text.split("|")}
        return lambda row: row[name] in choices
    compare, value = _COMPARISONS[how], read(text)
    return lambda row: how == "ne" if row[name] is None else compare(row[name], value)
