"""The trading desk: orders going in, and what came of them."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal

from seem_common.auth.tokens import TRADING_STAFF, Role
from seem_market.intervals import interval_containing
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import money, number, stamp, time_of_day, when
from seem_portal.pages.ladder import Ladder
from seem_portal.pages.orders import STATUS, TERMS, WHY, day_range
from seem_portal.widgets.forms import Field, Filters, show_facts
from seem_portal.widgets.layout import note, panel
from seem_portal.widgets.tables import Column, DataTable, state

_RECENT = timedelta(hours=1)
_EXCHANGES = [
    Column("interval_start", "Interval", time_of_day),
    Column(lambda row: "Buy" if row["side"] == "bid" else "Sell", "Side", width=56),
    Column(lambda row: row["seller" if row["side"] == "bid" else "buyer"], "With", width=60),
    Column("source", "Source", width=100),
    Column("sink", "Sink", width=100),
    Column("mw", "MW", number, 56),
    Column("price", "Price $/MWh", money),
    Column("amount", "Amount $", money),
    Column("benefit", "Benefit $", money),
    Column("within_gap", "Within a gap", width=70),
    Column(lambda row: row["tag"].get("tag_status") or row["tag"].get("status", "pending"), "Tag", state, 125),
    Column(lambda row: row["tag"].get("cause") or row["tag"].get("tag_id"), "Tag ID, or why it failed", wide=True),
]


async def _show_exchange(row: Row) -> None:
    payer = "buyer" if row["side"] == "bid" else "seller"
    losses = sum(Decimal(each["amount"]) for each in row["loss_charges"] if each["payer"] == payer)
    tag = row["tag"]
    facts = {
        "Interval": when(row["interval_start"]),
        "Path": " → ".join(row["path"]),
        "Your losses": f"${money(losses)}",
        "Execution": state(tag.get("status", "pending")),
        "Cause": tag.get("cause"),
        "Tag": tag.get("tag_id"),
        "Tag due": when(row["tag_deadline"]),
        "Reservations": "\n".join(
            " ".join(filter(None, (leg["segment"], leg["status"], leg["assignment_ref"])))
            for leg in tag.get("legs", [])
        ),
        "Order": row["order"],
    }
    show_facts(f"Exchange {row['id']}", facts)


class _Results:
    """The exchanges, and the orders that did not wholly clear: of the last hour's gates, or of one day."""

    def __init__(self, context: PageContext, span: str, days: Filters | None = None) -> None:
        self._context, self._days = context, days
        self._orders: list[Row] = []
        self._exchanges: dict[str, tuple[int, list[Row]]] = {}
        height = 14 if days else 6
        with panel("Exchanges", f"{span} An exchange is a trade once its tag is implemented."):
            matched = DataTable(
                context, _EXCHANGES, rows=self._matched, key="id", height=height, empty="Nothing matched."
            )
            matched.action("Path and reservations", _show_exchange)
        with panel("Not cleared"):
            columns = [*TERMS, STATUS, Column("matched_mw", "Matched MW", number), WHY]
            DataTable(context, columns, rows=self._unmatched, key="id", height=height, empty="No order was left over.")
        if days:
            days.changed = context.refresh

    def _span(self) -> Row:
        first = self._context.first_open
        if self._days:
            day = day_range(self._days.values()["day"] or self._context.today)
            return day | {"starts_before": max(day["starts_from"], min(day["starts_before"], stamp(first)))}
        return {"starts_from": stamp(interval_containing(first - _RECENT)), "starts_before": stamp(first)}

    async def _matched(self) -> list[Row]:
        api, owners, span = self._context.api, self._context.participant, self._span()
        self._orders = await api.items("/orders", participant=owners, **span)
        matched_mw: Counter[str] = Counter()
        for order in self._orders:
            matched_mw[order["interval_start"]] += order["matched_mw"] or 0
        rows = []
        for start in sorted(filter(matched_mw.__getitem__, matched_mw), reverse=True):
            if self._exchanges.get(start, (0, []))[0] < matched_mw[start]:  # once all are here, they never change
                found = await api.items("/exchanges", participant=owners, interval_start=start)
                self._exchanges[start] = (sum(each["mw"] for each in found), found)
            rows += self._exchanges[start][1]
        self._exchanges = {start: cached for start, cached in self._exchanges.items() if start in matched_mw}
        try:
            tags = await api.items("/tags", participant=owners, since=span["starts_from"], until=span["starts_before"])
        except ApiError as error:  # the matches still matter
            return [row | {"tag": {"status": "unknown", "cause": str(error)}} for row in rows]
        by_exchange = {tag["exchange"]: tag for tag in tags}
        return [row | {"tag": by_exchange.get(row["id"], {})} for row in rows]

    async def _unmatched(self) -> list[Row]:
        left_over = ("partly_cleared", "uncleared", "error")
        return [order for order in reversed(self._orders) if order["status"] in left_over]


async def _trading_desk(context: PageContext) -> None:
    participant = await context.api.get(f"/participants/{context.participant}")
    if participant["status"] != "active":
        note(f"{context.participant} is {participant['status']}, so it cannot submit orders.", "warn")
    Ladder(context, participant)
    _Results(context, "The last four gates.")


async def _results(context: PageContext) -> None:
    _Results(context, "", Filters([Field("day", "Market day", "date")], {"day": context.today}))


DESK = PortalPage("/desk", "Trading desk", _trading_desk, [Role.TRADER])
RESULTS = PortalPage("/results", "Results", _results, TRADING_STAFF)
