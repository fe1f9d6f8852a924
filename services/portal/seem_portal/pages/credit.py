"""The credit that the Energy Auction's sellers give to its buyers."""

from seem_common.auth.tokens import Role
from seem_portal.api import Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, money, number
from seem_portal.pages.auction import AUCTION, READERS
from seem_portal.widgets.forms import Field, ask
from seem_portal.widgets.layout import button, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of
from seem_portal.widgets.uploads import upload_button

_LIMIT = [
    Column("seller", "Seller"),
    Column("buyer", "Buyer"),
    Column("limit", "Limit $", money),
    Column("used", "Used $", money),
    Column("available", "Available $", money),
]


async def _credit(context: PageContext) -> None:
    owners = {"participant": context.participant}

    async def set_limit(row: Row | None = None) -> None:
        async def save(values: Row) -> None:
            await context.api.send("PUT", f"/credit-limits/{part(values.pop('buyer'))}", values | owners)

        others = [each["code"] for each in await context.api.items("/public/auction-participants")]
        fields = [
            Field("buyer", "Buyer", "one", others, required=True),
            Field("limit", "Limit $", "money", required=True),
        ]
        await ask(context, "Set a credit limit", fields, save, row)

    async def remove(row: Row) -> str:
        await context.api.send("DELETE", f"/credit-limits/{row['buyer']}", **owners)
        return f"{row['buyer']} now has no credit with you."

    async def release(use: Row) -> str:
        await context.api.send("POST", "/credit-limits/releases", {"awards": [use["award"]]})
        return f"Released ${money(use['amount'])} of credit."

    with panel("Limits", "What a seller lets each buyer owe it") as bar:
        columns = [*_LIMIT, Column("changed_at", "Changed", instant), Column("changed_by", "By", width=150)]
        pages = pages_of(context, "/credit-limits", lambda: owners)
        limits = DataTable(
            context, columns, pages=pages, key=lambda row: (row["seller"], row["buyer"]), empty="None is set."
        )
    with panel("Awards not yet paid"):
        columns = [AUCTION, *_LIMIT[:2], Column("mwh", "MWh", number), Column("amount", "Amount $", money)]
        pages = pages_of(context, "/credit-limits/uses", lambda: owners | {"settled": False})
        uses = DataTable(context, columns, pages=pages, key="award", empty="No credit is in use.")
    if context.holds(Role.TRADER):
        with bar:
            upload_button(context, "Upload limits", "/credit-limits/uploads", _LIMIT, "buyer and limit", **owners)
            button(context, "Set a limit", set_limit, main=True)
        limits.action("Change", set_limit)
        limits.action("Remove", remove)
        uses.action("Mark as paid", release)


PAGE = PortalPage("/credit", "Credit", _credit, READERS)
