"""The monthly and annual audit summaries (manual §6.2). They name no participant, so they are posted for everyone."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime

from seem_common.auth.tokens import OVERSEERS
from seem_common.summary.figures import hhi, ratio
from seem_market import postings
from seem_market.calendar import DAY
from seem_market.intervals import market_day, to_mwh
from seem_market.postings import Period, Schedule, central
from seem_reporting.audit.figures import Figures, stored_figures
from seem_reporting.audit.runs import ScreenResult
from seem_reporting.audit.screening import unfair_records
from seem_reporting.framework.columns import Column, Row, count, dollars, price
from seem_reporting.framework.definition import Reading, Report, Rows
from seem_reporting.framework.ordering import Batches

PERIOD_COLUMNS = (Column("first_day", "First day", "date"), Column("last_day", "Last day", "date"))
_LEADERS = 3


def _year_of(moment: datetime) -> Period:
    year = market_day(moment).year
    return Period(central(date(year, 1, 1)), central(date(year + 1, 1, 1)))


ANNUAL = Schedule("At 05:00 Central on the fifth business day of the next year", _year_of, postings.MONTHLY.due_at)


def from_figures(rows_of: Callable[[Figures], Iterable[Row]]) -> Rows:
    """Rows for the whole range, from the days in it that have been screened."""

    async def rows(reading: Reading) -> Batches:
        first, last = market_day(reading.period.start), market_day(reading.period.end) - DAY
        figures = await stored_figures(reading.runtime, first, last)
        yield [{"first_day": first, "last_day": last, **row} for row in rows_of(figures)]

    return rows


def _concentration(side: str, mw: Counter[str]) -> Row:
    total, largest = mw.total(), sorted(mw.values(), reverse=True)
    return {
        f"{side}s": len(mw),
        f"{side}_hhi": hhi(mw),
        f"top_{side}_pct": ratio(sum(largest[:1]), total, 100),
        f"top_three_{side}s_pct": ratio(sum(largest[:_LEADERS]), total, 100),
    }


def screen_results(figures: Figures) -> list[ScreenResult]:
    """Ties are judged over the whole period."""
    unfair = Counter(tie_fairness=len(list(unfair_records(figures))))
    return ScreenResult.all_in(figures.model_copy(update={"failures": figures.failures + unfair}))


def _market_row(figures: Figures) -> Iterator[Row]:
    totals = figures.totals
    lowest, highest = figures.price_range or (None, None)
    yield {
        **{name: totals[name] for name in ("intervals", "intervals_cleared", "bids", "offers", "exchanges")},
        "days_screened": totals["days"],
        "screens_failed": sum(1 for each in screen_results(figures) if each.status == "failed"),
        "bid_mwh": to_mwh(totals["bid_mw"]),
        "offered_mwh": to_mwh(totals["offer_mw"]),
        "matched_mwh": to_mwh(totals["matched_mw"]),
        "amount": figures.amount,
        "total_benefit": figures.benefit,
        "intervals_within_gap": totals["intervals_within_gap"],
        "benefit_gap": figures.gap,
        "weighted_average_price": figures.average_price,
        "min_price": lowest,
        "max_price": highest,
        **_concentration("seller", figures.sold_mw),
        **_concentration("buyer", figures.bought_mw),
    }


def _segment_rows(figures: Figures) -> Iterator[Row]:
    for id_, intervals in figures.intervals_on_map.items():
        yield {
            "segment": id_,
            "matched_mwh": to_mwh(figures.used_mw[id_]),
            "average_atc_mw": ratio(figures.atc_mw[id_], figures.intervals_limited[id_]),
            "atc_used_pct": ratio(figures.used_of_atc_mw[id_], figures.atc_mw[id_], 100),
            "intervals": intervals,
            "intervals_full": figures.intervals_full[id_],
            "intervals_without_atc": figures.intervals_shut[id_],
            "intervals_unlimited": intervals - figures.intervals_limited[id_],
        }


def _side_columns(side: str) -> tuple[Column, ...]:
    return (
        Column(f"{side}s", f"{side.title()}s", "integer"),
        Column(f"{side}_hhi", f"{side.title()}s' HHI", "decimal"),
        Column(f"top_{side}_pct", f"Largest {side}'s share", "decimal", "%"),
        Column(f"top_three_{side}s_pct", f"Three largest {side}s' share", "decimal", "%"),
    )


_SUMMARY = Report(
    "audit-summary",
    "Audit summary",
    "Volumes, prices and concentration, and how many screens failed.",
    columns=(
        *PERIOD_COLUMNS,
        count("days_screened", "Days screened"),
        count("screens_failed", "Screens that failed"),
        count("intervals", "Intervals"),
        count("intervals_cleared", "Intervals cleared"),
        count("bids", "Bids"),
        count("offers", "Offers"),
        count("exchanges", "Exchanges"),
        count("bid_mwh", "Bid", "MWh"),
        count("offered_mwh", "Offered", "MWh"),
        count("matched_mwh", "Matched", "MWh"),
        dollars("amount", "Value of the exchanges"),
        dollars("total_benefit", "Total benefit"),
        price("weighted_average_price", "Weighted average price", weight="matched_mwh", weighted="amount"),
        Column("min_price", "Lowest price", "decimal", "$/MWh", total="min"),
        Column("max_price", "Highest price", "decimal", "$/MWh", total="max"),
        *_side_columns("seller"),
        *_side_columns("buyer"),
        count("intervals_within_gap", "Intervals cleared within a gap"),
        dollars("benefit_gap", "Most benefit lost to gaps"),
    ),
    key=("first_day",),
    rows=from_figures(_market_row),
    roles=OVERSEERS,
    span="month",
)
_SCREENS = replace(
    _SUMMARY,
    name="audit-summary-screens",
    title="Audit summary: screens",
    description="What each screen checked, and how often it failed.",
    columns=(
        *PERIOD_COLUMNS,
        Column("screen", "Screen"),
        Column("rule", "Rule"),
        Column("status", "Result"),
        Column("unit", "Unit"),
        count("checked", "Checked"),
        count("failures", "Failures"),
        count("for_review", "For review"),
    ),
    key=("first_day", "screen"),
    rows=from_figures(lambda figures: map(vars, screen_results(figures))),
)
_SEGMENTS = replace(
    _SUMMARY,
    name="audit-summary-segments",
    title="Audit summary: segments",
    description="The ATC and the use of each segment and interface.",
    columns=(
        *PERIOD_COLUMNS,
        Column("segment", "Segment or interface"),
        count("matched_mwh", "Matched", "MWh"),
        Column("average_atc_mw", "Average ATC", "decimal", "MW"),
        Column("atc_used_pct", "ATC used", "decimal", "%"),
        count("intervals", "Intervals"),
        count("intervals_full", "Filled"),
        count("intervals_without_atc", "Without ATC"),
        count("intervals_unlimited", "Without a limit"),
    ),
    key=("first_day", "segment"),
    rows=from_figures(_segment_rows),
)

_LIVE = (_SUMMARY, _SCREENS, _SEGMENTS)
REPORTS = (
    *_LIVE,
    *(
        replace(
            each,
            name=each.name.replace("summary", word),
            title=f"{word.title()} {each.title.lower()}",
            roles=(),
            posting=schedule,
        )
        for word, schedule in (("monthly", postings.MONTHLY), ("annual", ANNUAL))
        for each in _LIVE
    ),
)
