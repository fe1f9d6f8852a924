"""One viewer for every report. The API filters, groups, pivots and sorts, so a file holds just what the page shows."""

from collections.abc import Callable
from datetime import date
from typing import Any

from nicegui import ui

from seem_portal import formats
from seem_portal.api import ApiError, Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.widgets.exports import ExportList
from seem_portal.widgets.forms import Field, Filters, ask, given
from seem_portal.widgets.layout import box, button, call_script, download, hint, link_to, panel
from seem_portal.widgets.tables import PAGE_ROWS, Column, DataTable

_SHOWN: dict[str, Callable[[Any], str]] = {"integer": formats.number, "decimal": formats.number, "time": formats.when}
_OPERATORS = {
    "eq": "is",
    "ne": "is not",
    "lt": "is below",
    "le": "is at most",
    "gt": "is above",
    "ge": "is at least",
    "in": "is one of (a|b)",
    "contains": "contains",
    "empty": "is empty (true or false)",
}
_SAID_BY_THE_START = ("date", "hour", "interval_end", "zone")
_TEXT_WIDTH_PX = 110
_MOST_DAYS_SENT_AT_ONCE = 7
_FILES = {"xlsx": "Excel", "csv": "CSV", "zip": "Archive"}


def root(context: PageContext) -> str:
    return "/reports" if context.session else "/public/reports"


def _column(info: Row) -> Column:
    title = f"{info['title']}, {info['unit']}" if info["unit"] and info["unit"] not in info["title"] else info["title"]
    width = _TEXT_WIDTH_PX if info["kind"] in ("text", "date") else 0  # with 0, the table chooses
    if info["name"] == "auction":
        return Column("auction", title, formats.auction_name, 210)
    return Column(info["name"], title, _SHOWN.get(info["kind"], formats.plain), width)


def _money_first(columns: list[Row]) -> list[Row]:
    """A file has every form of an interval's time. A screen has room for one, before the MW and the price."""
    if all(each["name"] != "interval_start" for each in columns):
        return columns
    return sorted(columns, key=lambda each: each["name"] in _SAID_BY_THE_START)


def _title(report: Row) -> str:
    return f"{report['title']} (public)" if report["is_public"] else str(report["title"])


def _is_a_filter(text: str) -> bool:
    parts = text.split(":", 2)
    return len(parts) == 3 and parts[1] in _OPERATORS


class _Viewer:
    def __init__(self, context: PageContext, report: Row) -> None:
        self._context, self._report = context, report
        self._path = f"{root(context)}/{report['name']}"
        self._titles = {column["name"]: column["title"] for column in report["columns"]}
        self._filters = [
            each for each in ui.context.client.request.query_params.getlist("filter") if _is_a_filter(each)
        ]
        posted = f" Posted: {report['posted']}." if report["posted"] else ""
        with panel(report["title"], report["description"] + posted) as bar:
            self._draw_controls()
            self._table = DataTable(
                context, [], pages=self._load, height=18, is_live=False, empty="No rows for these days."
            )
        with bar:
            button(context, "Refresh", self._table.restart)
            for kind in [each for each in _FILES if each in report["formats"]]:
                self._add_export(kind)
        self._exports = ExportList(context, self._path) if context.session else None
        self._days.changed = self._layout.changed = self._changed
        self._draw_chips()

    def _draw_controls(self) -> None:
        sorts = {
            sign + name: f"{title} {arrow}"
            for name, title in self._titles.items()
            for sign, arrow in (("", "↑"), ("-", "↓"))
        }
        with box("bar"):
            self._days = Filters([Field("from", "From", "date"), Field("to", "To", "date")])
            self._layout = Filters(
                [
                    Field("columns", "Columns", "many", self._titles),
                    Field("group_by", "Group by", "many", self._titles),
                    Field("pivot", "Pivot on", "one", self._titles),
                    Field("sort", "Sort by", "one", sorts),
                ]
            )
            for name in ("columns", "group_by"):
                self._layout.controls[name].classes("broad")
        with box("bar"):
            button(self._context, "Add a filter", self._ask_for_filter)
            self._chips = box("bar")
            ui.space()
            self._span = hint("")
            if self._context.session:
                self._views = ui.select([], label="Saved views", on_change=self._apply_view).classes("filter")
                button(self._context, "Save view", self._ask_for_view_name)
                button(self._context, "Delete view", self._delete_view)

    def _add_export(self, kind: str) -> None:
        async def export() -> str | None:
            query = (self._days.values() if kind == "zip" else self._query()) | {"format": kind}
            if self._exports and kind != "zip" and self._is_long():
                return await self._exports.begin(query)
            await download(self._context, self._path, query, f"{self._report['name']}.{kind}")
            return None

        button(self._context, _FILES[kind], export, main=kind == "xlsx")

    def _is_long(self) -> bool:
        days = self._days.values()
        last = days["to"] or self._context.today
        try:
            span = date.fromisoformat(last) - date.fromisoformat(days["from"] or last)
        except ValueError:  # the API says what is wrong with it
            return False
        return span.days >= _MOST_DAYS_SENT_AT_ONCE

    def _view(self) -> Row:
        chosen = {
            name: ",".join(each) if isinstance(each, list) else each for name, each in self._layout.values().items()
        }
        return {name: value for name, value in chosen.items() if value} | {"filter": self._filters}

    def _query(self) -> Row:
        return given(self._days.values()) | self._view()

    async def _load(self, cursor: str | None) -> Row:
        query = self._query()
        page = await self._context.api.get(self._path, **query, limit=PAGE_ROWS, cursor=cursor)
        if query == self._query():
            self._table.columns = [
                *map(_column, page["columns"] if query.get("columns") else _money_first(page["columns"]))
            ]
            self._span.text = f"Market days {page['from']} to {page['to']}"
        return page

    def _draw_chips(self) -> None:
        with self._chips.clear():
            for each in self._filters:
                name, operator, value = each.split(":", 2)
                chip = ui.chip(f"{self._titles.get(name, name)} {_OPERATORS[operator]} {value}", removable=True)
                chip.props("dense outline").on_value_change(lambda _event, each=each: self._drop_filter(each))

    async def _changed(self) -> None:
        self._draw_chips()
        call_script("keepInAddress", {"filter": self._filters})
        await self._table.restart()

    async def _drop_filter(self, dropped: str) -> None:
        self._filters = [each for each in self._filters if each != dropped]
        await self._changed()

    async def _ask_for_filter(self) -> None:
        async def add(values: Row) -> str:
            filters = [*self._filters, f"{values['column'] or ''}:{values['operator']}:{values['value'] or ''}"]
            await self._context.api.get(self._path, **self._days.values(), filter=filters, limit=1)
            self._filters = filters
            await self._changed()
            return ""

        fields = [
            Field("column", "Column", "one", self._titles),
            Field("operator", "Test", "one", _OPERATORS),
            Field("value", "Value"),
        ]
        await ask(self._context, "Add a filter", fields, add, {"operator": "eq"}, verb="Add")

    async def list_views(self) -> None:
        self._saved = {view["name"]: view for view in await self._context.api.items(f"{self._path}/views")}
        self._views.set_options(list(self._saved))

    async def _apply_view(self) -> None:
        if view := self._saved.get(self._views.value):
            self._filters = list(view["filter"])
            for name, control in self._layout.controls.items():
                chosen = view[name]
                if isinstance(control, ui.select):
                    parts: list[str] = []
                    if chosen:
                        parts = chosen.split(",") if control.multiple else [chosen]
                    options = {**{each: each for each in parts}, **dict(control.options)}
                    control.set_options(options, value=parts if control.multiple else chosen)
            await self._changed()

    async def _ask_for_view_name(self) -> None:
        async def save(values: Row) -> None:
            await self._context.api.send("PUT", f"{self._path}/views/{part(values['name'])}", self._view())
            await self.list_views()
            self._views.value = values["name"]

        await ask(self._context, "Save view", [Field("name", "Name", required=True)], save, {"name": self._views.value})

    async def _delete_view(self) -> str:
        if not (name := self._views.value):
            raise ApiError("Choose a saved view first.")
        await self._context.api.send("DELETE", f"{self._path}/views/{part(name)}")
        await self.list_views()
        return f"Deleted the view {name}."


async def _draw(context: PageContext) -> None:
    reports = {report["name"]: report for report in await context.api.items(root(context))}
    own_first = sorted(reports, key=lambda name: (reports[name]["is_public"], name not in ("match-results", "hourly")))
    chosen = context.query["name"] if context.query.get("name") in reports else own_first[0]
    titles = {name: _title(reports[name]) for name in own_first}
    picker = ui.select(titles, label="Report", value=chosen).style("width: 420px; max-width: 100%")
    picker.on_value_change(lambda event: ui.navigate.to(link_to(context, "/reports", name=event.value)))
    viewer = _Viewer(context, reports[chosen])
    if context.session:
        await viewer.list_views()


PAGE = PortalPage("/reports", "Reports", _draw)
