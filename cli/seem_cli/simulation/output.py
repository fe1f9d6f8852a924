"""A simulation's figures, as JSON and as tables in a terminal."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

from seem_common.summary import tables
from seem_common.summary.run import Run
from seem_market.intervals import to_mwh


def as_document(runs: Sequence[Run]) -> dict[str, Any]:
    base, *others = runs
    document = _figures(base)
    for other in others:
        figures = _figures(other)
        codes = sorted(document["members"] | figures["members"])
        document["scenario"] = figures
        document["change"] = {
            "cleared_mwh": figures["cleared_mwh"] - document["cleared_mwh"],
            "total_benefit": str(other.total.benefit - base.total.benefit),
            "benefit_by_member": {code: str(other.benefit_of(code) - base.benefit_of(code)) for code in codes},
        }
    return document


def _number(value: int | Decimal | None) -> float | None:
    return float(value) if isinstance(value, Decimal) else value


def _figures(run: Run) -> dict[str, Any]:
    """Sums of money are text, so that they stay exact. Averages and shares are numbers."""
    return {name: _number(value) for name, value in run.headlines().items()} | {
        "total_benefit": str(run.total.benefit),
        "daily": [
            {"day": day.isoformat(), "cleared_mwh": to_mwh(each.mw), "average_price": _number(each.average_price)}
            for day, each in run.days.items()
        ],
        "members": {
            code: {
                "zones": zones,
                "sold_mwh": to_mwh(run.total.sold_mw[code]),
                "bought_mwh": to_mwh(run.total.bought_mw[code]),
                "benefit": str(run.benefit_of(code)),
            }
            for code, zones in run.zones.items()
        },
    }


def print_tables(runs: Sequence[Run]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    for each in (tables.headline_table(runs), tables.member_table(runs)):
        first, *rest = each.headings
        columns = [Column(heading, justify="right", overflow="fold") for heading in rest]
        table = Table(first, *columns, title=each.title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
        for row in each.rows:
            table.add_row(*row)
        console.print(table)
