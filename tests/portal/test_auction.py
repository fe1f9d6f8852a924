import pytest
from playwright.async_api import expect

from seem_portal.pages.auction import _block
from tests.auction.fixtures import HOURLY, announce, bid, close, decided, moment, register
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


async def test_the_monitor_replays_an_auction_that_has_just_closed(market, visit):
    market.clock.time = at("14:35")
    await close(market, HOURLY)
    monitor = await visit("auction_monitor")
    await monitor.select("Auctions", "2026-07-15 16:00 CDT")
    await monitor.press("Replay")
    await monitor.sees("Non-firm 2026-07-15 16:00 CDT clears again to the stored result.")


async def test_a_seller_withdraws_a_curtailment_that_it_recorded_in_error(market, visit):
    await register(market, "P1", "P2")
    await announce(market, decided("recallable-2026-07-17", "30.00", ("P1", "P2", 2)))
    seller = await visit("trader", "P1")
    await seller.open("Awards")
    await seller.submit("Curtailed", "Save", {"MW": "50", "Reason": "A unit tripped"})
    await seller.press("Details")
    await seller.sees_row(seller.dialog, "Curtailment", "50", "A unit tripped")
    await seller.press("Withdraw")
    await seller.sees_row(seller.dialog, "A unit tripped", "2026-07-15 13:50 CDT")


async def test_a_seller_that_has_left_the_other_market_can_still_record_a_curtailment(market, visit):
    await register(market, "P1", "P2")
    await announce(market, decided("recallable-2026-07-17", "30.00", ("P1", "P2", 2)))
    await market.admin.post("/participants/P1/terminate", {"reason": "It gave notice"})
    await market.settle()
    seller = await visit("trader", "P1")
    await seller.open("Awards")
    await seller.submit("Curtailed", "Save", {"Reason": "A unit tripped"})
    await seller.sees("Curtailed: done.")


async def test_an_uploaded_auction_order_shows_its_mw_and_dollars_first(market, visit):
    await register(market, "P1")
    seller = await visit("trader", "P1")
    await seller.open("Auction orders")
    await seller.press("Upload orders")
    await seller.upload("offers.csv", "product,date,side,units,price\nFirm LD,2026-07-17,sell,50,31.50")
    await seller.sees_row(seller.dialog, "Firm LD 2026-07-17", "2,500")
    await seller.sees("Offers: 40,000 MWh, $1,260,000.00.")
    assert await market.trader("P1").items("/auction-orders") == []
    await seller.finish("Submit")
    await seller.sees_row("Orders", "2,500", "50 at $31.50")


class TestTheCharge:
    @pytest.fixture
    async def market(self, new_market, gateway, monkeypatch):
        """December's invoices are out. Without intake, the clock can jump."""
        monkeypatch.setattr("seem_reporting.auction.invoices._POLL_S", 0.05)
        market = new_market()
        market.clock.started_at = market.clock.time = moment("2027-01-04T05:00-06:00")
        await market.start(without=("intake",))
        await register(market, "S", "X")
        await announce(market, decided("firm_ld-2026-12-16", "30.00", ("S", "X", 2)))
        await gateway.open(market)
        return market

    async def test_the_administrator_marks_an_invoice_and_posts_a_statement_and_a_rate(self, visit):
        admin = await visit("auction_admin")
        await admin.open("Auction charge")
        await admin.select("Invoices", "X", "32.00", "Not yet")
        await admin.submit("Mark as paid", "Save", {})
        await admin.sees_row("Invoices", "X", "2027-01-04")
        await admin.press("Post a statement")
        await admin.fill({"Year": "2026", "Costs $": "100"})
        await admin.press("Check")
        await admin.sees("Shortfall $: 36.00")
        await admin.finish("Post it")
        await admin.sees_row("Yearly statements", "2026", "64.00", "100.00", "36.00")
        await admin.submit("Change the rate", "Save", {"$/MWh": "0.015", "From": "2027-03-01"})
        await admin.sees_row("Rates", "2027-03-01", "0.015")


def test_a_block_that_credit_kept_out_says_so():
    block = {"units": 3, "price": "40.00", "in_full": True, "awarded_units": 0}
    assert _block(block | {"reason": "credit"}) == "3 at $40.00 in full, kept out by credit"
    assert _block(block | {"reason": "unmatched"}) == "3 at $40.00 in full, nothing was left for it"
