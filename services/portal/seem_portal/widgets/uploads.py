"""Uploading a spreadsheet: a dry run shows its rows or its faults, and only then can it be submitted."""

from base64 import b64encode
from collections.abc import Awaitable, Callable, Iterator, Sequence
from functools import partial
from itertools import product

from nicegui import ui
from nicegui.events import UploadEventArguments

from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext
from seem_portal.formats import count, money, number, plain, words
from seem_portal.widgets.forms import open_dialog
from seem_portal.widgets.layout import box, button, download, hint, note, with_warnings
from seem_portal.widgets.tables import Column, DataTable

_MOST_BYTES = 8 * 2**20
_PREVIEW_ROWS = 500
_SKIPPED_ROWS = 30
# Quasar's own header puts the file input inside a button, which a screen reader cannot make sense of.
_CHOOSER = """<div class="bar q-pa-sm justify-between">Drop a file here, or
  <q-btn outline dense no-caps text-color="white" label="Choose one" @click="props.pickFiles" />
  <div hidden><q-uploader-add-trigger /></div></div>"""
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
        auto_upload=True,
        max_file_size=_MOST_BYTES,
        on_upload=read,
        on_rejected=lambda: refuse("The file is over the limit of 8 MiB."),
    ).props("flat bordered")
    chooser.add_slot("header", _CHOOSER)


class _Upload:
    def __init__(
        self, context: PageContext, title: str, path: str, columns: Sequence[Column], layout: str, query: Row
    ) -> None:
        self._context, self._path, self._columns, self._query = context, path, columns, query
        self._name, self._content = "", b""
        self._previewed: Row = {}
        self._dialog, body = open_dialog(title, "broad")
        self._dialog.props("position=top")  # or the controls would move under the pointer as the preview changes
        with body:
            hint(f"A CSV or xlsx file with the columns {layout}. Nothing is stored until you submit it.")
            with box("bar"):
                kinds = ("template",) if path.startswith("/participants") else ("template", "export")
                for kind, format_ in product(kinds, ("xlsx", "csv")):
                    button(context, f"{words(kind)} as {format_}", partial(self._download, kind, format_))
            with box("bar"):
                file_chooser(self._receive, self._reject)
                self._sheet = ui.input("Sheet, if there are several", on_change=self._check).props("debounce=600")
                self._ignore = ui.input("Columns to ignore", on_change=self._check).props("debounce=600")
                self._replace = ui.checkbox("Replace my other orders at the file's times", on_change=self._check)
                self._replace.visible = path.endswith("orders/uploads")
            self._preview = box("stack")
            with box("bar"):
                ui.space()
                ui.button("Close", on_click=self._dialog.close).props("flat")
                self._submit = button(context, "Submit", self._store, main=True)
        self._submit.disable()

    async def _download(self, kind: str, format_: str) -> None:
        provider = {"provider": self._context.provider} if self._path.startswith("/atc") else {}
        query = self._query | provider | {"format": format_}
        await download(self._context, f"{self._path}/{kind}", query, f"{kind}.{format_}")

    def _options(self) -> Row:
        mode = "replace" if self._replace.value else None
        return {"sheet": self._sheet.value.strip(), "ignore": self._ignore.value.strip(), "mode": mode}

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
        content, options = self._content, self._options()
        with self._preview.clear():
            note("Checking…")
        try:
            answer: Row | ApiError = await self._context.api.upload(
                self._path, content, **self._query, **options, dry_run=True
            )
        except ApiError as error:
            answer = error
        if (content, options) != (self._content, self._options()):  # the user has chosen another since
            return
        self._previewed = options
        if isinstance(answer, ApiError):
            self._show_refusal(answer)
        else:
            self._show_rows(answer)

    def _show_rows(self, answer: Row) -> None:
        rows, columns = answer["items"], self._columns
        with self._preview.clear():
            shown = f" The first {_PREVIEW_ROWS} are shown." if len(rows) > _PREVIEW_ROWS else ""
            note(f"{self._name}: {count(len(rows), 'row')} ready to submit.{shown}")
            if "summary" in answer:
                note(_in_words(answer["summary"]), "warn" if answer["cancelled"] else "")
                rows = [*(each | {"row": None, "action": "cancelled"} for each in answer["cancelled"]), *rows]
                columns = [*columns, Column("action", "Will be", words)]
            note("\n".join([*_remarks(answer), *answer["warnings"]]), "warn")
            DataTable(self._context, columns, height=12).show(rows[:_PREVIEW_ROWS])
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
            answer = await self._context.api.upload(self._path, self._content, **self._query, **self._previewed)
        except ApiError as error:
            self._show_refusal(error)
            return None
        self._dialog.close()
        cancelled = f" Cancelled {count(len(answer['cancelled']), 'order')}." if answer.get("cancelled") else ""
        return with_warnings(f"Stored {count(len(answer['items']), 'row')}.{cancelled}", answer)


class Attachments:
    """Documents that go with a form."""

    def __init__(self) -> None:
        self.documents: list[Row] = []

    def draw(self) -> None:
        async def receive(name: str, content: bytes) -> None:
            self.documents.append({"name": name, "content": b64encode(content).decode()})
            names.text, failure.text = f"Attached: {', '.join(each['name'] for each in self.documents)}", ""

        def refuse(cause: str) -> None:
            failure.text = cause

        hint("Documents, if there are any")
        file_chooser(receive, refuse)
        names, failure = note(""), note("", "bad")


def _in_words(summary: Row) -> str:
    counts = ", ".join(f"{summary[name]:,} {name}" for name in ("new", "changed", "unchanged", "cancelled"))
    sides = (
        f"{words(name)}: {summary[name]['mwh']:,} MWh, ${money(summary[name]['dollars'])}."
        for name in ("bids", "offers")
    )
    return " ".join([f"{counts}.", *sides])


def _remarks(answer: Row) -> Iterator[str]:
    if answer["sheets_not_read"]:
        yield f"The sheet {answer['sheet']} was read, and not {plain(answer['sheets_not_read'])}."
    if answer["ignored_columns"]:
        yield f"Ignored columns: {plain(answer['ignored_columns'])}"
    for reason in dict.fromkeys(each["reason"] for each in answer["skipped"]):
        rows = list(dict.fromkeys(each["row"] for each in answer["skipped"] if each["reason"] == reason))
        more = f" and {len(rows) - _SKIPPED_ROWS:,} more" if len(rows) > _SKIPPED_ROWS else ""
        yield f"Skipped as {words(reason).lower()}, in rows: {plain(rows[:_SKIPPED_ROWS])}{more}"


def upload_button(
    context: PageContext, title: str, path: str, columns: Sequence[Column], layout: str, **query: object
) -> None:
    async def begin() -> None:
        _Upload(context, title, path, columns, layout, query)

    button(context, title, begin)
