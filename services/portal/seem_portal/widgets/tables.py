"""A live grid. Values are formatted here and drawn as text, so nothing that a user wrote is ever markup."""

import json
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, NamedTuple

from nicegui import ui
from nicegui.events import GenericEventArguments

from seem_market.intervals import MARKET_ZONE
from seem_portal import formats
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext
from seem_portal.widgets.layout import attempt, box, hint, note

PAGE_ROWS = 200
_ROW_PX = 26
_HEADER_AND_SCROLLBAR_PX = 52
_CHARACTER_PX = 7
_TITLE_PADDING_PX = 26
_WIDEST_TITLE_PX = 150
_USUAL_WIDTH_PX = 84
_BUTTON_PADDING_PX = 25
_TALL_ROWS = 16  # a table with this height grows to fill the window
_DATED = (formats.when, formats.instant)
_ZONED: tuple[Callable[..., str], ...] = (*_DATED, formats.time_of_day, formats.hour_ending, formats.auction_name)
_NUMERIC = (formats.number, formats.money, formats.tenths)
_WIDTHS: dict[Callable[[Any], str], int] = {formats.when: 158, formats.instant: 178, formats.time_of_day: 92}
_MARKS = {"✓": "good", "✕": "bad", "▲": "warn"}
_STATES = {
    "✓": "cleared executed implemented confirmed active delivered passed awarded identical answered up",
    "✕": "error failed refused denied not_executed not_submitted annulled expired missed withheld overdue down "
    "suspended disabled late",
    "▲": "partly_cleared partly_awarded time_limit halted degraded failing unknown unsubmitted review behind curtailed",
}
_MARK_OF = {name: mark for mark, names in _STATES.items() for name in names.split()}

EDITING: Row = {"enterNavigatesVerticallyAfterEdit": True}


def state(code: Any) -> str:
    """A status in words, with a mark that says what its colour says."""
    return f"{_MARK_OF.get(str(code).lower(), '○')} {formats.words(code)}"


@dataclass(frozen=True)
class Column:
    source: str | Callable[[Row], Any]
    title: str
    shown: Callable[[Any], str] = formats.plain
    width: int = 0
    wide: bool = False
    """It takes the room that is left."""
    editable: bool = False
    id: str = ""
    """For a column that moves, so that an edit in progress moves with it."""
    marked: bool = False
    """Its text starts with a mark, as `state` writes one."""
    opens: Callable[[Row], Awaitable[str | None]] | None = None
    """What a click on its value does."""
    style: str = ""
    """A class for its heading and its cells."""
    wraps: bool = False

    def text(self, row: Row, zone: tzinfo = MARKET_ZONE) -> str:
        value = row.get(self.source) if isinstance(self.source, str) else self.source(row)
        if value is None:
            return ""
        in_zone = next((each for each in _ZONED if each is self.shown), None)
        return in_zone(value, zone) if in_zone else self.shown(value)

    def field(self, place: int) -> str:
        return self.id or f"c{place}"

    def definition(self, place: int) -> dict[str, Any]:
        title_px = min(_CHARACTER_PX * len(self.title) + _TITLE_PADDING_PX, _WIDEST_TITLE_PX)
        width = self.width or max(_WIDTHS.get(self.shown, _USUAL_WIDTH_PX), title_px)
        made: dict[str, Any] = {"field": self.field(place), "headerName": self.title, "minWidth": width}
        made |= {"flex": 6 if self.wide else 1, "cellClass": [self.style], "headerClass": [self.style]}
        if self.editable or self.shown in _NUMERIC:
            made["headerClass"].append("ag-right-aligned-header")
            made["cellClass"].append("numeric")
        if self.marked or self.shown is state:
            made["cellClassRules"] = {tone: f"x?.startsWith('{mark}')" for mark, tone in _MARKS.items()}
        if self.editable:
            made |= {"editable": True, "cellClass": [*made["cellClass"], "editable"]}
        if self.opens or self.shown in _DATED:
            made["cellRenderer"] = "link" if self.opens else "dateOnce"
        elif self.wraps:
            made |= {"wrapText": True, "autoHeight": True}
        else:
            made["tooltipField"] = self.field(place)
        return made


class _Action(NamedTuple):
    act: Callable[[Row], Awaitable[str | None]]
    applies: Callable[[Row], bool]


Loader = Callable[[], Awaitable[list[Row]]]
PageLoader = Callable[[str | None], Awaitable[Row]]


def pages_of(context: PageContext, path: str, query: Callable[[], Row] = dict) -> PageLoader:
    return lambda cursor: context.api.get(path, **query(), limit=PAGE_ROWS, cursor=cursor)


class DataTable:
    """Give `rows` for a short list, which the user can sort, or `pages` for a long one. With neither, call `show`."""

    def __init__(
        self,
        context: PageContext,
        columns: Sequence[Column],
        *,
        rows: Loader | None = None,
        pages: PageLoader | None = None,
        key: str | Callable[[Row], Any] | None = None,
        empty: str = "Nothing yet.",
        height: int = 10,
        is_live: bool = True,
        options: Row | None = None,
    ) -> None:
        self._context, self.columns, self._rows, self._pages = context, columns, rows, pages
        self._key, self.empty, self._height, self._is_live = key, empty, height, is_live
        self._cursors: list[str | None] = [None]
        self._next: str | None = None
        self._page_rows = PAGE_ROWS
        self._asked = 0
        self._drawn: list[Row] = []
        self._sent: tuple[list[Row], list[Row]] = ([], [])
        self._chosen: str | None = None
        self._actions: dict[str, _Action] = {}
        self._actions_px = 0
        self._is_acting = False
        self._is_ready = False
        self.by_key: dict[str, Row] = {}
        self.also_sent: Sequence[str] = ()
        """Fields of each row that a script needs, and no column shows."""
        self.lines_per_row = 2 if any(each.wraps for each in columns) else 1
        self.on_select: Callable[[], Awaitable[None]] | None = None
        self._failure = note("", "bad")
        with box("table") as self._frame:
            self.grid = ui.aggrid(self._options(options or {}), theme="balham", auto_size_columns=False)
            self._cover = ui.label("Loading…" if rows or pages else empty).classes("cover")
        self._fit(0)
        self.grid.on("gridReady", self._begin, [])
        chosen = f"() => emit(getElement({self.grid.id}).api.getSelectedRows()[0]?.key ?? '')"
        self.grid.on("selectionChanged", self._select, js_handler=chosen)
        self.grid.on("rowAction", self._act)
        with box("bar foot"):
            ui.space()
            self._count = hint("")
            self._back = ui.button("Previous", on_click=lambda: self._turn(self._cursors[:-1])).props("flat")
            self._on = ui.button("Next", on_click=lambda: self._turn([*self._cursors, self._next])).props("flat")
        self._back.visible = self._on.visible = False
        if rows or pages:
            context.refreshers.append(self._auto_refresh)

    def _options(self, more: Row) -> Row:
        return {
            "columnDefs": self._definitions(),
            "rowData": [],
            "defaultColDef": {
                "sortable": self._pages is None and not more,
                "wrapHeaderText": True,
                "cellDataType": False,
                "suppressMovable": True,
                ":suppressKeyboardEvent": more.get(":suppressKeyboardEvent", "reachButtons"),
            },
            ":components": "cellRenderers",
            ":onModelUpdated": "redrawDates",
            ":getRowId": "row => row.data.key",
            "rowHeight": _ROW_PX,
            "headerHeight": 36,
            "rowSelection": {"mode": "singleRow", "checkboxes": False, "enableClickSelection": True},
            "tooltipShowMode": "whenTruncated",
            "tooltipShowDelay": 300,
            "enableCellTextSelection": not more,
            "suppressNoRowsOverlay": True,
            "suppressScrollOnNewData": True,
            "animateRows": False,
            "readOnlyEdit": True,
            "stopEditingWhenCellsLoseFocus": True,
            **{name: value for name, value in more.items() if name != ":suppressKeyboardEvent"},
        }

    def _definitions(self) -> list[Row]:
        columns = [column.definition(place) for place, column in enumerate(self.columns)]
        if self._actions_px:
            buttons = {"field": "actions", "headerName": "Actions", "cellRenderer": "buttons", "cellClass": []}
            columns.append(buttons | {"width": self._actions_px, "pinned": "right", "sortable": False})
        return columns

    @property
    def selected(self) -> Row | None:
        return self.by_key.get(self._chosen or "")

    def action(
        self, label: str, act: Callable[[Row], Awaitable[str | None]], applies: Callable[[Row], bool] = bool
    ) -> None:
        """A button on each row that it applies to."""
        self._actions[label] = _Action(act, applies)

    async def _act(self, event: GenericEventArguments) -> None:
        """A second click while one runs does nothing."""
        opening = {
            column.field(n): _Action(column.opens, bool) for n, column in enumerate(self.columns) if column.opens
        }
        row, action = self.by_key.get(event.args["key"]), (self._actions | opening).get(event.args["name"])
        if row is None or action is None or not action.applies(row):
            ui.notify("Nothing was done: that row has changed.", type="warning", position="bottom-right")
        elif not self._is_acting:
            await attempt(self._context, self._run(action, row))

    async def _run(self, action: _Action, row: Row) -> str | None:
        self._is_acting = True
        try:
            return await action.act(row)
        finally:
            self._is_acting = False

    def on_edit(self, act: Callable[[Row, Column, str], Awaitable[None]]) -> None:
        """A cell keeps its value until the rows change, so it never shows what the market refused."""

        async def edited(event: GenericEventArguments) -> None:
            by_field = {column.field(place): column for place, column in enumerate(self.columns)}
            row, column = self.by_key.get(event.args["rowId"]), by_field.get(event.args["colId"])
            typed = str(event.args.get("newValue") or "").strip()
            if row is None or column is None:
                ui.notify("Nothing was changed: that cell has left the grid.", type="warning", position="bottom-right")
            elif typed != column.text(row, self._context.zone):
                await act(row, column, typed)

        self.grid.on("cellEditRequest", edited, ["rowId", "colId", "newValue"])

    async def restart(self) -> None:
        """Call this when a filter changes."""
        await self._turn([None])

    def show(self, rows: Sequence[Row]) -> None:
        self.by_key = {self._key_of(row, place): row for place, row in enumerate(rows)}
        self._drawn = [self._draw_row(key, row) for key, row in self.by_key.items()]
        self._send()
        self._cover.text = "" if rows else self.empty
        before = self._page_rows * (len(self._cursors) - 1)
        is_paged = bool(before or self._next)
        self._count.text = f"Rows {before + 1:,} to {before + len(rows):,}" if is_paged else ""
        if not is_paged and len(rows) > self._height:
            self._count.text = formats.count(len(rows), "row")
        self._back.visible = self._on.visible = is_paged
        self._back.enabled, self._on.enabled = bool(before), bool(self._next)
        self._fit(len(rows))

    def _draw_row(self, key: str, row: Row) -> Row:
        labels = [label for label, action in self._actions.items() if action.applies(row)]
        if labels:
            needed_px = sum(_CHARACTER_PX * len(each) + _BUTTON_PADDING_PX for each in labels) + _BUTTON_PADDING_PX
            self._actions_px = max(self._actions_px, needed_px, _USUAL_WIDTH_PX)
        texts = {column.field(n): column.text(row, self._context.zone) for n, column in enumerate(self.columns)}
        return {"key": key, **{name: row[name] for name in self.also_sent}, "actions": "\n".join(labels), **texts}

    def _fit(self, row_count: int) -> None:
        lines = row_count * self.lines_per_row
        needed_px, most_px = (each * _ROW_PX + _HEADER_AND_SCROLLBAR_PX for each in (max(lines, 2), self._height))
        most = "var(--tall-table)" if self._height >= _TALL_ROWS else f"{most_px}px"
        self._frame.style(f"height: min({needed_px}px, {most})")

    def _key_of(self, row: Row, place: int) -> str:
        if self._key is None:
            return str(place)
        return str(row[self._key] if isinstance(self._key, str) else self._key(row))

    def _begin(self) -> None:
        self._is_ready, self._sent = True, ([], [])
        self._send()

    def _send(self) -> None:
        columns = self._definitions()
        if self._is_ready and (columns, self._drawn) != self._sent:
            arguments = json.dumps([self.grid.id, None if columns == self._sent[0] else columns, self._drawn])
            self.grid.client.run_javascript(f"updateGrid(...{arguments})")
            self._sent = (columns, self._drawn)

    async def _select(self, event: GenericEventArguments) -> None:
        self._chosen = str(event.args)
        if self.on_select:
            await self.on_select()

    async def _turn(self, cursors: list[str | None]) -> None:
        self._cursors, self._next = cursors or [None], None
        self._on.disable()
        await self._load()
        if self._is_ready and self.by_key:
            self.grid.run_grid_method("ensureIndexVisible", 0)

    async def _auto_refresh(self) -> None:
        if self._is_live or not self._asked:
            await self._load()

    async def _load(self) -> None:
        self._asked = asked = self._asked + 1
        try:
            if self._pages:
                page = await self._pages(self._cursors[-1])
            else:
                page = {"items": await self._rows() if self._rows else []}
        except ApiError as error:
            if asked == self._asked:
                if 400 <= error.status < 500:  # the old rows answer another question
                    self.show([])
                self._failure.text = str(error)
                self._context.failures += 1
                self._cover.text = "" if self.by_key else "Not loaded."
            return
        if asked == self._asked:  # or a newer answer is on its way
            self._failure.text, self._next = "", page.get("next")
            self._page_rows = len(page["items"]) if self._next else self._page_rows
            self.show(page["items"])
