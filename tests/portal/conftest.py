"""One `seem serve portal` for all the tests. Each test puts its own market, on a manual clock, behind it."""

from contextlib import AsyncExitStack

import pytest

from seem_cli.hosting.services import SERVICES
from seem_cli.local.processes import LOOPBACK, free_port
from seem_common.http.app import build_app
from seem_common.http.server import listen, serve
from tests.harness import ATC_MW, LOSSES, PARTICIPANTS, accepted, at, span
from tests.portal.browsing import PASSWORD, PATIENCE_MS, Visitor
from tests.portal.site import Site


@pytest.fixture(scope="session")
def api_port():
    return free_port()


@pytest.fixture(scope="session")
def portal(tmp_path_factory, api_port):
    site = Site(tmp_path_factory.mktemp("portal"), "serve", "portal", SEEM_API_URL=f"http://{LOOPBACK}:{api_port}")
    try:
        site.process.start()
        yield site
    finally:
        assert site.process.stop() == 0


class Gateway:
    """Serves a market where the portal looks for one."""

    def __init__(self, port):
        self._port, self._stack = port, AsyncExitStack()

    async def open(self, market, without=(), **settings):
        await self.close()
        services = [each for each in SERVICES if each.name in market.runtimes and each.name not in without]
        app = build_app(services, market.runtimes, market.settings.model_copy(update=settings))
        await self._stack.enter_async_context(serve(app, self._stack.enter_context(listen(LOOPBACK, self._port))))

    async def close(self):
        await self._stack.aclose()


@pytest.fixture
async def gateway(api_port, new_market):
    yield (gateway := Gateway(api_port))
    await gateway.close()


@pytest.fixture
async def market(tagging, gateway):
    """The manual's example, ready for its orders, with every service and the sandbox's grid."""
    market = await tagging.open(services=None)
    for code in PARTICIPANTS:
        others = [other for other in PARTICIPANTS if other != code]
        accepted(await market.trader(code).send("PUT", "/profile", {"counterparties": others}))
    for provider, (rate, factor) in LOSSES.items():
        await market.provider(provider).post("/losses", {"rate": rate, "factor_pct": factor})
    for id_, mw in ATC_MW.items():
        await market.provider(id_[:4]).post("/atc", {"items": [span(id_, at("14:00"), at("15:00"), mw=mw)]})
    await gateway.open(market)
    return market


@pytest.fixture
async def browse(browser):
    """Opens a site in a new browser window. A script's error, or a request to another site, fails the test."""
    faults, sites = [], set()
    async with AsyncExitStack() as windows:

        async def open_window(site):
            sites.add(site)
            window = await browser.new_context(base_url=site.url, viewport={"width": 1440, "height": 1100})
            windows.push_async_callback(window.close)
            page = await window.new_page()
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
            page.on("request", lambda sent: site.url in sent.url or faults.append(sent.url))
            return Visitor(page)

        yield open_window
    assert faults + [line for site in sites for line in site.new_errors()] == []


@pytest.fixture
def visit(portal, market, browse):
    """Makes a user with a role, and signs it in."""

    async def sign_in(role, entity=None):
        name = f"{role}-{entity}".lower() if entity else role
        await market.admin.post("/users", {"username": name, "password": PASSWORD, "roles": [role], "entity": entity})
        visitor = await browse(portal)
        await visitor.sign_in(name)
        await visitor.is_connected()
        return visitor

    return sign_in
