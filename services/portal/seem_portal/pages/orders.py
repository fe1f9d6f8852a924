"""Every order, a page at a time."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from seem_common.auth.tokens import OVERSEERS, TRADING_STAFF, Role
from seem_market.intervals import MARKET_ZONE, to_mwh
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import count, instant, money, number, stamp, when, words
from seem_portal.widgets.forms import Field, Filters, ask, confirm, given, named, open_dialog
from seem_portal.widgets.layout import Caution, box, button, download, panel, with_warnings
from seem_portal.widgets.tables import Column, DataTable, pages_of, state
from seem_portal.widgets.uploads import upload_button

SIDES = named("bid", "offer")
_STATUSES = named("draft", "submitted", "cancelled", "unsubmitted", "cleared", "partly_cleared", "uncleared", "error")
TERMS = [
    Column("interval_start", "Interval", when),
    Column("side", "Side", words, 60),
    Column("location", "Location", width=105),
    Column("mw", "MW", number, 60),
    Column("price", "Price $/MWh", money, 72),
]
STATUS = Column("status", "Status", state, 120)
WHY = Column(
    lambda order: order["error"] or order["explanation"], "Why it did not clear", width=200, wide=True, wraps=True
)
_IN_FULL = Column("in_full", "In full", width=60)
_EDITABLE = [
    Field("mw", "MW", "whole", help="A multiple of 4", required=True),
    Field("price", "Price $/MWh", "money", required=True),
    Field("max_price", "Maximum price $/MWh", "money", help="Optional, for an offer into a price-cap area"),
    Field("in_full", "All or nothing", "flag"),
    Field("book", "Book"),
    Field("strategy", "Strategy"),
    Field("trader", "Trader"),
]


def is_open(order: Row) -> bool:
    return order["status"] in ("draft", "submitted")


def describe_orders(context: PageContext, orders: Sequence[Row]) -> str:
    """In MW and dollars, for each side and location."""
    sentences = []
    for side, location in dict.fromkeys((each["side"], each["location"]) for each in orders):
        alike = [each for each in orders if (each["side"], each["location"]) == (side, location)]
        sizes = _range_of(sorted(each["mw"] for each in alike), number)
        prices = _range_of(sorted(Decimal(each["price"]) for each in alike), lambda price: f"${money(price)}")
        times = _range_of(sorted(each["interval_start"] for each in alike), lambda start: when(start, context.zone))
        mwh = sum(to_mwh(each["mw"]) for each in alike)
        dollars = sum(to_mwh(each["mw"]) * Decimal(each["price"]) for each in alike)
        what = f"{count(len(alike), side)} at {location}, {times}: {sizes} MW at {prices}"
        sentences.append(f"{what}. That is {mwh:,} MWh, worth ${money(dollars)}.")
    return " ".join(sentences)


def _range_of(values: Sequence[Any], shown: Callable[[Any], str]) -> str:
    return " to ".join(dict.fromkeys([shown(values[0]), shown(values[-1])]))


async def _send_order(context: PageContext, method: str, path: str, body: object = None, **query: object) -> Row:
    """If the order draws a warning, the trader is asked first."""
    preview = await context.api.send(method, path, body, **query, dry_run=True)
    if preview["warnings"]:
        facts = describe_orders(context, preview.get("items", [preview]))
        await confirm("Check this order", facts, preview["warnings"], "Send anyway")
    return await context.api.send(method, path, body, **query)


async def cancel_order(context: PageContext, order: Row) -> str:
    await context.api.send("DELETE", f"/orders/{order['id']}", version=order["version"])
    return f"Cancelled the {order['side']} for {when(order['interval_start'], context.zone)}."


async def ask_to_cancel(context: PageContext, title: str, which: str, filters: Row) -> None:
    async def cancel(_values: Row) -> str:
        answer = await context.api.send("DELETE", "/orders", **filters, all=True)
        done = f"Cancelled {count(answer['cancelled'], 'order')}."
        return Caution(f"{done} More remain.") if answer["more"] else done

    warning = f"This cancels for good every open order of {context.participant} {which}. Auction orders stay."
    await ask(context, title, [], cancel, verb="Cancel them", explanation=warning)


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
        answer = await _send_order(context, "POST", "/orders/ranges" if "interval_end" in order else "/orders", order)
        orders = count(len(answer.get("items", [answer])), "order")
        return with_warnings(f"{'Saved' if order['draft'] else 'Submitted'} {orders}.", answer)

    async def new_order() -> None:
        fields = [
            Field("side", "Side", "one", SIDES, required=True),
            Field("location", "Sink of a bid, or source of an offer", "one", await _locations(context), required=True),
            Field("interval_start", "Interval starts", "time", required=True),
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


async def change_order(context: PageContext, order: Row) -> None:
    async def save(values: Row) -> str:
        answer = await _send_order(context, "PATCH", f"/orders/{order['id']}", values | {"version": order["version"]})
        return with_warnings("Changed the order.", answer)

    fields = [Field("location", "Location", "one", await _locations(context)), *_EDITABLE]
    title = f"Change the {order['side']} for {when(order['interval_start'], context.zone)}"
    await ask(context, title, fields, save, order)


def _add_trader_actions(context: PageContext, table: DataTable) -> None:
    async def submit(order: Row) -> str:
        answer = await _send_order(context, "POST", f"/orders/{order['id']}/submit", version=order["version"])
        return with_warnings("Submitted the order.", answer)

    table.action("Change", partial(change_order, context), is_open)
    table.action("Cancel", partial(cancel_order, context), is_open)
    table.action("Submit", submit, lambda order: order["status"] == "draft")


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

    async def save_receipt(order: Row) -> None:
        await download(context, f"/orders/{order['id']}/receipt", {}, "receipt.json")

    async def cancel_all() -> None:
        await ask_to_cancel(context, "Cancel open orders", "that passes the filters, on every page", query())

    is_trader = context.holds(Role.TRADER)
    with panel(f"Orders of {context.participant}" if is_trader else "Every participant's orders") as bar:
        with box("bar"):
            fields = [
                Field("day", "Market day", "date"),
                Field("interval_start", "Interval", "time"),
                Field("status", "Status", "one", _STATUSES),
                Field("side", "Side", "one", SIDES),
                Field("location", "Location"),
                Field("book", "Book") if is_trader else Field("participant", "Participant"),
            ]
            filters = Filters(fields, {"day": context.today})
        owners = Column("book", "Book") if is_trader else Column("participant", "Participant")
        columns = [*TERMS, _IN_FULL, owners, STATUS, Column("matched_mw", "Matched MW", number, 70), WHY]
        pages = pages_of(context, "/orders", lambda: query() | {"newest_first": True})
        table = DataTable(context, columns, pages=pages, key="id", height=20, empty="No orders pass these filters.")
        filters.changed = table.restart
    if is_trader:
        _add_trader_actions(context, table)
        with bar:
            button(context, "Cancel open orders", cancel_all)
            entry_buttons(context)
    table.action("History", show_history)
    table.action("Receipt", save_receipt, lambda order: order["matched_mw"] is not None and not order["error"])


PAGE = PortalPage("/orders", "Orders", _draw, (*TRADING_STAFF, *OVERSEERS))
