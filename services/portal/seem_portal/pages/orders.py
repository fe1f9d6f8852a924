"""Every order, a page at a time."""

from datetime import date, datetime, time, timedelta

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF, Role
from seem_market.intervals import MARKET_ZONE
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import count, instant, money, number, stamp, when, words
from seem_portal.widgets.forms import Field, Filters, ask, given, named, open_dialog
from seem_portal.widgets.layout import Caution, box, button, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of, state
from seem_portal.widgets.uploads import upload_button

SIDES = named("bid", "offer")
_STATUSES = named("draft", "submitted", "cancelled", "unsubmitted", "cleared", "partly_cleared", "uncleared", "error")
TERMS = [
    Column("interval_start", "Interval", when),
    Column("side", "Side", words, 60),
    Column("location", "Location", width=105),
    Column("mw", "MW", number, 60),
    Column("price", "Price $/MWh", money),
]
STATUS = Column("status", "Status", state, 120)
WHY = Column(lambda order: order["error"] or order["explanation"], "Why it did not clear", width=200, wide=True)
_IN_FULL = Column("in_full", "In full", width=60)
_EDITABLE = [
    Field("mw", "MW", "whole", help="A multiple of 4"),
    Field("price", "Price $/MWh"),
    Field("max_price", "Maximum price $/MWh", help="Optional, for an offer into a price-cap area"),
    Field("in_full", "All or nothing", "flag"),
    Field("book", "Book"),
    Field("strategy", "Strategy"),
    Field("trader", "Trader"),
]


def is_open(order: Row) -> bool:
    return order["status"] in ("draft", "submitted")


def with_warnings(done: str, answer: Row) -> str:
    return Caution(" ".join([done, *answer["warnings"]])) if answer["warnings"] else done


def day_range(day: str | None) -> Row:
    if not day:
        return {}
    try:
        start = datetime.combine(date.fromisoformat(day), time(), MARKET_ZONE)
        return {"starts_from": stamp(start), "starts_before": stamp(start + timedelta(days=1))}
    except (ValueError, OverflowError):
        raise ApiError("That is not a market day.", 422) from None


async def _locations(context: PageContext) -> list[str]:
    own = await context.api.get(f"/participants/{context.participant}")
    return sorted({*own["sources"], *own["sinks"]})


def entry_buttons(context: PageContext) -> None:
    async def submit(values: Row) -> str:
        order = given(values) | {"participant": context.participant}
        answer = await context.api.send("POST", "/orders/ranges" if "interval_end" in order else "/orders", order)
        orders = count(len(answer.get("items", [answer])), "order")
        return with_warnings(f"{'Saved' if order['draft'] else 'Submitted'} {orders}.", answer)

    async def new_order() -> None:
        fields = [
            Field("side", "Side", "one", SIDES),
            Field("location", "Sink of a bid, or source of an offer", "one", await _locations(context)),
            Field("interval_start", "Interval starts", "time"),
            Field("interval_end", "Repeat until (optional)", "time"),
            *_EDITABLE,
            Field("draft", "Save as a draft", "flag"),
        ]
        await ask(
            context, "New order", fields, submit, {"side": "bid", "interval_start": context.first_open}, verb="Submit"
        )

    columns = [Column("row", "Row", number), *TERMS, _IN_FULL, Column("book", "Book")]
    layout = "side, location, interval_start, mw and price"
    upload_button(context, "Upload orders", "/orders/uploads", columns, layout, participant=context.participant)
    button(context, "New order", new_order, main=True)


def _add_trader_actions(context: PageContext, table: DataTable) -> None:
    async def edit(order: Row) -> None:
        async def save(values: Row) -> str:
            answer = await context.api.send("PATCH", f"/orders/{order['id']}", values | {"version": order["version"]})
            return with_warnings("Changed the order.", answer)

        fields = [Field("location", "Location", "one", await _locations(context)), *_EDITABLE]
        await ask(context, f"Change the {order['side']} for {when(order['interval_start'])}", fields, save, order)

    async def cancel(order: Row) -> str:
        await context.api.send("DELETE", f"/orders/{order['id']}", version=order["version"])
        return "Cancelled the order."

    async def submit(order: Row) -> str:
        answer = await context.api.send("POST", f"/orders/{order['id']}/submit", version=order["version"])
        return with_warnings("Submitted the order.", answer)

    table.action("Change", edit, is_open)
    table.action("Cancel order", cancel, is_open)
    table.action("Submit draft", submit, lambda order: order["status"] == "draft")


async def _draw(context: PageContext) -> None:
    def query() -> Row:
        chosen = filters.values()
        return {"participant": context.participant} | day_range(chosen.pop("day")) | chosen

    async def show_history(order: Row) -> None:
        versions = await context.api.items(f"/orders/{order['id']}/history")
        columns = [Column("version", "Version", number), Column("changed_at", "Changed", instant), *TERMS[2:], STATUS]
        with open_dialog(f"Order {order['id']}", "broad")[1]:
            DataTable(context, [*columns, Column("changed_by", "By", wide=True), Column("agent", "Agent")]).show(
                versions
            )

    async def cancel_all() -> None:
        chosen = query()

        async def cancel(_values: Row) -> str:
            answer = await context.api.send("DELETE", "/orders", **chosen, all=True)
            return f"Cancelled {count(answer['cancelled'], 'order')}." + (" More remain." if answer["more"] else "")

        warning = f"This cancels every open order of {context.participant} that passes the filters, on every page."
        await ask(context, "Cancel open orders", [], cancel, verb="Cancel them", explanation=warning)

    is_trader = context.holds(Role.TRADER)
    with panel(f"Orders of {context.participant}" if is_trader else "Every participant's orders") as bar:
        with box("bar"):
            fields = [
                Field("day", "Market day", "date"),
                Field("status", "Status", "one", _STATUSES),
                Field("side", "Side", "one", SIDES),
                Field("location", "Location"),
                Field("book", "Book") if is_trader else Field("participant", "Participant"),
            ]
            filters = Filters(fields, {"day": context.today})
        owners = Column("book", "Book") if is_trader else Column("participant", "Participant")
        columns = [*TERMS, _IN_FULL, owners, STATUS, Column("matched_mw", "Matched MW", number), WHY]
        pages = pages_of(context, "/orders", query)
        table = DataTable(context, columns, pages=pages, key="id", height=20, empty="No orders pass these filters.")
        filters.changed = table.restart
    if is_trader:
        _add_trader_actions(context, table)
        with bar:
            button(context, "Cancel open orders", cancel_all)
            entry_buttons(context)
    table.action("History", show_history)


PAGE = PortalPage("/orders", "Orders", _draw, (*TRADING_STAFF, *OVERSEERS))
