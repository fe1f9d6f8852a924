"""The Energy Auction's awards, and the records of what was not delivered."""

from datetime import timedelta
from functools import partial

from seem_common.auth.tokens import Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import PRODUCTS, money, number, plain, when, words
from seem_portal.pages.auction import PRODUCT, READERS
from seem_portal.widgets.forms import REASON, Field, Filters, ask, draw_facts, given, open_dialog
from seem_portal.widgets.layout import panel
from seem_portal.widgets.tables import Column, DataTable, pages_of

_ADJUSTMENT = [
    Column("kind", "Kind", words, 115),
    Column("start", "From", when),
    Column("end", "Until", when),
    Column("mw", "MW", number, 56),
    Column("buy_back_amount", "Bought back $", money, 76),
    Column("owed_by_buyer", "Buyer owes $", money, 76),
    Column("reason", "Reason", wide=True),
    Column("withdrawn_at", "Withdrawn", when),
]


async def _show(context: PageContext, award: Row) -> None:
    path = f"/awards/{award['id']}"
    details = await context.api.get(path)

    async def withdraw(adjustment: Row) -> str:
        await context.api.send("DELETE", f"{path}/adjustments/{adjustment['id']}")
        adjustments.show((await context.api.get(path))["adjustments"])
        return "Withdrew the record."

    contacts = {code: "\n".join(map(plain, people)) for code, people in details["contacts"].items()}
    with open_dialog(f"Award {award['id']}", "broad")[1]:
        draw_facts(contacts)
        adjustments = DataTable(context, _ADJUSTMENT, key="id", empty="Nothing is recorded as undelivered.")
        if _is_seller(context, award):
            adjustments.action("Withdraw", withdraw, lambda each: not each["withdrawn_at"])
        adjustments.show(details["adjustments"])


def _is_seller(context: PageContext, award: Row) -> bool:
    """A company that has left the 15-minute market is no longer a participant, but can still sell here."""
    return context.holds(Role.TRADER) and award["seller"] in context.me.get("auction_parties", [])


async def _awards(context: PageContext) -> None:
    async def adjust(title: str, kind: str, award: Row) -> None:
        fields = [Field("start", "From", "time"), Field("end", "Until", "time"), Field("mw", "MW", "whole"), REASON]
        start = {"start": award["delivery_start"], "end": award["delivery_end"], "mw": award["mw"]}
        path = f"/awards/{award['id']}/{kind}"
        await ask(context, title, fields, lambda values: context.api.send("POST", path, given(values)), start)

    def query() -> Row:
        return filters.values() | {"participant": context.participant}

    with panel("Awards", "The two parties arrange delivery and settle with each other") as bar:
        columns = [
            Column("delivery_start", "Delivery starts", when),
            PRODUCT,
            Column("seller", "Seller"),
            Column("buyer", "Buyer"),
            Column("mw", "MW", number),
            Column("mwh", "MWh", number),
            Column("price", "Price $/MWh", money),
            Column("amount", "Amount $", money),
        ]
        table = DataTable(
            context, columns, pages=pages_of(context, "/awards", query), key="id", height=16, empty="No awards."
        )
    with bar:
        fields = [Field("product", "Product", "one", PRODUCTS), Field("delivery_from", "Delivery from", "time")]
        filters = Filters(fields, {"delivery_from": context.now.replace(minute=0) - timedelta(hours=12)})
    filters.changed = table.restart
    table.action("Details", partial(_show, context))
    for title, kind in (("Curtailed", "curtailments"), ("Not taken", "failures")):
        table.action(title, partial(adjust, title, kind), partial(_is_seller, context))


PAGE = PortalPage("/awards", "Awards", _awards, READERS)
