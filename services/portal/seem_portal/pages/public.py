"""What anyone can see."""

from datetime import timedelta

from nicegui import ui

from seem_portal import formats
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import PRODUCTS, money, number, when, words
from seem_portal.pages import reports
from seem_portal.widgets.charts import Chart
from seem_portal.widgets.layout import Figures, box, button, download, hint, live, panel
from seem_portal.widgets.tables import Column, DataTable, state

_NAME = [Column("code", "Code"), Column("name", "Name", width=240)]
_CONTACTS = Column(
    lambda row: "; ".join(", ".join(filter(None, each.values())) for each in row["contacts"]), "Contacts", wide=True
)


async def recent_rows(context: PageContext, report: str, days: int, **query: str) -> list[Row]:
    today = formats.market_day(context.now)
    span = {"from": today - timedelta(days=days), "to": today + timedelta(days=1)}
    return await context.api.items(f"{reports.root(context)}/{report}", **span, **query)


def _hour(context: PageContext, start: str) -> str:
    return f"{formats.moment(start).astimezone(context.zone):%b %-d %H:%M %Z}"


async def _overview(context: PageContext) -> None:
    figures = Figures("Last posted hour", "Average price", "Energy matched", "Exchanges", "Bids and offers")
    with box("columns"):
        with panel("Price", "Weighted average of each hour, posted 15 minutes after it"):
            prices = Chart("$/MWh", "No hour has been posted yet.", 280)
        with panel("Volume", "Energy bid, offered and matched in each hour"):
            volumes = Chart("MWh", "No hour has been posted yet.", 280)

    async def refresh() -> None:
        hours = (await recent_rows(context, "hourly", 1, sort="hour_start"))[-24:]
        labels = [_hour(context, row["hour_start"]) for row in hours]
        prices.show(labels, {"Price": [row["weighted_average_price"] for row in hours]})
        kinds = {"Matched": "sold_mwh", "Bid": "bid_mwh", "Offered": "offered_mwh"}
        volumes.show(labels, {name: [row[field] for row in hours] for name, field in kinds.items()}, "bar")
        if not hours:
            figures.show("None yet", *"––––")
            return
        last, price = hours[-1], hours[-1]["weighted_average_price"]
        figures.show(
            labels[-1],
            "No trades" if price is None else f"${money(price)}/MWh",
            f"{number(last['sold_mwh'])} MWh",
            number(last["exchanges"]),
            f"{number(last['bids'])} and {number(last['offers'])}",
        )

    live(context, refresh)
    with panel("Notices"):
        _draw_notices(context)


def _draw_notices(context: PageContext) -> None:
    place = box("stack")
    shown: list[Row] | None = None

    async def refresh() -> None:
        nonlocal shown
        notices = await context.portal.public.items("/public/notices")
        if notices == shown:
            return
        shown = notices
        with place.clear():
            hint("" if notices else "The administrator has posted no notices.")
            for notice in notices:
                with box("", "article"):
                    ui.label(notice["title"]).classes("prose text-weight-medium")
                    hint(f"{words(notice['category'])} · {when(notice['posted_at'], context.zone)}")
                    ui.label(notice["body"]).classes("prose")
                    if notice["meeting_at"]:
                        meeting = ["Meeting", when(notice["meeting_at"], context.zone), notice["meeting_place"]]
                        hint(" · ".join(filter(None, meeting)))
                    for each in notice["documents"]:
                        ui.link(each["name"], f"/api/v1/public/notices/{notice['id']}/documents/{each['number']}")

    live(context, refresh)


async def _auction_prices(context: PageContext) -> None:
    with panel("Clearing prices", "The last seven days, by the start of delivery") as bar:
        chart = Chart("$/MWh", "No auction has cleared in the last seven days.")

        async def load() -> list[Row]:
            rows = await recent_rows(context, "auction-prices", 7, sort="delivery_start")
            starts = list(dict.fromkeys(row["delivery_start"] for row in rows))
            prices = {(row["product"], row["delivery_start"]): row["price"] for row in rows}
            series = {name: [prices.get((code, start)) for start in starts] for code, name in PRODUCTS.items()}
            chart.show([_hour(context, start) for start in starts], series)
            return rows[::-1]

        columns = [
            Column("delivery_start", "Delivery starts", when),
            Column("product", "Product", PRODUCTS.__getitem__),
            Column("closes_at", "Closed", when),
            Column("outcome", "Outcome", state),
            Column("price", "Price $/MWh", money),
        ]
        DataTable(context, columns, rows=load, key="auction", height=14, empty="No auction has been decided yet.")
    with bar:
        for name in ("hourly", "daily"):

            async def save(file: str = f"{name}.csv") -> None:
                await download(context, f"/public/auction-prices/{file}", {}, file)

            button(context, f"{words(name)} CSV", save)


async def _participants(context: PageContext) -> None:
    with panel("The 15-minute market"):
        facts = [Column("status", "Status", state, 110), Column("is_member", "Member")]
        columns = [*_NAME, *facts, Column("agreement_date", "Agreement date"), _CONTACTS]
        DataTable(context, columns, rows=lambda: context.api.items("/public/participants"), height=14, is_live=False)
    with box("columns"):
        with panel("Members"):
            columns = [*_NAME, Column("providers", "Providers"), _CONTACTS]
            members = "No company is listed as a member."
            DataTable(context, columns, rows=lambda: context.api.items("/public/members"), is_live=False, empty=members)
        with panel("The Energy Auction"):
            DataTable(context, _NAME, rows=lambda: context.api.items("/public/auction-participants"), is_live=False)


PAGES = [
    PortalPage("/", "Overview", _overview),
    PortalPage("/auction-prices", "Auction prices", _auction_prices),
    PortalPage("/participants", "Participants", _participants),
    reports.PAGE,
]
