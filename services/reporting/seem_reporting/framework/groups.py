"""Totals by group, and pivots."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from seem_market.values import FieldError
from seem_reporting.framework.columns import Column, Row, to_plain
from seem_reporting.framework.layout import ROWS, Measure

MOST_GROUPS = 50_000
MOST_PIVOT_COLUMNS = 500

_Step = Callable[[Any, Row], Any]
"""From a group's running figure, which starts as None, and a row to the next figure."""


class Groups:
    def __init__(self, by: Sequence[Column], measures: Sequence[Measure], most: int | None = MOST_GROUPS) -> None:
        self._names = [each.name for each in by]
        self._shown = [each.shown for each in measures]
        self._steps = [_step(each) for each in measures]
        self._most = most
        self._figures: dict[tuple[Any, ...], list[Any]] = {}

    def add(self, rows: Iterable[Row]) -> None:
        for row in rows:
            key = tuple([row[name] for name in self._names])
            so_far = self._figures.get(key) or [None] * len(self._steps)
            self._figures[key] = [step(figure, row) for step, figure in zip(self._steps, so_far, strict=True)]
        if self._most and len(self._figures) > self._most:
            raise FieldError("group_by", f"makes over {self._most:,} groups. Use fewer columns, or a shorter range")

    def rows(self) -> Iterator[Row]:
        for key, figures in self._figures.items():
            totals = {each.name: _final(each, figure) for each, figure in zip(self._shown, figures, strict=True)}
            yield dict(zip(self._names, key, strict=True)) | totals


def mean(total: Decimal | int, weight: Decimal | int, places: int = 2) -> Decimal | None:
    """With no weight there is no mean, which is not the same as zero."""
    return (Decimal(total) / weight).quantize(Decimal(10) ** -places, ROUND_HALF_UP) + 0 if weight else None


def _final(column: Column, figure: Any) -> Any:
    return mean(figure[0], figure[1], column.places) if figure and column.total == "mean" else figure


def _step(measure: Measure) -> _Step:
    source, name = measure.source, measure.source.name
    if source is ROWS:
        return lambda figure, _: (figure or 0) + 1
    if measure.shown.total == "mean":
        return lambda figure, row: figure if row[name] is None else _toward_mean(source, figure or (0, 0), row)
    if measure.shown.total == "sum":
        return lambda figure, row: figure if row[name] is None else row[name] + (figure or 0)
    pick = min if measure.shown.total == "min" else max
    return lambda figure, row: pick((each for each in (figure, row[name]) if each is not None), default=None)


def _toward_mean(column: Column, figure: tuple[Any, Any], row: Row) -> tuple[Any, Any]:
    weight = (row[column.weight] or 0) if column.weight else 1
    weighted = row[column.weighted] if column.weighted else row[column.name] * weight
    return figure[0] + weighted, figure[1] + weight


class _Sparse(dict[str, Any]):
    def __missing__(self, _name: str) -> None:
        return None


def pivoted(
    rows: Sequence[Row], by: Sequence[Column], pivot: Column, figures: Sequence[Column]
) -> tuple[list[Column], list[Row]]:
    """Each figure becomes a column for each of the pivot's values, named like `mwh[buyer]`."""
    values = sorted({row[pivot.name] for row in rows}, key=lambda value: (value is None, value))
    if len(values) * len(figures) > MOST_PIVOT_COLUMNS:
        raise FieldError("pivot", f"makes over {MOST_PIVOT_COLUMNS} columns. Filter it, or choose fewer columns")
    labels = {value: _label(pivot, value) for value in values}
    columns = [
        replace(each, name=f"{each.name}[{label}]", title=f"{each.title}: {label or 'empty'}")
        for label in labels.values()
        for each in figures
    ]
    joined: defaultdict[tuple[Any, ...], _Sparse] = defaultdict(_Sparse)
    for row in rows:
        apart, label = {each.name: row[each.name] for each in by}, labels[row[pivot.name]]
        joined[tuple(apart.values())].update(apart, **{f"{each.name}[{label}]": row[each.name] for each in figures})
    return [*by, *columns], list(joined.values())


def _label(pivot: Column, value: Any) -> str:
    if value is None:
        return ""
    if pivot.kind == "flag":
        return str(value).lower()
    return str(to_plain(pivot, value))
