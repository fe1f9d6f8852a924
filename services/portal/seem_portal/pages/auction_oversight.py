"""The Energy Auction's calendar, and its monitor's register of questions and complaints."""

from datetime import timedelta
from functools import partial

from seem_common.auth.tokens import AUCTION_OVERSEERS, TRADING_STAFF, Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import market_day, number, when, words
from seem_portal.widgets.forms import REASON, Field, ask, given, named, show_facts
from seem_portal.widgets.layout import button, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of

_DAYS_SHOWN = timedelta(days=60)
_TEXT = Field("text", "Text", "long", required=True)


async def _calendar(context: PageContext) -> None:
    async def load() -> list[Row]:
        today = market_day(context.now)
        return list(
            (await context.api.get("/auction-calendar", first_day=today, last_day=today + _DAYS_SHOWN))["items"]
        )

    async def change(day: Row) -> None:
        fields = [
            Field("is_delivery_day", "A delivery day", "flag"),
            Field("is_business_day", "A business day", "flag"),
        ]
        submit = partial(context.api.send, "PUT", f"/auction-calendar/{day['day']}")
        await ask(context, f"Change {day['day']}", [*fields, REASON], submit, day)

    with panel("Day-ahead auctions", "The next 60 days"):
        columns = [
            Column("day", "Day", width=100),
            Column("is_business_day", "Business day"),
            Column("is_delivery_day", "Delivery day"),
            Column("holiday", "Holiday", width=150),
            Column("opens_at", "Opens", when),
            Column("closes_at", "Closes", when),
            Column(lambda day: day["edit"] and day["edit"]["reason"], "Why it was changed", wide=True),
        ]
        table = DataTable(context, columns, rows=load, key="day", height=22)
    if context.holds(Role.AUCTION_ADMIN):
        table.action("Change", change)


async def _read(inquiry: Row) -> None:
    steps = {words(name): inquiry[name] and inquiry[name]["text"] for name in ("answer", "report")}
    show_facts(inquiry["subject"], {words(inquiry["kind"]): inquiry["text"], **steps})


async def _register(context: PageContext) -> None:
    is_monitor = context.holds(Role.AUCTION_MONITOR)

    async def enter(values: Row) -> None:
        await context.api.send("POST", "/auction-inquiries", given(values))

    async def take_step(step: str, title: str, inquiry: Row) -> None:
        submit = partial(context.api.send, "POST", f"/auction-inquiries/{inquiry['id']}/{step}")
        await ask(context, title, [_TEXT], submit, explanation=inquiry["subject"])

    with panel("The monitor's register" if is_monitor else "What you have raised with the auction's monitor") as bar:
        columns = [
            Column("id", "Number", number),
            Column("received_at", "Received", when),
            Column("kind", "Kind", words),
            Column("subject", "Subject", wide=True),
            Column("raised_by", "Raised by", width=150),
            Column(lambda row: bool(row["answer"]), "Answered"),
            Column(lambda row: bool(row["report"]), "Reported"),
        ]
        table = DataTable(context, columns, pages=pages_of(context, "/auction-inquiries"), key="id", height=20)
        table.action("Read", _read)
    if is_monitor:
        table.action("Answer", partial(take_step, "answer", "Answer it"), lambda row: not row["answer"])
        reporting = partial(take_step, "report", "Record the report to the Commission")
        table.action("Report", reporting, lambda row: not row["report"])
    fields = [
        Field("subject", "Subject", required=True),
        Field("kind", "Kind", "one", named("question", "complaint"), required=True),
        *([Field("raised_by", "Raised by")] if is_monitor else []),
        _TEXT,
    ]
    with bar:
        title = "New question or complaint"
        button(
            context, title, partial(ask, context, title, fields, enter, {"kind": "question"}, verb="Send"), main=True
        )


_ASKERS = (Role.TRADER, Role.SECURITY_ADMIN, Role.REGULATOR, Role.AUCTION_MONITOR)
CALENDAR = PortalPage("/auction-calendar", "Auction calendar", _calendar, (*TRADING_STAFF, *AUCTION_OVERSEERS))
REGISTER = PortalPage("/auction-questions", "Auction questions", _register, _ASKERS)
