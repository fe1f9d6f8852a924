import json

from playwright.async_api import expect

from tests.harness import MAP, accepted
from tests.portal.browsing import MARKUP, PASSWORD


async def test_the_administrator_admits_suspends_and_changes_the_map_and_parameters(market, visit):
    admin = await visit("admin")
    await admin.open("Admission")
    await admin.submit("New participant", "Save", {"Code": "P5", "Name": MARKUP})
    await admin.sees_row("The 15-minute market", "P5", MARKUP, "○ Pending")
    before = await market.admin.get("/participants/P1")
    await admin.select("The 15-minute market", "P1")
    await admin.press("Change")
    await admin.fill({"Name": "First Power"})
    await admin.finish("Save")
    after = await market.admin.get("/participants/P1")
    assert {name for name in after if after[name] != before[name]} == {"name", "version"}
    await admin.submit("Suspend", "Suspend", {"Reason": "Unpaid losses"})
    await admin.sees_row("The 15-minute market", "First Power", "✕ Suspended")

    await admin.open("Map")
    await admin.press("Upload a map")
    await admin.upload("map.json", "{")
    await expect(admin.dialog.get_by_role("alert")).to_contain_text("JSON")
    await admin.upload("map.json", json.dumps(MAP | {"locations": [*MAP["locations"], {"code": "NEW", "zone": "BA1"}]}))
    await admin.sees("Locations: added: NEW")
    await admin.finish("Store this map")
    await admin.sees_row("Versions", "2")

    await admin.open("Engine parameters")
    await admin.press("Change the parameters")
    await admin.choose("At the time limit", "Best found")
    await admin.fill({"Time limit, s": "45.5", "MIP gap": "0.001"})
    await admin.finish("Save")
    await admin.sees_row("Changes", "0.001 (0.1%)", "Best found")
    await admin.sees("45.5 s")

    await admin.open("Notices")
    await admin.press("Post a notice")
    await admin.fill({"Title": MARKUP, "Text": f"`${{1}}` </script>{MARKUP}"})
    await admin.upload("agenda.txt", "Losses")
    await admin.sees("Attached: agenda.txt")
    await admin.finish("Post")
    await admin.open("Overview")
    address = await admin.page.get_by_role("link", name="agenda.txt").get_attribute("href")
    assert (await market.http.get(market.url + address)).text == "Losses"
    await expect(admin.panel("Notices")).to_contain_text(f"`${{1}}` </script>{MARKUP}")
    await expect(admin.page.locator("img[src=x]")).to_have_count(0)


async def test_a_security_administrator_makes_a_user_a_client_an_agent_and_a_login(market, visit):
    security_admin = await visit("security_admin", "P1")
    await security_admin.press("New user")
    await security_admin.choose("Roles", "Trader")
    await security_admin.fill({"Username": "night.desk", "Password": "short"})
    await security_admin.press("Save")
    await expect(security_admin.dialog.locator(".q-field--error")).to_contain_text("Password")
    await security_admin.fill({"Password": PASSWORD})
    await security_admin.finish("Save")
    await security_admin.select("People who sign in", "night.desk", "P1", "Trader")
    await security_admin.submit("Disable", "Disable", {})
    await security_admin.sees_row("People who sign in", "night.desk", "✕ Disabled")

    await security_admin.open("API clients")
    await security_admin.press("New client")
    await security_admin.choose("Roles", "Trader")
    await security_admin.finish("Save")
    _, client_id, _, secret = await security_admin.dialog.locator(".facts > *").all_inner_texts()
    accepted(await market.http.post("/token", data={"grant_type": "client_credentials"}, auth=(client_id, secret)))
    await security_admin.close_dialog()

    await security_admin.open("Agents")
    await security_admin.submit("Appoint an agent", "Save", {"Agent's code": "P2"})
    await security_admin.sees_row("Appointments", "P1", "P2", "None on record")
    await security_admin.submit("Record the declaration", "Save", {"Signed on": "2026-07-01", "Signed by": "Counsel"})
    await security_admin.sees_row("Appointments", "P1", "P2", "2026-07-01")

    await security_admin.open("OASIS and tag logins")
    await security_admin.select("On file", "OASIS")
    await security_admin.submit("Replace", "Save", {"Customer or PSE code": "FIRST", "Username": "u", "Password": "p"})
    await security_admin.sees_row("On file", "OASIS", "FIRST", "✓ Usable")


async def test_a_question_goes_to_the_auditor_and_its_answer_to_the_public(market, visit):
    question = {"kind": "question", "subject": "Losses at 14:15", "text": "Why so high?"}
    await market.trader("P1").post("/audit/register", question)
    auditor = await visit("auditor")
    await auditor.open("Questions")
    await auditor.select("The register", "Losses at 14:15", "○ Answer by 2026-08-14")
    await auditor.press("Record a step")
    await auditor.choose("Posted", "Public")
    await auditor.fill({"Text": "They follow the posted rate."})
    await auditor.finish("Save")
    await auditor.press("Sign out")
    await auditor.sees("Your account")
    await auditor.open("Questions")
    await auditor.sees_row("Posted by the auditor", "Not posted", "Closed", "They follow the posted rate.")
