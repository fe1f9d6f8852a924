import json
from random import Random

import httpx
from openpyxl import load_workbook
from playwright.async_api import expect

from seem_reporting.framework.columns import Column
from seem_reporting.framework.definition import CATALOGUE, Report
from tests.harness import order
from tests.reporting.history import csv_rows
from tests.reporting.made_up import MadeUp


async def test_a_report_is_filtered_pivoted_saved_and_exported_as_it_is_shown(market, visit, tmp_path):
    for side, mw, book in (("bid", 8, "East"), ("offer", 12, "East"), ("offer", 16, "East"), ("bid", 20, "West")):
        await market.trader("P1").post("/orders", order(side, mw=mw, book=book))
    await market.settle()
    trader = await visit("trader", "P1")
    await trader.page.goto("/reports?name=bids-and-offers")
    viewer = trader.page.locator(".panel").first
    await expect(trader.rows(viewer)).to_have_count(4)

    await trader.press("Add a filter")
    await trader.choose("Column", "Book")
    await trader.fill({"Value": "East"})
    await trader.finish("Add")
    await expect(trader.rows(viewer)).to_have_count(3)
    await trader.choose("Columns", "Volume")
    await trader.choose("Group by", "Book")
    await trader.choose("Pivot on", "Type")
    await trader.sees_row(viewer, "East", "8", "28")
    await trader.submit("Save view", "Save", {"Name": "East by side"})

    await trader.page.reload()
    await trader.sees_row(viewer, "East", "8", "28")
    await trader.page.goto("/reports?name=bids-and-offers")
    await expect(trader.rows(viewer)).to_have_count(4)
    await trader.choose("Saved views", "East by side")
    await trader.sees_row(viewer, "East", "8", "28")
    async with trader.page.expect_download() as download:
        await trader.press("Excel")
    await (await download.value).save_as(tmp_path / "report.xlsx")
    assert list(load_workbook(tmp_path / "report.xlsx").active.values)[1:] == [("East", 8, 28)]


async def saved(visitor, label):
    async with visitor.page.expect_download() as download:
        await visitor.press(label)
    return await download.value


async def test_a_long_export_shows_its_progress_and_its_failure_and_outlasts_the_page(market, visit, monkeypatch):
    (report := MadeUp(monkeypatch)).go_on.set()
    trader = await visit("trader", "P1")
    await trader.page.goto("/reports?name=made-up")
    await trader.fill({"From": "2026-07-01", "To": "2026-07-10"})
    await trader.sees("Market days 2026-07-01 to 2026-07-10")
    report.go_on.clear()
    await trader.press("CSV")
    await trader.sees("50%, 121 rows read")
    async with trader.page.expect_download() as download:
        report.go_on.set()
    content = (await (await download.value).path()).read_bytes()
    assert len(csv_rows(content)) == 240

    report.fault = ValueError()
    await trader.press("Excel")
    await trader.sees("Failed. The export failed.")
    report.fault = None
    await trader.page.reload()
    await trader.select("Your long exports", "csv")
    again = await saved(trader, "Download")
    assert again.suggested_filename == "made-up_2026-07-01_2026-07-10.csv"
    assert (await again.path()).read_bytes() == content


async def test_a_file_comes_over_http_once_and_not_over_the_pages_socket(market, visit, portal, monkeypatch):
    async def rows(_reading):
        yield [{"text": Random(n).randbytes(100).hex()} for n in range(25_000)]

    monkeypatch.setitem(CATALOGUE, "large", Report("large", "Large", "", [Column("text", "Text")], ["text"], rows))
    admin, frames = await visit("admin"), []
    admin.page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(len(frame))))
    await admin.page.goto("/reports?name=large")
    await admin.sees("Rows 1 to 200")
    download = await saved(admin, "CSV")
    assert (await download.path()).stat().st_size > 5_000_000 > 20 * sum(frames) > 0
    async with httpx.AsyncClient(trust_env=False) as http:
        assert (await http.get(download.url)).status_code == 404

    await admin.page.goto("/map")
    await admin.select("Versions", "1")
    download = await saved(admin, "Download")
    assert (download.suggested_filename, download.url.startswith(portal.url)) == ("map-1.json", True)
    assert json.loads((await download.path()).read_text()) == (await market.admin.get("/network"))["network"]


async def test_the_browser_marks_a_file_that_broke_off_as_failed(market, visit, portal, monkeypatch):
    report = MadeUp(monkeypatch)
    trader = await visit("trader", "P1")
    report.go_on.set()
    await trader.page.goto("/reports?name=made-up")
    await trader.sees("Market days")
    report.go_on.clear()
    download = await saved(trader, "CSV")
    report.fault = ConnectionError()
    report.go_on.set()
    assert await download.failure()
    assert "RemoteProtocolError" in "".join(portal.new_errors())
