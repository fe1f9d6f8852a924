"""The summary's tables, for its page and for a terminal. A second run stands beside the first."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from seem_common.summary.figures import ratio
from seem_common.summary.run import HEADLINES, Run
from seem_market.intervals import to_mwh

Number = int | Decimal | None

_MOST_SEGMENTS = 10


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def number_text(value: Number, sign: str = "") -> str:
    return "n/a" if value is None else f"{value:{sign if value else ''},}"


def _change(values: Sequence[Number]) -> list[str]:
    if len(values) < 2:
        return []
    before, after = values
    return [number_text(None if before is None or after is None else after - before, "+")]


def _headings(runs: Sequence[Run], *names: str) -> list[str]:
    return [name if len(runs) == 1 else f"{name}, {run.name.lower()}" for name in names for run in runs]


def headline_table(runs: Sequence[Run]) -> Table:
    of_runs, rows = [run.headlines() for run in runs], []
    for key, label in HEADLINES.items():
        values = [each[key] for each in of_runs]
        rows.append([label, *map(number_text, values), *_change(values)])
    return Table("Totals", ["Figure", *(run.name for run in runs), *["Change"] * (len(runs) - 1)], rows)


def member_table(runs: Sequence[Run]) -> Table:
    """Those who gain most come first: from the market, or from the change if there is one."""

    def gain(member: str) -> Decimal:
        return runs[-1].benefit_of(member) - sum(run.benefit_of(member) for run in runs[:-1])

    rows = []
    for member in sorted(sorted({each for run in runs for each in run.traded_mw}), key=gain, reverse=True):
        sold = [to_mwh(run.total.sold_mw[member]) for run in runs]
        bought = [to_mwh(run.total.bought_mw[member]) for run in runs]
        benefits = [run.benefit_of(member) for run in runs]
        zones = runs[0].zones.get(member) or runs[-1].zones.get(member)
        rows.append(
            [
                f"{member} ({', '.join(zones)})" if zones else member,
                *map(number_text, sold),
                *map(number_text, bought),
                *map(number_text, benefits),
                *_change(benefits),
            ]
        )
    headings = ["Member", *_headings(runs, "Sold MWh", "Bought MWh", "Benefit $"), *["Change $"] * (len(runs) - 1)]
    return Table("Who gains", headings, rows)


def most_used(runs: Sequence[Run]) -> list[str]:
    used = sum((run.total.used_mw for run in runs), Counter[str]())
    return sorted(used, key=lambda id_: (-used[id_], id_))[:_MOST_SEGMENTS]


def most_constrained(runs: Sequence[Run]) -> list[str]:
    filled = sum((run.total.intervals_full for run in runs), Counter[str]())
    return sorted(filled, key=lambda id_: (-filled[id_], id_))[:_MOST_SEGMENTS]


def segment_table(title: str, runs: Sequence[Run], ids: Sequence[str]) -> Table:
    rows, totals = [], [run.total for run in runs]
    for id_ in ids:
        values: list[Number] = [to_mwh(each.used_mw[id_]) for each in totals]
        values += [ratio(each.atc_mw[id_], each.intervals_limited[id_]) for each in totals]
        values += [each.intervals_full[id_] for each in totals]
        values += [each.intervals_shut[id_] for each in totals]
        rows.append([id_, *map(number_text, values)])
    names = ("Cleared MWh", "Average ATC MW", "Intervals filled", "Intervals without ATC")
    return Table(title, ["Segment or interface", *_headings(runs, *names)], rows)
