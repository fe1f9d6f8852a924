"""The auditor's written reports."""

from functools import partial

from seem_common.auth.tokens import SEEM_ROLES, Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import when, words
from seem_portal.widgets.forms import Field, ask, named, open_dialog
from seem_portal.widgets.layout import box, button, download, note, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of
from seem_portal.widgets.uploads import Attachments


async def _draw(context: PageContext) -> None:
    path = "/audit/reports" if context.holds(*SEEM_ROLES) else "/public/audit/reports"

    async def read(report: Row) -> None:
        with open_dialog(report["title"])[1]:
            note(report["text"])
            with box("bar"):
                for each in report["documents"]:
                    file = f"{path}/{report['id']}/documents/{each['number']}"
                    button(context, each["name"], partial(download, context, file, {}, each["name"]))

    async def post() -> None:
        async def submit(values: Row) -> None:
            await context.api.send("POST", path, values | {"documents": attached.documents})

        attached = Attachments()
        fields = [
            Field("title", "Title", required=True),
            Field("posting", "Posted", "one", named("confidential", "public"), required=True),
            Field("text", "Text", "long", required=True),
        ]
        start = {"posting": "confidential"}
        await ask(context, "Post a report", fields, submit, start, verb="Post", draw_more=attached.draw)

    async def withdraw(report: Row) -> None:
        warning, own = "Its text and its documents are deleted for good.", f"{path}/{report['id']}"
        title = f"Withdraw {report['title']}"
        await ask(context, title, [], lambda _: context.api.send("DELETE", own), verb="Withdraw", explanation=warning)

    with panel("Written by the auditor") as bar:
        columns = [
            Column("posted_at", "Posted", when),
            Column("title", "Title", wide=True),
            Column("posting", "For", words, 110),
            Column("withdrawn_at", "Withdrawn", when),
        ]
        table = DataTable(context, columns, pages=pages_of(context, path), key="id", height=20, empty="None is posted.")
        table.action("Read", read, lambda report: not report["withdrawn_at"])
    if context.holds(Role.AUDITOR):
        table.action("Withdraw", withdraw, lambda report: not report["withdrawn_at"])
        with bar:
            button(context, "Post a report", post, main=True)


PAGE = PortalPage("/audit-reports", "Auditor's reports", _draw)
