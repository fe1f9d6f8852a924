"""Uploading a spreadsheet: a dry run shows its rows or its faults, and only then can it be submitted."""

from collections.abc import Awaitable, Callable, Sequence

from nicegui import ui
from nicegui.events import UploadEventArguments

from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext
from seem_portal.formats import count, number, plain
from seem_portal.widgets.forms import open_dialog
from seem_portal.widgets.layout import box, button, hint, note
from seem_portal.widgets.tables import Column, DataTable

_MOST_BYTES = 8 * 2**20
_PREVIEW_ROWS = 500
_FAULTS = [
    Column("row", "Row", number),
    Column(lambda fault: fault.get("column") or fault["field"], "Column", width=140),
    Column("cause", "What is wrong", wide=True),
]


def file_chooser(receive: Callable[[str, bytes], Awaitable[None]], refuse: Callable[[str], None]) -> None:
    async def read(event: UploadEventArguments) -> None:
        content = await event.file.read()
        chooser.reset()
        await receive(event.file.name, content)

    chooser = ui.upload(
        label="Drop a file here, or press +",
        auto_upload=True,
        max_file_size=_MOST_BYTES,
        on_upload=read,
        on_rejected=lambda: refuse("The file is over the limit of 8 MiB."),
    ).props("flat bordered")


class _Upload:
    def __init__(
        self, context: PageContext, title: str, path: str, columns: Sequence[Column], layout: str, query: Row
    ) -> None:
        self._context, self._path, self._columns, self._query = context, path, columns, query
        self._name, self._content = "", b""
        self._dialog, body = open_dialog(title, "broad")
        with body:
            hint(f"A CSV or xlsx file with the columns {layout}. Nothing is stored until you submit it.")
            with box("bar"):
                file_chooser(self._receive, self._reject)
                self._sheet = ui.input("Sheet, if there are several", on_change=self._check).props("debounce=600")
            self._preview = box("stack")
            with box("bar"):
                ui.space()
                ui.button("Close", on_click=self._dialog.close).props("flat")
                self._submit = button(context, "Submit", self._store, main=True)
        self._submit.disable()

    async def _send(self, content: bytes, *, dry_run: bool) -> Row:
        return await self._context.api.upload(
            self._path, content, **self._query, sheet=self._sheet.value, dry_run=dry_run
        )

    async def _receive(self, name: str, content: bytes) -> None:
        self._name, self._content = name, content
        await self._check()

    def _reject(self, cause: str) -> None:
        self._name, self._content = "", b""
        self._show_refusal(ApiError(cause))

    async def _check(self) -> None:
        if not self._name:
            return
        self._submit.disable()
        asked = (self._content, self._sheet.value)
        with self._preview.clear():
            note("Checking…")
        try:
            answer: Row | ApiError = await self._send(self._content, dry_run=True)
        except ApiError as error:
            answer = error
        if asked == (self._content, self._sheet.value):  # or the user has chosen another since
            self._show_refusal(answer) if isinstance(answer, ApiError) else self._show_rows(answer)

    def _show_rows(self, answer: Row) -> None:
        rows = answer["items"]
        with self._preview.clear():
            shown = f" The first {_PREVIEW_ROWS} are shown." if len(rows) > _PREVIEW_ROWS else ""
            note(f"{self._name}: {count(len(rows), 'row')} ready to submit.{shown}")
            remarks = [
                f"{label}: {plain(answer[name])}"
                for name, label in (("ignored_columns", "Ignored columns"), ("skipped_rows", "Skipped rows"))
                if answer.get(name)
            ]
            note("\n".join([*remarks, *answer.get("warnings", [])]), "warn")
            DataTable(self._context, self._columns, height=12).show(rows[:_PREVIEW_ROWS])
        self._submit.enable()

    def _show_refusal(self, error: ApiError) -> None:
        self._submit.disable()
        faults = [fault for fault in error.problem.get("errors", []) if fault.get("row")]
        with self._preview.clear():
            note(f"{self._name}: fix these and upload it again. Nothing was stored." if faults else str(error), "bad")
            if faults:
                DataTable(self._context, _FAULTS, height=12).show(faults)

    async def _store(self) -> str | None:
        self._submit.disable()
        try:
            answer = await self._send(self._content, dry_run=False)
        except ApiError as error:
            self._show_refusal(error)
            return None
        self._dialog.close()
        return f"Stored {count(len(answer['items']), 'row')}."


def upload_button(
    context: PageContext, title: str, path: str, columns: Sequence[Column], layout: str, **query: object
) -> None:
    async def begin() -> None:
        _Upload(context, title, path, columns, layout, query)

    button(context, title, begin)
