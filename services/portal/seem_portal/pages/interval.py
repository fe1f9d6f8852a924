"""One interval for the auditor: its flows, its binding limits, a replay, and what would have been."""

from decimal import Decimal
from functools import partial

from nicegui import ui

from seem_common.auth.tokens import Role
from seem_market.intervals import INTERVAL
from seem_market.money import to_cents
from seem_market.orders import BLOCK_MW
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import market_day, money, number, time_of_day, when, words
from seem_portal.pages import diagram
from seem_portal.widgets.charts import text_chart
from seem_portal.widgets.forms import Field, Filters, ask, open_dialog, show_facts
from seem_portal.widgets.layout import Figures, box, button, call_script, download, hint, live, note, panel
from seem_portal.widgets.tables import Column, DataTable

_LEGEND = (
    "● sells on balance, ■ buys. A wider arrow carries more MW. ▲ is what more ATC on a zone's dearest limit is worth."
)


def _worth_of_more(limit: Row) -> Decimal | None:
    worth = limit["dollars_per_mwh"]
    return None if worth is None else to_cents(Decimal(worth))


_LIMITS = [
    Column("id", "Segment or interface", width=215, wide=True),
    Column("atc_mw", "ATC MW", number, 66),
    Column("used_mw", "Used MW", number, 66),
    Column(_worth_of_more, "More is worth $/MWh", money, 96),
]
_UNCLEARED = [
    Column("side", "Side", words),
    Column("reason", "Reason", words, wide=True),
    Column("mw", "MW", number),
    Column("economic_mw", "Of which economic, MW", number),
]
_FLOWS = [Column("from_zone", "From"), Column("to_zone", "To"), Column("mw", "MW", number)]
_CHANGED_ORDERS = [
    Column("participant", "Participant"),
    Column("side", "Side", words),
    Column("matched_mw_before", "MW before", number),
    Column("matched_mw_after", "MW after", number),
    Column("reason_after", "Then left over for", words),
]
_CHANGED_LIMITS = [
    _LIMITS[0],
    Column("used_mw_before", "MW before", number),
    Column("used_mw_after", "MW after", number),
]
_TRIALS = [
    Column("participant", "Participant"),
    Column("orders", "Orders", number),
    Column("in_full_orders", "All-or-nothing orders", number, 110),
    Column(lambda row: _seconds(row["without_orders_s"], "Still slow"), "Without its orders", width=150),
    Column(lambda row: _seconds(row["without_in_full_s"], ""), "Without its all-or-nothing conditions", wide=True),
]


def _seconds(taken_s: float | None, otherwise: str) -> str:
    return otherwise if taken_s is None else f"{taken_s:,.2f} s"


def _gap_remark(subject: str, totals: Row) -> str:
    if totals.get("upper_bound") is None:
        return ""
    bound = money(totals["upper_bound"])
    return f"{subject} is within a gap: a better one may exist, with a total benefit of at most ${bound}."


class _SlowSolve:
    """Hidden unless the interval's solve was slow."""

    def __init__(self, context: PageContext) -> None:
        with box() as self._section, panel("Why the solve was slow", "The book was cleared again, and timed"):
            self._summary = note("", "warn")
            self._times = hint("")
            self._trials = DataTable(context, _TRIALS, key="participant", empty="No participant was tried.")

    def show(self, study: Row | None) -> None:
        self._section.visible = study is not None
        if study:
            self._summary.text = study["summary"]
            gate, again = _seconds(study["solve_s"], ""), _seconds(study["whole_book_s"], "did not finish")
            self._times.text = f"At the gate: {gate}. The whole book again: {again}." if gate else ""
            self._trials.show(study["trials"])


def _show_what_if(context: PageContext, answer: Row) -> None:
    with open_dialog(f"What would have been at {when(answer['interval_start'], context.zone)}", "broad")[1]:
        change = to_cents(Decimal(answer["benefit_change"]))
        before, after = answer["before"], answer["after"]
        Figures("Change in benefit", "Total benefit", "Matched", "Exchanges").show(
            f"{'−' if change < 0 else '+'}${money(abs(change))}",
            f"${money(before['total_benefit'])} → ${money(after['total_benefit'])}",
            f"{before['matched_mw']:,} → {after['matched_mw']:,} MW",
            f"{before['exchange_count']:,} → {after['exchange_count']:,}",
        )
        note(_gap_remark("The result before", before), "warn")
        note(_gap_remark("The result after", after), "warn")
        with box("columns"):
            with panel("Orders that change"):
                DataTable(context, _CHANGED_ORDERS, empty="None.").show(answer["orders"])
            with panel("Limits whose use changes"):
                DataTable(context, _CHANGED_LIMITS, empty="None.").show(answer["limits"])


class _Interval:
    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._drawn: str | None = None
        self._case: Row = {}
        with box("bar"):
            latest_day = str(market_day(context.first_open - INTERVAL))
            self._day = Filters([Field("day", "Market day", "date")], {"day": latest_day})
            self._start = ui.select({}, label="Interval", on_change=self._choose).classes("filter")
            ui.space()
            self._buttons = [
                button(context, "Download the case", partial(self._download, "case")),
                button(context, "Result", partial(self._download, "result")),
                button(context, "Certificate", partial(self._download, "certificate")),
                button(context, "Replay", self._replay),
                button(context, "What if", self._what_if, main=True),
            ]
        self._day.changed = context.refresh
        self._state = note("")
        live(context, self._refresh)
        self._figures = Figures("Outcome", "Orders", "Exchanges", "Matched", "Total benefit")
        self._gap = note("", "warn")
        self._slow_solve = _SlowSolve(context)
        with box("columns uneven") as drawing:
            with panel("Flows between zones", _LEGEND):
                self._chart = text_chart({"series": []}).style("height: 560px")
            with panel("Binding limits", "By what 4 MW more on each would add"):
                self._limits = DataTable(context, _LIMITS, key="id", height=15, empty="No limit binds.")
                self._limits.action("Add ATC", self._what_if)
        with box("columns") as tallies:
            with panel("Flows"):
                self._flows = DataTable(context, _FLOWS, empty="Nothing flowed between zones.")
            with panel("What did not clear"):
                self._uncleared = DataTable(context, _UNCLEARED, empty="Everything cleared.")
        self._analysed = (drawing, tallies)
        self._show(None, "Loading…")

    async def _choose(self) -> None:
        call_script("keepInAddress", {"interval": self._start.value or ""})
        await self._context.refresh()

    async def _refresh(self) -> None:
        outcomes = await self._context.api.items("/outcomes", day=self._day.values()["day"])
        starts = {
            each["interval_start"]: time_of_day(each["interval_start"], self._context.zone)
            for each in outcomes[::-1]
            if each["outcome"]
        }
        if starts != self._start.options:
            chosen = self._start.value or self._context.query.get("interval")
            self._start.set_options(starts, value=chosen if chosen in starts else next(iter(starts), None))
        if not (start := self._start.value):
            self._show(None, "No interval has been decided on this day.")
        elif start != self._drawn:
            await self._load(start)

    async def _load(self, start: str) -> None:
        outcome = await self._context.api.get(f"/outcomes/{start}")
        has_matches = outcome["outcome"] == "cleared" and outcome["result"]
        analysis = await self._context.api.get(f"/outcomes/{start}/analysis") if has_matches else None
        slow_solve = await self._context.api.find(f"/outcomes/{start}/slow-solve")
        if start != self._start.value:
            return
        is_pending = (analysis and analysis["status"] == "pending") or (
            slow_solve and slow_solve["finding"] == "pending"
        )
        self._drawn = None if is_pending else start
        self._slow_solve.show(slow_solve)
        if analysis is None:
            self._show(outcome, f"This interval has no result. {outcome['cause'] or ''}")
        elif analysis["status"] == "done":
            self._show(outcome, "", analysis)
        else:
            self._show(outcome, analysis["cause"] or "The flows and the value of ATC are being worked out.")

    def _show(self, outcome: Row | None, remark: str, analysis: Row | None = None) -> None:
        self._state.text, self._case = remark, (outcome or {}).get("case") or {}
        if outcome is None:
            self._drawn = None
            self._slow_solve.show(None)
        for section in self._analysed:
            section.visible = analysis is not None
        for each in self._buttons:
            each.enabled = bool(self._case)
        result = (outcome or {}).get("result") or {"exchanges": [], "total_benefit": 0}
        self._gap.text = _gap_remark("This result", result)
        self._figures.show(
            words(outcome["outcome"]) if outcome else "None",
            number(len(self._case.get("orders", []))),
            number(len(result["exchanges"])),
            f"{sum(each['mw'] for each in result['exchanges']):,} MW",
            f"${money(result['total_benefit'])}",
        )
        if analysis:
            self._show_analysis(analysis)

    def _show_analysis(self, found: Row) -> None:
        self._chart.options["series"] = [diagram.series(self._case["network"], found)]
        self._chart.update()
        binding = [limit for limit in found["limits"] if limit["binds"]]
        self._limits.show(sorted(binding, key=lambda each: (-Decimal(each["dollars_per_mwh"] or 0), -each["used_mw"])))
        self._flows.show(sorted(found["flows"], key=lambda flow: -flow["mw"]))
        self._uncleared.show(found["uncleared"])

    async def _download(self, name: str) -> None:
        await download(self._context, f"/outcomes/{self._start.value}/{name}", {}, f"{name}.json")

    async def _replay(self) -> None:
        replay = await self._context.api.send("POST", "/replays", {"interval_start": self._start.value})
        benefits = {f"{words(each)} benefit $": replay[f"{each}_total_benefit"] for each in ("stored", "replayed")}
        for each in ("stored", "replayed"):
            if bound := replay[f"{each}_upper_bound"]:
                benefits[f"{words(each)} upper bound $"] = bound
        facts = {"Verdict": words(replay["verdict"]), **benefits, "Faults": "\n".join(replay["faults"])}
        facts |= {"Seed": replay["seed"], "Engine": replay["engine_version"], "Digest": replay["digest"]}
        show_facts(f"Replay of {when(replay['interval_start'], self._context.zone)}", facts, replay["summary"])

    async def _what_if(self, limit: Row | None = None) -> None:
        case, start = self._case, self._start.value

        async def run(values: Row) -> str:
            changes = {"interval_start": start, "remove_orders": values["remove_orders"]}
            if values["limit"] or values["atc_mw"] is not None:
                changes["atc_mw"] = {values["limit"] or "": values["atc_mw"]}
            if values["provider"] or any(values["losses"].values()):
                changes["losses"] = {values["provider"] or "": values["losses"]}
            _show_what_if(self._context, await self._context.api.send("POST", "/replays/what-if", changes))
            return ""

        orders = {
            each["id"]: f"{each['participant']} {each['side']}, {each['mw']} MW at ${each['price']}, {each['location']}"
            for each in case["orders"]
        }
        fields = [
            Field("limit", "Segment or interface", "one", sorted(case["atc_mw"])),
            Field("atc_mw", "Its ATC, MW", "whole"),
            Field("remove_orders", "Orders to leave out", "many", orders),
            Field("losses.rate", "A loss rate $/MWh"),
            Field("losses.factor_pct", "And a loss factor %"),
            Field("provider", "For the provider", "one", sorted(case["losses"])),
        ]
        more = {"limit": limit["id"], "atc_mw": (limit["atc_mw"] or 0) + BLOCK_MW} if limit else {}
        explanation = "Clears the interval again with your changes, and stores nothing. Fill in only what you change."
        await ask(self._context, "What if", fields, run, more, verb="Clear again", explanation=explanation)


async def _draw(context: PageContext) -> None:
    _Interval(context)


PAGE = PortalPage("/interval", "An interval", _draw, (Role.AUDITOR, Role.REGULATOR))
