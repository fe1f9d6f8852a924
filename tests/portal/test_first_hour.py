"""From an empty market, by the screens alone."""

from datetime import timedelta

import pytest

from tests.auction.fixtures import register
from tests.harness import at, details
from tests.portal.browsing import PASSWORD


class TestOnAnEmptyMarket:
    @pytest.fixture
    async def market(self, new_market, gateway):
        market = new_market()
        await market.start()
        await gateway.open(market)
        return market

    async def test_the_administrator_works_down_the_checklist(self, market, visit):
        admin = await visit("admin")
        await admin.sees_row("Checklist", "A tag authority", "▲ To do")
        await admin.select("Checklist", "What happens at the time limit", "▲ To do")
        await admin.press("Choose")
        await admin.choose("At the time limit", "The best matching found trades")
        await admin.finish("Save")
        await admin.sees_row("Checklist", "What happens at the time limit", "✓ Done")
        await admin.select("Checklist", "A map", "▲ To do")
        async with admin.page.expect_navigation():
            await admin.press("Open")
        await admin.is_connected()
        await admin.press("Upload a map")
        await admin.press("southeast-2026")
        await admin.sees("27,729 paths")
        await admin.finish("Store this map")

        await admin.open("Admission")
        await admin.press("Import participants")
        await admin.upload("members.csv", "code,name,sources\nA,First Power,SOCO.GEN\nB,Second Power,TVA.GEN")
        await admin.sees("2 rows ready to submit")
        await admin.finish("Submit")
        await admin.sees_row("The 15-minute market", "B", "Second Power", "○ Pending")
        await admin.open("Set-up")
        await admin.sees_row("Checklist", "A map", "✓ Done")
        await admin.sees_row("Checklist", "OASIS nodes", "▲ To do")


async def test_a_first_profile_starts_from_the_enabling_agreements(market, visit):
    await market.admin.post("/participants", {"code": "P5", **details("P5", enabling_agreements=["P1", "P2", "P4"])})
    await market.settle()
    trader = await visit("trader", "P5")
    await trader.open("Counterparties and areas")
    await trader.press("Save profile")
    await trader.sees_row("History", "1", "P1, P2, P4")


async def test_sole_control_is_taken_and_two_administrators_recover_it(market, visit):
    admin, owner = await visit("admin"), await visit("security_admin", "P1")
    await market.admin.post("/users", {"username": "second", "password": PASSWORD, "roles": ["admin"]})
    market.clock.time += timedelta(seconds=1)  # an administrator must be older than the sole control
    await owner.open("Account policy")
    await owner.press("Change your policy")
    await owner.dialog.get_by_text("Sole control", exact=True).click()
    await owner.finish("Save")
    await admin.open("Account policy")
    await admin.submit("Recover", "Ask", {"Reason": "They have lost their password"})
    await owner.sees("They have lost their password")
    await owner.press("Change your policy")
    await owner.finish("Save")
    assert (await market.admin.items("/account-policies"))[0]["sole_control_since"]
    await admin.press("Sign out")
    await admin.sign_in("second")
    await admin.open("Account policy")
    await admin.submit("Approve the recovery", "Approve", {})
    assert not any(each["sole_control_since"] for each in await market.admin.items("/account-policies"))


async def test_the_administrator_dates_a_termination_and_changes_an_option_and_a_publication(market, visit):
    admin = await visit("admin")
    await admin.open("Admission")
    await admin.select("The 15-minute market", "P4")
    await admin.submit("Terminate", "Terminate", {"Reason": "It gave notice", "From the interval": "2026-07-20 00:00"})
    await admin.submit("Call off", "Call it off", {"Reason": "It stays"})
    await admin.open("Map")
    await admin.select("ATC options", "PTP1")
    await admin.press("Change the option")
    await admin.choose("ATC option", "2: posts its interfaces")
    await admin.finish("Save")
    await admin.sees_row("ATC options", "PTP1", "2: posts its interfaces")
    await admin.open("Postings")
    await admin.press("Publish them")
    await admin.sees("Anyone can read them")
    market.clock.time = at("15:20")
    await admin.submit("Correct", "Correct", {"Reason": "A late record"})
    await admin.sees("Correct the posting: done.")


async def test_the_auditor_posts_a_report_with_a_document(market, visit, tmp_path):
    auditor = await visit("auditor")
    await auditor.open("Auditor's reports")
    await auditor.press("Post a report")
    await auditor.fill({"Title": "July", "Text": "All was in order."})
    await auditor.upload("july.txt", "figures")
    await auditor.sees("Attached: july.txt")
    await auditor.finish("Post")
    await auditor.press("Read")
    assert (await auditor.save("july.txt", tmp_path)).read_text() == "figures"


async def test_the_auctions_staff_keep_its_calendar_its_rates_and_its_register(market, visit):
    await register(market, "P1")
    await market.trader("P1").post("/auction-inquiries", {"kind": "complaint", "subject": "Credit", "text": "Why?"})
    admin = await visit("auction_admin")
    await admin.open("Auction calendar")
    await admin.select("Day-ahead auctions", "2026-07-25")
    await admin.press("Change")
    await admin.dialog.get_by_text("A delivery day").click()
    await admin.fill({"Reason": "A hot weekend"})
    await admin.finish("Save")
    await admin.sees_row("Day-ahead auctions", "2026-07-25", "A hot weekend")
    await admin.open("Auction charge")
    await admin.submit("Set an interest rate", "Save", {"Quarter": "2026-Q3", "% a year": "7.5"})
    await admin.sees_row("Interest on refunds", "2026-Q3", "7.50")
    monitor = await visit("auction_monitor")
    await monitor.open("Auction questions")
    await monitor.submit("Answer", "Save", {"Text": "The limit was used up."})
    await monitor.sees_row("The monitor's register", "Credit", "Yes", "No")
