"""The public chain, its keys and the commitments to seeds. The portal is the operator's, so it vouches for none."""

from functools import partial

from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, number, when, words
from seem_portal.widgets.forms import show_facts
from seem_portal.widgets.layout import box, button, download, download_json, note, panel
from seem_portal.widgets.tables import Column, DataTable

_HOW_TO_CHECK = (
    "Do not take this page's word. Save the keys and the commitments now, and the links after their intervals. "
    "Then run: seem verify --chain chain.json --keys keys.json --commitments commitments.json"
)


async def _show(record: Row) -> None:
    show_facts("As it was signed", record)


async def _draw(context: PageContext) -> None:
    async def read_links(cursor: str | None) -> Row:
        return await context.api.get("/public/chain", newest_first=True, cursor=cursor)

    async def read_commitments(cursor: str | None) -> Row:
        return await context.api.get("/public/seed-commitments", cursor=cursor)

    async def save_links() -> None:
        await download_json(context, {"items": list(reversed(links.by_key.values())), "next": None}, "chain.json")

    note(_HOW_TO_CHECK)
    with panel("Links", "One for each interval that has been decided, the latest first") as bar:
        columns = [
            Column("sequence", "Number", number),
            Column("interval_start", "Interval", when),
            Column("outcome", "Outcome", words),
            Column("seed", "Seed", width=150),
            Column("digest", "Digest", width=200, wide=True),
        ]
        links = DataTable(context, columns, pages=read_links, key="sequence", empty="No interval has been decided.")
        links.action("Details", _show)
    with bar:
        button(context, "Save these links", save_links)
    with box("columns"):
        with panel("Commitments", "The hash of the secret from which each coming interval's seed will come") as bar:
            columns = [Column("interval_start", "Interval", when), Column("commitment", "Commitment", wide=True)]
            DataTable(context, columns, pages=read_commitments, key="interval_start").action("Details", _show)
        with bar:
            save = partial(download, context, "/public/seed-commitments", {}, "commitments.json")
            button(context, "Save the commitments", save)
        with panel("Keys", "Each that has signed a link or a commitment") as bar:
            columns = [Column("first_used_at", "First used", instant), Column("public_key", "Public key", wide=True)]
            DataTable(context, columns, rows=partial(context.api.items, "/public/keys"), key="public_key")
        with bar:
            button(context, "Save the keys", partial(download, context, "/public/keys", {}, "keys.json"))


PAGE = PortalPage("/chain", "Signed chain", _draw)
