"""The map, the engine's parameters, and notices."""

from dataclasses import replace
from decimal import Decimal
from functools import partial

from nicegui import ui

from seem_common.auth.tokens import Role
from seem_portal.api import SLOW_CALL_TIMEOUT_S, ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, number, plain, when, words
from seem_portal.pages.transmission import draw_atc_options
from seem_portal.widgets.forms import REASON, Field, Filters, ask, given, named, open_dialog
from seem_portal.widgets.layout import Figures, box, button, download_json, hint, live, note, panel, with_warnings
from seem_portal.widgets.tables import Column, DataTable, pages_of, state
from seem_portal.widgets.uploads import Attachments, file_chooser

_VERSION = [Column("version", "Version", number), Column("effective_from", "In force from", when)]
_FROM = Field("effective_from", "In force from", "time", help="Leave it empty for the first open interval")


class _MapUpload:
    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._content = b""
        self._dialog, body = open_dialog("Upload a map")
        with body:
            hint("A JSON file. You see what it changes before it is stored.")
            file_chooser(self._receive, self._refuse)
            with box("bar"):
                hint("Or one that comes with seem:" if context.portal.maps else "")
                for name, content in context.portal.maps.items():
                    button(context, name, partial(self._receive, name, content))
            self._when = Filters([_FROM], in_address=False)
            self._when.changed = self._check
            self._failure, self._summary, self._warnings = note("", "bad"), note(""), note("", "warn")
            with box("bar"):
                ui.space()
                ui.button("Close", on_click=self._dialog.close).props("flat")
                self._submit = button(context, "Store this map", self._store, main=True)
        self._submit.disable()

    async def _send(self, *, dry_run: bool) -> Row:
        query = self._when.values() | {"dry_run": dry_run}
        headers = {"Content-Type": "application/json"}
        answer = await self._context.api.request(
            "POST", "/network", query, content=self._content, headers=headers, timeout=SLOW_CALL_TIMEOUT_S
        )
        return dict(answer.json())

    async def _receive(self, _name: str, content: bytes) -> None:
        self._content = content
        await self._check()

    def _refuse(self, cause: str) -> None:
        self._submit.disable()
        self._failure.text, self._summary.text, self._warnings.text = cause, "", ""

    async def _check(self) -> None:
        self._refuse("")
        if not (content := self._content):
            return
        try:
            change = await self._send(dry_run=True)
        except ApiError as error:
            self._refuse(str(error))
            return
        if content is not self._content:
            return
        difference = change["difference"] if change["path_count_before"] else {}  # a first map adds everything
        lines = [f"{words(kind)}: {plain(each)}" for kind, each in difference.items() if plain(each)]
        paths = f"From {when(change['effective_from'], self._context.zone)}: {change['path_count']:,} paths"
        self._summary.text = "\n".join([f"{paths}, in place of {change['path_count_before'] or 0:,}.", *lines])
        faults = [f"{words(kind)}: {plain(each)}" for kind, each in change["checks"].items() if each]
        self._warnings.text = "\n".join([*change["warnings"], *faults])
        self._submit.enable()

    async def _store(self) -> str:
        change = await self._send(dry_run=False)
        self._dialog.close()
        return with_warnings(f"Stored version {change['version']}.", change)


async def _map(context: PageContext) -> None:
    async def upload() -> None:
        _MapUpload(context)

    async def save(row: Row) -> None:
        network = (await context.api.get("/network", version=row["version"]))["network"]
        await download_json(context, network, f"map-{row['version']}.json")

    async def segments() -> list[Row]:
        found = await context.api.find("/network", version=versions.selected and versions.selected["version"])
        return list(found["network"]["segments"]) if found else []

    with panel("Versions") as bar:
        columns = [*_VERSION, Column("changed_at", "Stored", instant), Column("path_count", "Contract paths", number)]
        empty = "There is no map yet, so nothing can trade."
        versions = DataTable(
            context, columns, rows=lambda: context.api.items("/network/versions"), key="version", empty=empty
        )
        versions.action("Download", save)
    with bar:
        button(context, "Upload a map", upload, main=True)
    draw_atc_options(context)
    with panel("Segments", "Of the selected version, or else the current one"):
        columns = [
            Column("id", "Segment", width=280),
            Column("zone", "Zone"),
            Column("por", "POR"),
            Column("pod", "POD"),
        ]
        columns += [Column("from", "From", wide=True), Column("to", "To", wide=True), Column("unlimited", "Unlimited")]
        versions.on_select = DataTable(context, columns, rows=segments, height=16, is_live=False).restart


def _gap(fraction: float) -> str:
    percent = (Decimal(str(fraction)) * 100).normalize()
    return f"{number(fraction)} ({number(percent)}%)"


async def ask_for_time_limit(context: PageContext) -> None:
    choices = {"no_matches": "Nothing trades, as the rule book says", "best_found": "The best matching found trades"}
    field = Field("at_time_limit", "At the time limit", "one", choices, is_whole_row=True, required=True)
    explanation = "A very hard book can keep the engine from proving its best matching in time."
    submit = partial(context.api.send, "PUT", "/parameters")
    await ask(context, "What happens at the time limit", [field], submit, explanation=explanation)


async def _parameters(context: PageContext) -> None:
    figures = Figures("Time limit for a solve", "Counterparties needed", "MIP gap allowed", "At the time limit")

    async def refresh() -> None:
        now = await context.api.get("/parameters")
        limit, gap = f"{now['time_limit_s']:g} s", _gap(now["mip_gap"])
        figures.show(limit, number(now["min_counterparties"]), gap, words(now["at_time_limit"]))

    async def save(values: Row) -> None:
        await context.api.send("PUT", "/parameters", given(values))

    live(context, refresh)
    with panel("Changes") as bar:
        columns = [*_VERSION, Column("time_limit_s", "Time limit, s", number), Column("mip_gap", "MIP gap", _gap)]
        columns += [Column("at_time_limit", "At the time limit", words), Column("reason", "Reason", wide=True)]
        columns += [Column("changed_at", "Changed", instant), Column("changed_by", "By", width=150)]
        DataTable(
            context, columns, pages=pages_of(context, "/parameters/versions"), empty="The market runs on its settings."
        )
    with bar:
        fields = [
            Field("time_limit_s", "Time limit, s", "whole"),
            Field("mip_gap", "MIP gap", help="A fraction: 0.001 is 0.1%"),
            Field("at_time_limit", "At the time limit", "one", named("no_matches", "best_found")),
            _FROM,
            replace(REASON, required=False),
        ]
        title, explanation = "Change the parameters", "A parameter that you leave empty keeps its value."
        button(context, title, lambda: ask(context, title, fields, save, explanation=explanation), main=True)


async def _notices(context: PageContext) -> None:
    fields = [
        Field("title", "Title", required=True),
        Field("category", "Category", "one", named("general", "meeting", "outage", "rules")),
        Field("body", "Text", "long", required=True),
        Field("expires_at", "Expires (optional)", "time"),
        Field("meeting_at", "Meeting starts (optional)", "time"),
        Field("meeting_place", "Meeting place (optional)"),
    ]

    async def edit(title: str, verb: str, method: str, path: str, start: Row) -> None:
        async def submit(values: Row) -> Row:
            return await context.api.send(method, path, values | {"documents": attached.documents or None})

        attached = Attachments()
        explanation = "New documents replace those that it has." if start.get("documents") else ""
        await ask(context, title, fields, submit, start, verb=verb, explanation=explanation, draw_more=attached.draw)

    async def post() -> None:
        await edit("Post a notice", "Post", "POST", "/notices", {"category": "general"})

    async def change(notice: Row) -> None:
        await edit("Change the notice", "Save", "PUT", f"/notices/{notice['id']}", notice)

    async def withdraw(notice: Row) -> str:
        await context.api.send("DELETE", f"/notices/{notice['id']}")
        return "Withdrew the notice."

    with panel("Posted on the public overview") as bar:
        columns = [
            Column("posted_at", "Posted", when),
            Column("category", "Category", words),
            Column("title", "Title", width=220),
            Column("body", "Text", wide=True),
            Column("expires_at", "Expires", when),
            Column(lambda row: "withdrawn" if row["withdrawn_at"] else "posted", "Status", state, 110),
        ]
        table = DataTable(
            context, columns, pages=pages_of(context, "/notices"), key="id", height=20, empty="No notices yet."
        )
        table.action("Change", change, lambda row: not row["withdrawn_at"])
        table.action("Withdraw", withdraw, lambda row: not row["withdrawn_at"])
    with bar:
        button(context, "Post a notice", post, main=True)


PAGES = [
    PortalPage("/map", "Map", _map, [Role.ADMIN]),
    PortalPage("/parameters", "Engine parameters", _parameters, [Role.ADMIN]),
    PortalPage("/notices", "Notices", _notices, [Role.ADMIN]),
]
