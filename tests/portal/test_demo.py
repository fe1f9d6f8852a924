from playwright.async_api import expect

from seem_common.auth.tokens import Role
from tests.portal.site import Site


async def test_the_demo_offers_each_role_in_one_click_and_a_page_says_when_it_has_stopped(browse, tmp_path):
    demo = Site(tmp_path, "demo", "--pace", "900", "--data-dir", tmp_path / "data")
    try:
        demo.process.start()
        visitor = await browse(demo)
        await visitor.page.goto("/desk")
        await expect(visitor.page.locator("button[name=demo]")).to_have_count(len(Role))
        await visitor.page.locator("button[value=operator]").click()
        await visitor.sees_row("Services", "Engine", "✓ Up")
        assert "/api/v1/orders" in (await (await visitor.page.request.get("/openapi.json")).json())["paths"]
    finally:
        assert demo.process.stop() == 0
    await expect(visitor.page.locator("#popup")).to_have_attribute("aria-hidden", "false")
    await expect(visitor.page.get_by_text("● Live")).to_be_hidden()
