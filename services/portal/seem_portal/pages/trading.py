"""The trading desk: orders going in, and what came of them."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal
from functools import partial

from seem_common.auth.tokens import TRADING_STAFF, Role
from seem_market.intervals import interval_containing
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import market_day, money, number, stamp, time_of_day, when, words
from seem_portal.pages.ladder import Ladder
from seem_portal.pages.orders import STATUS, TERMS, WHY, ask_to_cancel, cancel_order, change_order, day_range
from seem_portal.pages.position import Position, delivery
from seem_portal.widgets.forms import Field, Filters, show_facts
from seem_portal.widgets.layout import box, button, note, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of

_RECENT = timedelta(hours=1)
_EXCHANGES = [
    Column("interval_start", "Interval", time_of_day),
    Column(lambda row: "Buy" if row["side"] == "bid" else "Sell", "Side", width=56),
    Column(lambda row: row["seller" if row["side"] == "bid" else "buyer"], "With", width=60),
    Column("source", "Source", width=100),
    Column("sink", "Sink", width=100),
    Column("mw", "MW", number, 56),
    Column("price", "Price $/MWh", money, 72),
    Column("amount", "Amount $", money),
    Column("benefit", "Benefit $", money),
    Column("delivery", "Tag", width=140, marked=True),
    Column(
        lambda row: row["tag"].get("cause") or row["tag"].get("tag_id"),
        "Tag ID, or why it failed",
        width=190,
        wide=True,
        wraps=True,
    ),
    Column("within_gap", "Within a gap", width=70),
]


async def _show_exchange(context: PageContext, row: Row) -> None:
    payer = "buyer" if row["side"] == "bid" else "seller"
    losses = sum(Decimal(each["amount"]) for each in row["loss_charges"] if each["payer"] == payer)
    tag = row["tag"]
    facts = {
        "Interval": when(row["interval_start"], context.zone),
        "Path": " → ".join(row["path"]),
        "Your losses": f"${money(losses)}",
        "Execution": row["delivery"],
        "Cause": tag.get("cause"),
        "Tag": tag.get("tag_id"),
        "Tag due": when(row["tag_deadline"], context.zone),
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
            matched.action("Details", partial(_show_exchange, context))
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
            return [self._with_tag(row, {"status": "unknown", "cause": str(error)}) for row in rows]
        by_exchange = {tag["exchange"]: tag for tag in tags}
        return [self._with_tag(row, by_exchange.get(row["id"], {})) for row in rows]

    def _with_tag(self, row: Row, tag: Row) -> Row:
        shown = delivery(tag.get("status"), row["interval_start"], row["mw"], tag.get("flowed_mwh"), self._context.now)
        return row | {"tag": tag, "delivery": shown}

    async def _unmatched(self) -> list[Row]:
        left_over = ("partly_cleared", "uncleared", "error")
        return [order for order in reversed(self._orders) if order["status"] in left_over]


def _draw_open_orders(context: PageContext) -> None:
    own = {"participant": context.participant}

    async def load(cursor: str | None) -> Row:
        query = own | {"status": "submitted", "starts_from": stamp(context.first_open)}
        return await pages_of(context, "/orders", lambda: query)(cursor)

    with panel("Open orders, all locations") as bar:
        columns = [Column(partial(_brief, context), "Order", width=150, wide=True, wraps=True)]
        table = DataTable(context, columns, pages=load, key="id", height=7, empty="You have none.")
        table.action("Change", partial(change_order, context))
        table.action("Cancel", partial(cancel_order, context))
    with bar:
        button(context, "Cancel all", partial(ask_to_cancel, context, "Cancel all", "at every location", own))


def _brief(context: PageContext, order: Row) -> str:
    start = order["interval_start"]
    time = time_of_day if str(market_day(start)) == context.today else when
    terms = f"{words(order['side'])} {order['mw']:,} at ${money(order['price'])}"
    return f"{time(start, context.zone)} · {terms} · {order['location']}"


async def _trading_desk(context: PageContext) -> None:
    participant = await context.api.get(f"/participants/{context.participant}")
    if participant["status"] != "active":
        note(f"{context.participant} is {participant['status']}, so it cannot submit orders.", "warn")
    position = Position(context)
    with box("columns desk"):
        Ladder(context, participant)
        with box("stack"):
            position.draw_beside_ladder()
            _draw_open_orders(context)
    _Results(context, "The last four gates.")


async def _results(context: PageContext) -> None:
    _Results(context, "", Filters([Field("day", "Market day", "date")], {"day": context.today}))


DESK = PortalPage("/desk", "Trading desk", _trading_desk, [Role.TRADER], is_pushed=True)
RESULTS = PortalPage("/results", "Results", _results, TRADING_STAFF, is_pushed=True)
