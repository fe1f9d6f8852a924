import re

from playwright.async_api import expect

from seem_market.intervals import gate_at
from tests.harness import START, accepted, at, order
from tests.portal.browsing import MARKUP

LADDER, FIRST, SECOND = "Coming intervals", "2026-07-15 14:15 CDT", "2026-07-15 14:30 CDT"


def cell(trader, interval, place):
    return trader.rows(LADDER, interval).first.locator(f"[col-id=c{place}]")


async def terms(market, code):
    orders = await market.trader(code).items("/orders")
    return sorted((each["interval_start"][11:16], each["mw"], each["price"], each["status"]) for each in orders)


async def test_a_bid_typed_in_the_grid_matches_and_is_tagged(market, visit):
    await market.trader("P2").post("/orders", order("offer"))
    trader = await visit("trader", "P3")
    await trader.choose("Bid at sink", "BA3.LOAD")
    await expect(trader.rows(LADDER, FIRST)).to_have_attribute("row-id", re.compile("BA3.LOAD"))

    await cell(trader, FIRST, 2).click()
    await trader.type("6", "Tab", "60", "Enter")
    await trader.sees("6 is not a positive multiple of 4 MW")
    await trader.sees_row(LADDER, FIRST, "✕ Not accepted")
    await trader.type("ArrowUp", "ArrowLeft", "48", "Enter", "8", "Tab", "50", "Enter", "ArrowUp", "51.25", "Enter")
    await trader.sees_row(LADDER, FIRST, "48", "60.00", "✓ Submitted")
    await trader.sees_row(LADDER, SECOND, "8", "51.25", "✓ Submitted")

    await cell(trader, SECOND, 2).click()
    await market.clear()
    await trader.sees_row("Exchanges", "14:15 CDT", "Buy", "P2", "24", "48.06", "✓ Implemented")
    [left_over] = await market.trader("P3").items("/orders", interval_start=START)
    await trader.sees_row("Not cleared", "▲ Partly cleared", left_over["explanation"])

    await expect(trader.rows(LADDER, FIRST)).to_have_count(0)
    await trader.type("Delete")  # the rows have moved up, and the focus with them
    await trader.sees("Cancelled the bid for 14:30 CDT")
    assert await terms(market, "P3") == [("19:15", 48, "60.00", "partly_cleared"), ("19:30", 8, "51.25", "cancelled")]
    await trader.select("Exchanges", "P2")
    await trader.press("Path and reservations")
    await trader.sees("PTP1/BA1-BA2 → PTP2/BA1-BA3 → PTP3/BA2-BA3")


async def test_an_edit_begun_before_the_gate_never_lands_on_the_next_interval(market, visit):
    trader = await visit("trader", "P3")
    await cell(trader, FIRST, 2).click()
    await trader.type("8", "Tab", "5")
    await trader.sees("▲ Needs a price")
    market.clock.time = gate_at(START)
    await expect(trader.rows(LADDER, FIRST)).to_have_count(0)
    await trader.type("0", "Enter")
    await cell(trader, "2026-07-15 14:45 CDT", 2).click()
    await trader.type("4", "Tab", "2")
    await trader.sees("▲ Needs a price")
    await expect(cell(trader, SECOND, 3)).to_have_text("")

    market.clock.time = gate_at(at("14:30"))  # this time the row being typed in stays, and will move up
    await trader.page.wait_for_function("getElement(document.querySelector('.nicegui-aggrid')).waiting")
    await trader.type("0", "Enter")
    await trader.sees("Submitted the bid for 14:45 CDT")
    await expect(trader.rows(LADDER, SECOND)).to_have_count(0)
    assert await terms(market, "P3") == [("19:45", 4, "20.00", "submitted")]


async def test_an_agent_uploads_for_its_principal_after_a_preview_with_errors_by_row(market, visit):
    await market.admin.post("/agents", {"principal": "P2", "agent": "P1"})
    await market.settle()
    trader = await visit("trader", "P1")
    await trader.page.locator(".acting").click()
    async with trader.page.expect_navigation():
        await trader.page.get_by_role("option", name="P2").click()
    await trader.open("Orders")
    other_tab = await trader.page.context.new_page()  # whose choice must not reach this one
    await other_tab.goto("/account")
    await other_tab.locator(".acting").click()
    async with other_tab.expect_navigation():
        await other_tab.get_by_role("option", name="P1").click()
    await other_tab.close()
    await trader.press("Upload orders")
    book = MARKUP.replace('"', '""')
    sheet = f'side,location,interval_start,mw,price,book\nSell,BA1.GEN,7/15/2026 2:15 PM,{{}},$24.50,"{book}"\n'

    await trader.upload("orders.csv", sheet.format(6))
    await trader.sees_row(trader.dialog, "2", "6 is not a positive multiple of 4 MW")
    await expect(trader.dialog.get_by_role("button", name="Submit")).to_be_disabled()
    await trader.upload("orders.csv", sheet.format(20))
    await trader.sees_row(trader.dialog, FIRST, "20", "24.50")
    assert await terms(market, "P2") == []
    await trader.finish("Submit")

    await trader.select("Orders of P2", MARKUP)
    await trader.submit("Change", "Save", {"Price $/MWh": "25.10"})
    await trader.rows("Orders of P2", "25.10").get_by_text(MARKUP).hover()
    await expect(trader.page.locator(".ag-tooltip")).to_have_text(MARKUP)
    await expect(trader.page.locator("img[src=x]")).to_have_count(0)
    [stored] = await market.trader("P2").items("/orders")
    assert (stored["agent"], stored["price"], stored["book"]) == ("P1", "25.10", MARKUP)

    await trader.open("Counterparties and areas")
    await trader.choose("Do not sell to", "BA2")
    await trader.press("Save profile")
    await trader.sees_row("History", "2", "BA2")
    assert (await market.trader("P1").get("/profile"))["no_sell_to"] == ["BA2"]


async def test_ten_thousand_orders_come_a_page_at_a_time(market, visit):
    later = at("20:00").isoformat()
    orders = [order(mw=4, price=f"{cents / 100:.2f}", interval_start=later) for cents in range(10_000)]
    assert accepted(await market.trader("P1").send("POST", "/orders/batches", {"items": orders}))["accepted"] == 10_000
    trader = await visit("trader", "P1")
    received = []
    trader.page.on("websocket", lambda socket: socket.on("framereceived", received.append))
    await trader.open("Orders")
    await trader.sees("Rows 1 to 200")
    await trader.press("Next")
    await trader.sees("Rows 201 to 400")
    second_page = await market.trader("P1").items("/orders", limit=201)
    await trader.sees_row("Orders of P1", second_page[200]["price"])
    assert sum(frame.count("BA1.GEN") for frame in received) in range(400, 1001)
    await trader.choose("Side", "Bid")
    await trader.sees("No orders pass these filters.")


async def test_a_trader_replaces_its_book_with_an_edited_export(market, visit):
    for price in ("35.00", "36.00"):
        await market.trader("P1").post("/orders", order(price=price))
    trader = await visit("trader", "P1")
    await trader.open("Orders")
    await trader.press("Upload orders")
    async with trader.page.expect_download() as saving:
        await trader.press("Export as csv")
    header, *rows = (await (await saving.value).path()).read_text("utf-8-sig").splitlines()
    [kept] = [row for row in rows if "35.00" in row]

    await trader.upload("orders.csv", f"{header},Floor\n{kept.replace('35.00', '40')},5")
    await trader.sees("seems to change what a row means")
    await trader.fill({"Columns to ignore": "Floor"})
    await trader.dialog.get_by_text("Replace my other orders").click()
    await trader.sees("0 new, 1 changed, 0 unchanged, 1 cancelled. Bids: 0 MWh, $0.00. Offers: 6 MWh, $240.00.")
    await trader.finish("Submit")
    assert [each["price"] for each in await market.trader("P1").items("/orders", status="submitted")] == ["40.00"]


async def test_a_security_administrator_sets_limits_and_stops_trading(market, visit):
    await market.trader("P1").post("/orders", order())
    admin = await visit("security_admin", "P1")
    await admin.open("Trading limits")
    await admin.submit("Change limits", "Save", {"Largest order, MW": "100", "Highest bid, $/MWh": "250"})
    await admin.sees("250.00")
    await admin.submit("Stop trading", "Cancel all and stop", {})
    await admin.sees("Trading was stopped at")
    assert await market.trader("P1").items("/orders", status="submitted") == []
    await admin.press("Resume trading")
    await admin.sees("The company can trade again.")
    assert (await market.trader("P1").get("/trading-limits"))["max_order_mw"] == 100
