"""A report's long exports, which the market makes in the background. They outlast the page that asked for them."""

from seem_portal import formats
from seem_portal.api import Row
from seem_portal.context import PageContext
from seem_portal.widgets.layout import download, panel
from seem_portal.widgets.tables import Column, DataTable

_MARKS = {"queued": "○", "running": "○", "done": "✓", "failed": "✕"}


def _progress(export: Row) -> str:
    rows = formats.count(export["rows_read"], "row")
    said = {
        "queued": "Waiting for its turn",
        "running": f"{export['percent']}%, {rows} read",
        "done": f"Done, {export['size_bytes']:,} bytes",
        "failed": f"Failed. {export['error']}",
    }
    return f"{_MARKS[export['status']]} {said[export['status']]}"


_COLUMNS = (
    Column("created_at", "Asked for", formats.instant),
    Column("from", "From", width=110),
    Column("to", "To", width=110),
    Column("format", "Format"),
    Column(_progress, "Progress", width=300, wide=True, marked=True),
    Column("expires_at", "Kept until", formats.when),
)


class ExportList:
    def __init__(self, context: PageContext, report_path: str) -> None:
        self._context, self._path = context, f"{report_path}/exports"
        self._awaited: set[str] = set()
        with panel("Your long exports", "Each downloads when it is done. You can also leave, and fetch it later."):
            table = DataTable(context, _COLUMNS, rows=self._load, key="id", height=5, empty="None of this report.")
            table.action("Download", self._download, lambda export: export["status"] == "done")
            table.action("Delete", self._delete)

    async def begin(self, wanted: Row) -> str:
        self._awaited.add((await self._context.api.send("POST", self._path, wanted))["id"])
        return "The export has been queued. Its progress is shown below the report."

    async def _load(self) -> list[Row]:
        exports = await self._context.api.items(self._path)
        for export in exports:
            if export["status"] == "done" and export["id"] in self._awaited:
                self._awaited.remove(export["id"])
                await self._download(export)
        return exports[::-1]

    async def _download(self, export: Row) -> None:
        await download(self._context, f"{self._path}/{export['id']}/file", {}, f"export.{export['format']}")

    async def _delete(self, export: Row) -> None:
        await self._context.api.send("DELETE", f"{self._path}/{export['id']}")
