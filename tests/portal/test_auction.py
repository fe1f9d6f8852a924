from playwright.async_api import expect

from seem_portal.pages.auction import _block
from tests.auction.fixtures import HOURLY, bid, close, register
from tests.harness import at
from tests.notifier.listeners import Listeners


async def test_a_seller_gives_credit_offers_is_awarded_and_hears_of_it_by_webhook(market, visit, monkeypatch):
    listeners = Listeners(monkeypatch)
    await register(market, "P1", "P2")
    market.clock.time = at("14:35")
    await market.trader("P2").post("/auction-orders", bid(HOURLY, (20, "40.00")))
    seller = await visit("trader", "P1")

    await seller.open("Webhooks")
    await seller.submit("New webhook", "Save", {"URL": "https://desk.example/events"})
    await seller.sees("whsec_")
    await seller.close_dialog()
    await seller.select("Endpoints", "https://desk.example/events")
    await seller.press("Send a test")
    await seller.sees_row("Delivery log", "✓ Delivered", "HTTP 204")
    assert len(listeners.requests["desk.example"]) == 1

    await seller.open("Credit")
    await seller.press("Set a limit")
    await seller.choose("Buyer", "P2")
    await seller.fill({"Limit $": "1000"})
    await seller.finish("Save")

    await seller.open("Auction orders")
    await seller.select("Auctions", "Non-firm", "2026-07-15 16:00 CDT", "○ Open")
    await seller.press("New order")
    await seller.choose("Side", "Offer")
    await seller.fill({"Block 1: units": "1", "Block 1: $/MWh": "30"})
    await seller.press("Submit")
    await seller.sees("1 unit is 1 MW, or 1 MWh. At $30.00 that is $30.00.")
    await seller.finish("Send")
    await seller.select("Orders", "1 at $30.00")
    await seller.press("Change")
    await seller.fill({"Block 1: units": "20"})
    await seller.press("Save")
    await seller.sees("20 units is 20 MW")
    await seller.finish("Send")
    await seller.sees_row("Orders", "Non-firm 2026-07-15 16:00 CDT", "20 at $30.00")
    await seller.open("Awards")
    await close(market, HOURLY)
    await seller.select("Awards", "P1", "P2", "20", "30.00", "600.00")
    await seller.press("Details")
    await seller.sees("desk@p2.example")
    await seller.close_dialog()

    await seller.open("Credit")
    await seller.sees_row("Limits", "P2", "1,000.00", "600.00", "400.00")
    await seller.select("Awards not yet paid", "600.00")
    await seller.press("Mark as paid")
    await expect(seller.rows("Awards not yet paid")).to_have_count(0)
    await seller.open("Auction prices")
    await seller.sees_row("Clearing prices", "Non-firm", "30.00")


def test_a_block_that_credit_kept_out_says_so():
    block = {"units": 3, "price": "40.00", "in_full": True, "awarded_units": 0}
    assert _block(block | {"reason": "credit"}) == "3 at $40.00 in full, kept out by credit"
    assert _block(block | {"reason": "unmatched"}) == "3 at $40.00 in full, nothing was left for it"
