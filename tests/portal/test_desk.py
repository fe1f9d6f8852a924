"""The trading desk, with the keys that its hint names and no others."""

from datetime import timedelta

import pytest
from playwright.async_api import expect

from seem_market.intervals import gate_at, tag_deadline_at
from seem_portal.context import PageContext
from seem_portal.formats import stamp
from seem_portal.pages.position import delivery
from seem_portal.refreshing import notice_of
from seem_sandbox.client import until
from tests.harness import START, accepted, at, order
from tests.portal.browsing import MARKUP

LADDER, FIRST, SECOND = "Coming intervals", "2026-07-15 14:15 CDT", "2026-07-15 14:30 CDT"


def cell(trader, interval, column):
    return trader.rows(LADDER, interval).first.locator(f"[col-id={column}]")


@pytest.fixture
async def trader(visit):
    trader = await visit("trader", "P3")
    await expect(cell(trader, FIRST, "bid-mw")).to_be_focused()
    return trader


async def book(market):
    orders = await market.trader("P3").items("/orders", status="submitted", starts_from=START)
    return [(each["side"], each["interval_start"][11:16], each["mw"], each["price"]) for each in orders]


async def book_becomes(market, *expected):
    async def look():
        return await book(market) == list(expected)

    await until(look, f"the book {expected}", within_s=30)


async def paste(trader, text):
    await trader.page.context.grant_permissions(["clipboard-write"])
    await trader.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    await trader.type("Control+v")


async def test_typing_as_the_hint_says_goes_down_one_side(market, trader):
    await trader.type(*["20", "Tab", "40.5", "Enter"] * 3, "8", "Tab", "41", "Tab", "12", "Tab", "42", "Enter")
    bids = [("19:15", 20, "40.50"), ("19:30", 20, "40.50"), ("19:45", 20, "40.50"), ("20:00", 8, "41.00")]
    await book_becomes(market, *(("bid", *each) for each in [*bids, ("20:15", 12, "42.00")]))


async def test_typing_over_an_order_changes_it_once_and_undo_puts_it_back(market, trader):
    await trader.type("20", "Tab", "40", "Enter")
    await trader.sees_row(LADDER, FIRST, "✓ Submitted")
    await cell(trader, FIRST, "bid-mw").click()
    await trader.type("80", "Tab", "4", "Enter")
    await book_becomes(market, ("bid", "19:15", 80, "4.00"))
    assert [each["version"] for each in await market.trader("P3").items("/orders")] == [2]
    await trader.type("Control+z")
    await book_becomes(market, ("bid", "19:15", 20, "40.00"))
    await cell(trader, FIRST, "bid-mw").click()
    await trader.type("Delete")
    await book_becomes(market)
    await trader.press("Undo")
    await book_becomes(market, ("bid", "19:15", 20, "40.00"))


async def test_undo_does_not_bring_back_an_order_after_cancel_all(market, trader):
    await trader.type("20", "Tab", "40", "Enter")
    await trader.sees_row(LADDER, FIRST, "✓ Submitted")
    await cell(trader, FIRST, "bid-mw").click()
    await trader.type("8", "Enter")
    await book_becomes(market, ("bid", "19:15", 8, "40.00"))
    await trader.submit("Cancel all", "Cancel them", {})
    await expect(cell(trader, FIRST, "bid-mw")).to_have_text("")
    await trader.press("Undo")
    await trader.sees("That cannot be undone")
    assert await book(market) == []


async def test_an_order_that_draws_a_warning_waits_whatever_is_typed_next(market, trader):
    await trader.type("40", "Tab", "9,999.05", "Enter", "8", "Tab", "30", "Enter")
    await trader.sees("40 MW at $9,999.05. That is 10 MWh, worth $99,990.50.")
    await book_becomes(market, ("bid", "19:30", 8, "30.00"))
    await trader.press("Send")
    await book_becomes(market, ("bid", "19:15", 40, "9999.05"), ("bid", "19:30", 8, "30.00"))


async def test_a_refusal_is_on_its_row_and_a_price_that_is_left_half_typed_is_not_sent(market, trader):
    await trader.type("6", "Tab", "60", "Enter", "8", "Tab", "4")
    await trader.page.locator("h1").click()
    await expect(trader.rows(LADDER, FIRST).first).to_contain_text("6 is not a positive multiple of 4 MW")
    await trader.sees_row(LADDER, SECOND, "▲ Not sent: press Enter")
    assert (await book(market), await trader.page.locator(".q-notification").count()) == ([], 0)


async def test_an_edit_begun_before_the_gate_never_lands_on_the_next_interval(market, trader):
    await trader.type("8", "Tab", "5")
    await trader.sees("▲ Needs a price")
    market.clock.time = gate_at(START)
    await trader.sees("The gate closed before you sent the bid for 14:15 CDT.")
    await expect(trader.rows(LADDER, FIRST)).to_have_count(0)
    await trader.type("0", "Enter")
    await cell(trader, "2026-07-15 14:45 CDT", "bid-mw").click()
    await trader.type("4", "Tab", "2")
    await trader.sees("▲ Needs a price")

    market.clock.time = gate_at(at("14:30"))  # this time the row being typed in stays, and will move up
    await trader.page.wait_for_function("getElement(document.querySelector('.ladder')).waiting")
    await trader.type("0", "Enter")
    await book_becomes(market, ("bid", "19:45", 4, "20.00"))


async def test_an_order_that_is_moved_to_another_sink_leaves_the_grid(market, trader):
    await trader.type("8", "Tab", "30", "Enter")
    await trader.sees_row(LADDER, FIRST, "✓ Submitted")
    [placed] = await market.trader("P3").items("/orders")
    accepted(await market.trader("P3").send("PATCH", f"/orders/{placed['id']}", {"location": "BA2.LOAD"}))
    await expect(cell(trader, FIRST, "bid-mw")).to_have_text("")


async def test_an_order_at_another_location_is_changed_from_the_desk(market, trader):
    await market.trader("P3").post("/orders", order("bid", location="BA2.LOAD"))
    await trader.submit("Change", "Save", {"MW": "8"})
    await trader.sees("14:15 CDT · Bid 8 at $60.00 · BA2.LOAD")


async def test_the_sink_stays_through_the_menu_and_through_sign_in(market, trader):
    await trader.choose("Bid at sink", "BA3.LOAD")
    await trader.page.wait_for_function("document.cookie.includes('BA3.LOAD')")
    await trader.open("Orders")
    await trader.open("Trading desk")
    await trader.page.wait_for_url("**/desk?bid=BA3.LOAD*")
    await trader.page.context.clear_cookies()
    await trader.page.reload()
    await trader.sign_in_here("trader-p3")
    await expect(cell(trader, FIRST, "bid-mw")).to_be_focused()
    await trader.type("4", "Tab", "30", "Enter")
    await trader.sees("14:15 CDT · Bid 4 at $30.00 · BA3.LOAD")


async def test_a_paste_and_a_shift_are_shown_before_they_are_sent(market, trader):
    await paste(trader, "8\t$30.00\t12\t$45.00\r\n")
    await trader.sees("Nothing was pasted")
    await paste(trader, "8\t$30.00\r\n\t\r\n12\t$31.50\r\n")
    await trader.sees("8 to 12 MW at $30.00 to $31.50. That is 5 MWh, worth $154.50.")
    await trader.type("Enter", "6", "Tab", "1", "Enter")
    await trader.sees("6 is not a positive multiple")
    assert await book(market) == []
    await trader.press("Send")
    await book_becomes(market, ("bid", "19:15", 8, "30.00"), ("bid", "19:45", 12, "31.50"))
    await trader.submit("Shift prices", "Shift", {"Change $/MWh": "-1.25"})
    await trader.sees("$28.75 to $30.25")
    await trader.press("Send")
    await book_becomes(market, ("bid", "19:15", 8, "28.75"), ("bid", "19:45", 12, "30.25"))
    await trader.submit("Cancel all", "Cancel them", {})
    await book_becomes(market)


async def test_whole_hours_are_typed_once_and_filled_down(market, trader):
    await trader.page.get_by_text("Whole hours").click()
    await trader.page.wait_for_function("ladderApi().getDisplayedRowAtIndex(0).data.step.endsWith('19:00:00Z')")
    await cell(trader, FIRST, "offer-mw").click()
    await trader.type("8", "Tab", "30", "Enter")
    await book_becomes(market, *(("offer", each, 8, "30.00") for each in ("19:15", "19:30", "19:45")))
    await expect(cell(trader, "2026-07-15 15:00 CDT", "offer-mw")).to_be_focused()
    await cell(trader, FIRST, "offer-mw").click()
    await trader.type("Control+d")
    await trader.sees("12 offers at BA1.GEN, 2026-07-15 15:00 CDT to 2026-07-15 17:45 CDT: 8 MW at $30.00.")


async def test_yesterdays_orders_are_copied_with_their_terms(market, trader):
    await market.trader("P3").post("/orders", order("bid", location="BA1.LOAD", in_full=True))
    market.clock.time += timedelta(days=1)
    await trader.sees_row(LADDER, "2026-07-16 14:15 CDT")
    await trader.press("Copy yesterday")
    await trader.press("Send")
    await trader.sees_row(LADDER, "2026-07-16 14:15 CDT", "24", "60.00", "✓ Submitted, in full")


async def test_a_fill_reaches_the_position_and_a_tab_that_is_out_of_sight(market, trader):
    await market.trader("P2").post("/orders", order("offer"))
    await market.trader("P3").post("/orders", order("bid", mw=48))
    await trader.sees("14:15 CDT · Bid 48 at $60.00 · BA3.LOAD")
    await trader.page.evaluate("document.hasFocus = () => false")  # a headless browser's pages all have the focus
    await market.clear()
    await trader.sees_row("Your last fills", "14:15 CDT", "Buy", "24", "48.06", "✓ Implemented")
    await trader.sees("+6 MWh")
    await expect(trader.page).to_have_title("(1) Bought 24 MW for 14:15 CDT at $48.06")
    [left_over] = await market.trader("P3").items("/orders")
    await trader.sees_row("Not cleared", "▲ Partly cleared", left_over["explanation"])
    await trader.select("Exchanges", "P2")
    await trader.press("Details")
    await trader.sees("PTP1/BA1-BA2 → PTP2/BA1-BA3 → PTP3/BA2-BA3")


async def test_the_halts_reason_reaches_the_desk(market, trader):
    await market.admin.post("/halts", {"reason": MARKUP})
    await trader.sees(f"The reason: {MARKUP}")


async def test_eastern_time_is_shown_and_read(market, trader):
    async with trader.page.expect_navigation():
        await trader.press("Use Eastern time")
    await trader.sees_row(LADDER, "2026-07-15 15:15 EDT", "HE16")
    await trader.press("New order")
    await trader.choose("Sink of a bid, or source of an offer", "BA3.LOAD")
    await trader.fill({"Interval starts": "2026-07-15 16:00", "MW": "4", "Price $/MWh": "30"})
    await trader.finish("Submit")
    await book_becomes(market, ("bid", "20:00", 4, "30.00"))


async def test_the_chosen_theme_outlasts_an_update_and_a_change_of_page(market, trader):
    await trader.press("Light or dark")
    await market.admin.post("/halts", {"reason": "A drill"})
    await trader.sees("A drill")
    await expect(trader.page.locator("body")).to_contain_class("body--dark")
    await trader.open("Orders")
    await expect(trader.page.locator("body")).to_contain_class("body--dark")


async def test_on_a_phone_an_order_can_be_cancelled(market, trader):
    accepted(await market.trader("P3").send("POST", "/orders", order("bid")))
    await trader.page.set_viewport_size({"width": 390, "height": 800})
    await trader.press("Cancel")
    await book_becomes(market)
    assert await trader.page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize(
    ("status", "flowed_mwh", "late_s", "shown"),
    [
        ("executed", "6", 0, "✓ Implemented"),
        ("executed", "2", 0, "▲ Curtailed"),
        (None, None, 0, "○ Being tagged"),
        ("pending", "0", 1, "✕ Not tagged in time"),
        ("not_submitted", "0", 0, "✕ Not tagged"),
        ("unknown", None, 0, "▲ Unknown"),
    ],
)
def test_only_a_match_that_flows_whole_looks_good(status, flowed_mwh, late_s, shown):
    assert delivery(status, stamp(START), 24, flowed_mwh, tag_deadline_at(START) + timedelta(seconds=late_s)) == shown


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("curtailed", "Curtailed: 24 MW for 14:15 CDT"),
        ("not_executed", "Tag failed: 24 MW for 14:15 CDT will not flow"),
        ("not_submitted", "Tag failed: 24 MW for 14:15 CDT will not flow"),
    ],
)
def test_a_failed_tag_and_a_curtailment_are_bad_news(kind, text):
    event = {"type": f"exchange.{kind}", "data": {"mw": 24, "interval_start": stamp(START)}}
    assert notice_of(PageContext(None, None, {}), event) == (text, "bad")


async def test_a_closing_gate_reaches_a_tab_that_is_out_of_sight(market, trader):
    await trader.page.evaluate("document.hasFocus = () => false")
    market.clock.time = gate_at(START) - timedelta(seconds=59)
    await expect(trader.page).to_have_title("(1) Gate for 14:15 CDT closes in under a minute")
