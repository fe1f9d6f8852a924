"""The routes that ask for an export, follow it, and fetch its file."""

from typing import Annotated

from fastapi import Query, Response
from sqlalchemy import delete, select

from seem_common.http.paging import Page, PageQuery, read_page
from seem_common.http.problems import Problem
from seem_common.http.routes import api_router
from seem_market.values import Code
from seem_reporting.api import RuntimeDep
from seem_reporting.framework.api import Reader, layout_of
from seem_reporting.framework.export_store import (
    Export,
    export_bytes,
    find_export,
    own_exports,
    queue_export,
    require_same_access,
)
from seem_reporting.framework.export_worker import export_queued
from seem_reporting.framework.exports import WRITERS
from seem_reporting.framework.models import NewExport
from seem_reporting.framework.responses import MEDIA_TYPES, Download, report_named
from seem_reporting.framework.selection import Selection, require_turned_on, select_rows
from seem_reporting.tables import exports

router = api_router("reporting")


@router.post("/reports/{name}/exports", status_code=202)
async def request_export(runtime: RuntimeDep, caller: Reader, name: Code, wanted: NewExport) -> Export:
    """Make a file in the background. Read the export until it is `done` or `failed`."""
    report = report_named(name, caller)
    selection = await select_rows(runtime, report, caller, wanted, await layout_of(runtime, caller, report, wanted))
    export = await queue_export(runtime, caller, selection, wanted.format)
    export_queued(runtime).set()
    return export


@router.get("/reports/{name}/exports")
async def list_exports(
    runtime: RuntimeDep, caller: Reader, name: Code, page: Annotated[PageQuery, Query()]
) -> Page[Export]:
    """Your own exports of a report, oldest first."""
    own = select(exports).where(*own_exports(caller, await runtime.clock.now()))
    of_report = own.filter_by(report=report_named(name, caller).name)
    return await read_page(runtime, of_report, [exports.c.number], page, Export.of)


@router.get("/reports/{name}/exports/{export_id}")
async def get_export(runtime: RuntimeDep, caller: Reader, name: Code, export_id: Code) -> Export:
    return Export.of(await find_export(runtime, caller, report_named(name, caller).name, export_id))


@router.get(
    "/reports/{name}/exports/{export_id}/file",
    response_class=Response,
    responses={200: {"content": {MEDIA_TYPES[each]: {} for each in WRITERS}}},
)
async def get_export_file(runtime: RuntimeDep, caller: Reader, name: Code, export_id: Code) -> Response:
    report = report_named(name, caller)
    await require_turned_on(runtime, report)
    export = await find_export(runtime, caller, report.name, export_id)
    selection = Selection.model_validate_json(export["selection"])
    require_same_access(caller, selection)
    if export["status"] != "done":
        detail = f"The export failed. {export['error']}" if export["error"] else "The export is not done yet."
        raise Problem("wrong_state", detail)
    download = Download(export_bytes(runtime, export), selection.file_stem, export["format"])
    download.headers["Content-Length"] = str(export["size_bytes"])
    return download


@router.delete("/reports/{name}/exports/{export_id}")
async def delete_export(runtime: RuntimeDep, caller: Reader, name: Code, export_id: Code) -> Export:
    """One that is still being made is stopped."""
    export = await find_export(runtime, caller, report_named(name, caller).name, export_id)
    async with runtime.write() as tx:
        await tx.execute(delete(exports).filter_by(id=export_id))
    return Export.of(export)
