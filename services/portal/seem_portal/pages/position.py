"""What a trader has bought and sold today, and the last public price."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from seem_market.intervals import INTERVALS_PER_HOUR, tag_deadline_at, to_mwh
from seem_market.money import to_cents
from seem_portal.api import Row
from seem_portal.context import PageContext
from seem_portal.formats import hour_ending, moment, money, number, time_of_day
from seem_portal.pages.public import recent_rows
from seem_portal.widgets.charts import Chart
from seem_portal.widgets.layout import Figures, live, panel
from seem_portal.widgets.tables import Column, DataTable, state

_READ = "interval_start,exchange_id,side,mw,price,benefit,execution_status,flowed_mwh"
_LAST_FILLS = 20
_CHARTED = 24  # intervals


def delivery(status: str | None, start: str, mw: int, flowed_mwh: str | None, now: datetime) -> str:
    """A match is a trade only once it is tagged, so one that is not must never look calm."""
    if status == "executed":
        return state("curtailed" if Decimal(flowed_mwh or 0) < to_mwh(mw) else "implemented")
    if status in (None, "pending"):
        return "✕ Not tagged in time" if now > tag_deadline_at(moment(start)) else "○ Being tagged"
    return "✕ Not tagged" if status == "not_submitted" else state(status)  # on the desk, orders are "submitted"


def _mwh(fill: Row) -> Decimal:
    """What has flowed, or is still expected to."""
    is_pending = fill["execution_status"] in (None, "pending")
    return Decimal(to_mwh(fill["mw"]) if is_pending else fill["flowed_mwh"] or 0)


def _signed(fill: Row) -> Decimal:
    return _mwh(fill) if fill["side"] == "buyer" else -_mwh(fill)


def _energy(mwh: Decimal | int, sign: str = "") -> str:
    return f"{Decimal(mwh).normalize():{sign if mwh else ''},f} MWh"


class Position:
    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._figures = Figures("Bought today", "Sold today", "Net position", "Benefit today")
        live(context, self._refresh)

    def draw_beside_ladder(self) -> None:
        def delivered(fill: Row) -> str:
            status, start = fill["execution_status"], fill["interval_start"]
            return delivery(status, start, fill["mw"], fill["flowed_mwh"], self._context.now)

        self._public = Figures("Last public price")
        with panel("Your last fills"):
            columns = [
                Column("interval_start", "Interval", time_of_day, 78),
                Column(lambda fill: "Buy" if fill["side"] == "buyer" else "Sell", "Side", width=44),
                Column("mw", "MW", number, 44),
                Column("price", "$/MWh", money, 60),
                Column(delivered, "Tag", width=114, wide=True, marked=True),
            ]
            self._fills = DataTable(self._context, columns, key="exchange_id", height=5, empty="None today.")
        with panel("Net MW by interval", "Bought is above the line, and sold is below"):
            self._chart = Chart("MW", "Nothing has matched today.", 150)

    async def _refresh(self) -> None:
        context = self._context
        query = {"date": context.today, "participant": context.participant, "columns": _READ}
        fills = await context.api.items("/reports/match-results", **query)
        bought, sold = (sum(_mwh(e) for e in fills if e["side"] == side) for side in ("buyer", "seller"))
        benefit = sum((Decimal(each["benefit"]) * _mwh(each) / to_mwh(each["mw"]) for each in fills), Decimal(0))
        self._figures.show(_energy(bought), _energy(sold), _energy(bought - sold, "+"), f"${money(to_cents(benefit))}")
        self._fills.show(fills[::-1][:_LAST_FILLS])
        net_mw: defaultdict[str, Decimal] = defaultdict(Decimal)
        for each in fills:
            net_mw[each["interval_start"]] += _signed(each) * INTERVALS_PER_HOUR
        starts = list(net_mw)[-_CHARTED:]
        self._chart.show([time_of_day(e, context.zone) for e in starts], {"Net": [net_mw[e] for e in starts]}, "bar")
        hours = await recent_rows(context, "hourly", 1, sort="hour_start")
        last = next((each for each in reversed(hours) if each["weighted_average_price"] is not None), None)
        price = last and f"${money(last['weighted_average_price'])} in {hour_ending(last['hour_start'], context.zone)}"
        self._public.show(price or "None yet")
