"""The summary as one HTML page, which has no script and fetches nothing."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from seem_common.summary import tables
from seem_common.summary.figures import SPREAD_BANDS, hhi, ratio
from seem_common.summary.run import Run
from seem_common.summary.tables import Number, number_text
from seem_market.calendar import days_between
from seem_market.intervals import to_mwh

_MOST_SHARES = 8
_MOST_LABELS = 8
_GRID_STEPS = 4


@dataclass(frozen=True)
class Chart:
    title: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[Number]]
    caption: str = ""
    is_horizontal: bool = False

    @property
    def labels_every(self) -> int:
        return math.ceil(len(self.labels) / _MOST_LABELS)

    @property
    def grid(self) -> list[float]:
        """Round values that take in zero and every bar."""
        values = [0.0, *(float(value or 0) for each in self.series.values() for value in each)]
        least_step = (max(values) - min(values) or 1) / _GRID_STEPS
        power = 10 ** math.floor(math.log10(least_step))
        step = next(power * each for each in (1, 2, 5, 10) if power * each >= least_step)
        return [step * n for n in range(math.floor(min(values) / step), max(math.ceil(max(values) / step), 1) + 1)]


def summary_page(
    title: str, first: date, last: date, runs: Sequence[Run], notes: Sequence[str], *, names_members: bool = True
) -> str:
    days = list(days_between(first, last))
    used, constrained = tables.most_used(runs), tables.most_constrained(runs)
    charts = [
        *(_spreads(run, f", {run.name.lower()}" if len(runs) > 1 else "") for run in runs),
        *_daily(runs, days),
        _shares("Sellers", {run.name: run.total.sold_mw for run in runs}, names_members),
        _shares("Buyers", {run.name: run.total.bought_mw for run in runs}, names_members),
        Chart(
            "Most used segments, MWh",
            used,
            {run.name: [to_mwh(run.total.used_mw[id_]) for id_ in used] for run in runs},
            is_horizontal=True,
        ),
        Chart(
            "Most constrained segments, intervals filled",
            constrained,
            {run.name: [run.total.intervals_full[id_] for id_ in constrained] for run in runs},
            is_horizontal=True,
        ),
    ]
    details = [
        *([tables.member_table(runs)] if names_members else []),
        tables.segment_table("Most used segments", runs, used),
        tables.segment_table("Most constrained segments", runs, constrained),
    ]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    return template.render(
        title=title,
        period=f"{first} to {last}, in Central time",
        notes=notes,
        headlines=tables.headline_table(runs),
        charts=charts,
        details=details,
        number_text=number_text,
    )


def _daily(runs: Sequence[Run], days: Sequence[date]) -> list[Chart]:
    labels = [f"{day:%b} {day.day}" for day in days]
    of_days = {run.name: [run.days.get(day) for day in days] for run in runs}
    volumes = {name: [to_mwh(day.mw) if day else None for day in each] for name, each in of_days.items()}
    prices = {name: [day.average_price if day else None for day in each] for name, each in of_days.items()}
    return [Chart("Daily volume, MWh", labels, volumes), Chart("Daily average price, $/MWh", labels, prices)]


def _spreads(run: Run, suffix: str) -> Chart:
    by_band = {"Cleared": run.total.cleared_mw, "Uncleared": run.total.uncleared_mw}
    return Chart(
        f"Volume by bid less offer, MWh{suffix}",
        list(SPREAD_BANDS),
        {name: [to_mwh(mw[band]) for band in SPREAD_BANDS] for name, mw in by_band.items()},
        "Uncleared volume pairs the highest bids that were left with the lowest offers, wherever they were.",
    )


def _shares(side: str, mw_in: Mapping[str, Counter[str]], names_members: bool) -> Chart:
    in_all = sum(mw_in.values(), Counter[str]())
    largest = sorted(in_all, key=lambda member: (-in_all[member], member))[:_MOST_SHARES]
    indexes = ", against ".join(number_text(hhi(mw)) for mw in mw_in.values())
    return Chart(
        f"{side}' shares, %",
        largest if names_members else [f"No. {n + 1}" for n in range(len(largest))],
        {name: [ratio(mw[member], mw.total(), 100) for member in largest] for name, mw in mw_in.items()},
        f"The Herfindahl-Hirschman index (HHI) is {indexes}. It adds up the squares of all the shares.",
        is_horizontal=True,
    )
