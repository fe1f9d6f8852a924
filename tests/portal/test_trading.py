from playwright.async_api import expect

from tests.harness import accepted, at, order
from tests.portal.browsing import MARKUP

FIRST = "2026-07-15 14:15 CDT"


async def terms(market, code):
    orders = await market.trader(code).items("/orders")
    return sorted((each["interval_start"][11:16], each["mw"], each["price"], each["status"]) for each in orders)


async def test_an_agent_uploads_for_its_principal_after_a_preview_with_errors_by_row(market, visit):
    await market.admin.post("/agents", {"principal": "P2", "agent": "P1"})
    await market.settle()
    trader = await visit("trader", "P1")
    await trader.page.locator(".acting").click()
    async with trader.page.expect_navigation():
        await trader.page.get_by_role("option", name="P2").click()
    await trader.open("Orders")
    other_tab = await trader.page.context.new_page()  # whose choice must not reach this one
    await other_tab.goto("/account?as_participant=P1")
    await expect(other_tab.locator(".acting")).to_contain_text("P1")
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
    assert (await market.trader("P2").get("/profile"))["no_sell_to"] == ["BA2"]


async def test_an_order_from_the_form_that_draws_a_warning_asks_first(market, visit):
    trader = await visit("trader", "P3")
    await trader.press("New order")
    await trader.choose("Sink of a bid, or source of an offer", "BA3.LOAD")
    await trader.fill({"MW": "40", "Price $/MWh": "4,050.00"})
    await trader.press("Submit")
    await trader.sees("40 MW at $4,050.00. That is 10 MWh, worth $40,500.00.")
    await trader.press("Go back")
    await trader.sees("Nothing was sent.")
    assert await terms(market, "P3") == []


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
    second_page = await market.trader("P1").items("/orders", limit=201, newest_first=True)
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


async def test_a_switch_that_is_armed_and_not_renewed_cancels_the_users_orders(market, visit):
    trader = await visit("trader", "P3")
    await expect(trader.page.locator(".ladder .ag-cell-focus")).to_be_focused()
    await trader.type("8", "Tab", "30", "Enter")
    await trader.sees("✓ Submitted")
    await trader.open("Trading limits")
    await trader.submit("Arm or renew", "Arm", {"Seconds until it runs out": "60"})
    await trader.sees("Armed until 2026-07-15 13:51:00 CDT")
    market.clock.time = at("13:52")
    await trader.sees("Not armed")
    await trader.open("Orders")
    await trader.sees_row("Orders of P3", "8", "○ Cancelled")
