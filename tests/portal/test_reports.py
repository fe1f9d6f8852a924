from openpyxl import load_workbook
from playwright.async_api import expect

from tests.harness import order


async def test_a_report_is_filtered_pivoted_saved_and_exported_as_it_is_shown(market, visit, tmp_path):
    for side, mw, book in (("bid", 8, "East"), ("offer", 12, "East"), ("offer", 16, "East"), ("bid", 20, "West")):
        await market.trader("P1").post("/orders", order(side, mw=mw, book=book))
    await market.settle()
    trader = await visit("trader", "P1")
    await trader.page.goto("/reports?name=bids-and-offers")
    viewer = trader.page.locator(".panel")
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
    await expect(trader.rows(viewer)).to_have_count(4)
    await trader.choose("Saved views", "East by side")
    await trader.sees_row(viewer, "East", "8", "28")
    async with trader.page.expect_download() as download:
        await trader.press("Excel")
    await (await download.value).save_as(tmp_path / "report.xlsx")
    assert list(load_workbook(tmp_path / "report.xlsx").active.values)[1:] == [("East", 8, 28)]
