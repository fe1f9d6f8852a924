"""axe-core on every screen, in both themes. With SEEM_TEST_SCREENSHOTS=FOLDER, it also saves a picture of each."""

import os
from pathlib import Path

from playwright.async_api import expect

from seem_cli.local.processes import PartMissingError
from seem_portal.menu import MENU, UNLISTED
from tests.auction.fixtures import register
from tests.harness import at, order
from tests.parts import needed

AXE = Path.home() / ".cache/seem/axe/node_modules/axe-core/axe.min.js"
VISITORS = {
    "trader": "P3",
    "transmission": "PTP1",
    "security_admin": "P1",
    "auditor": None,
    "auction_admin": None,
    "admin": None,
}
FAULTS = """async () => (await axe.run({resultTypes: ["violations"]})).violations.map(
    fault => `${fault.id}: ${fault.nodes[0].html.slice(0, 150)} ${fault.nodes[0].failureSummary.slice(0, 250)}`)"""


async def faults_of(page, name):
    await page.wait_for_function("window.did_handshake")
    await expect(page.get_by_text("Loading…").filter(visible=True)).to_have_count(0)
    await page.evaluate(AXE.read_text())
    faults = []
    for theme in ("light", "dark"):
        await page.emulate_media(color_scheme=theme)
        await expect(page.locator("body")).to_contain_class(f"body--{theme}")
        await page.wait_for_function("document.getAnimations().every(each => each.playState !== 'running')")
        faults += [f"{name}, {theme}: {each}" for each in await page.evaluate(FAULTS)]
        if folder := os.environ.get("SEEM_TEST_SCREENSHOTS"):
            await page.screenshot(path=f"{folder}/{name}-{theme}.png")
    return faults


async def test_axe_finds_nothing_on_any_screen(market, visit):
    with needed():
        if not AXE.exists():
            raise PartMissingError("This needs axe-core: .ci/install-packages")
    await register(market, "P1", "P3")
    await market.submit_example()
    await market.clear()
    await market.trader("P3").post("/orders", order("bid", location="BA1.LOAD", interval_start=at("14:45").isoformat()))
    unseen, faults = [page for group in (*MENU.values(), UNLISTED) for page in group], []
    for role, entity in VISITORS.items():
        visitor = await visit(role, entity)
        for screen in [each for each in unseen if each.is_for([role])]:
            await visitor.page.goto(screen.path)
            faults += await faults_of(visitor.page, screen.path.strip("/") or "overview")
            unseen.remove(screen)
        if role == "trader":
            for label in ("New order", "Upload orders"):
                await visitor.page.goto("/orders")
                await visitor.is_connected()
                await visitor.press(label)
                await expect(visitor.dialog).to_be_visible()
                faults += await faults_of(visitor.page, label)
        await visitor.page.goto("/sign-in")
    faults += await faults_of(visitor.page, "sign-in")
    assert not unseen
    assert not faults, "\n".join(faults)
