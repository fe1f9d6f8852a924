from playwright.async_api import expect

from tests.harness import ATC_MW, START, at, order, span

GRID, DIRECT, THROUGH = "Final ATC of PTP1", "PTP1/BA1-BA3", "PTP1/BA1-BA2"


async def test_overriding_atc_to_zero_moves_the_flow_and_the_auditor_sees_why(market, grid, visit, tmp_path):
    grid.ledger.offerings = lambda hour: ATC_MW | {DIRECT: 100, "PTP3/BA1-BA3": 100}
    await market.provider("PTP1").post("/atc", {"items": [span(DIRECT, at("14:00"), at("15:00"), mw=100)]})
    await market.provider("PTP3").post("/atc", {"items": [span("PTP3/BA1-BA3", at("14:00"), at("15:00"), mw=100)]})
    later = at("14:30")
    for start in (START, later):
        await market.trader("P2").post("/orders", order("offer", interval_start=start.isoformat()))
        await market.trader("P3").post("/orders", order("bid", interval_start=start.isoformat()))

    provider = await visit("transmission", "PTP1")
    await provider.rows(GRID, DIRECT).locator("[col-id='2026-07-15T19:30:00Z']").click()
    await provider.type("0", "Tab", "12", "Enter")
    await provider.sees_row(GRID, DIRECT, "◆ 0", "◆ 12")
    await provider.sees_row("The selected segment, by interval", "2026-07-15 14:30 CDT", "100", "0")
    await provider.rows(GRID, DIRECT).get_by_text("◆ 12").click()
    await provider.type("Delete")
    await provider.sees("14:45 CDT: back to OASIS")
    await provider.open("Reservations")
    await market.clear()
    await provider.sees_row("Reservations on PTP1", "2026-07-15 14:15 CDT", DIRECT, "24", "✓ Implemented")
    await market.clear(later)
    await provider.sees_row("Reservations on PTP1", "2026-07-15 14:30 CDT", THROUGH, "24", "✓ Confirmed")

    await provider.open("Losses")
    await provider.submit("Post losses", "Post", {"Loss rate $/MWh": "48.5", "Loss factor %": "2.25"})
    await provider.sees_row("Postings of PTP1", "2026-07-15 15:00 CDT", "48.50", "2.25")
    await provider.page.close()

    auditor = await visit("auditor")
    await auditor.sees_row("Flows", "BA1", "BA2", "24")
    await expect(auditor.panel("Flows between zones").locator("canvas")).to_be_visible()
    await auditor.select("Binding limits", DIRECT, "0.88")
    await auditor.press("Add ATC")
    await auditor.finish("Clear again")
    await auditor.sees("+$0.88")
    await auditor.sees_row("Limits whose use changes", DIRECT, "0", "4")
    await auditor.close_dialog()
    await auditor.choose("Interval", "14:15 CDT")
    await auditor.sees_row("Flows", "BA1", "BA3", "24")
    await auditor.press("Replay")
    await expect(auditor.dialog.get_by_text("Identical", exact=True)).to_be_visible()
    await auditor.close_dialog()

    await auditor.open("Audit screens")
    await auditor.sees("The screens have not run, so nothing has been checked.")
    await auditor.sees_row("Results", "ATC", "○ Not run")
    await auditor.submit("Run the screens", "Run", {})
    await auditor.sees_row("Results", "ATC", "✓ Passed")
    assert "2026-07" in (await auditor.save("Month's summary", tmp_path)).read_text()
