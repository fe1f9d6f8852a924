"""The portal as a process of its own, behind the sandbox's gateway, and a trader who visits it."""

import asyncio
import sys
from contextlib import AsyncExitStack, suppress

import httpx

from seem_cli.commands.maintenance import identity_store
from seem_cli.hosting.services import route_owners
from seem_cli.local.processes import LOOPBACK, Child, free_port
from seem_common.auth.credentials import Credentials
from seem_common.auth.tokens import Role
from seem_common.http.server import listen, serve, url_of
from seem_identity.store import provision
from seem_sandbox.client import SimulationError, until
from seem_sandbox.gateway import RoutingTransport, gateway_app


class Portal(AsyncExitStack):
    def __init__(self, market):
        super().__init__()
        self._market, self._port = market, free_port()
        self._url = f"http://{LOOPBACK}:{self._port}"
        names = {"client_id": "portal-visitor", "username": "portal-visitor"}
        self._user = Credentials.generate(Role.TRADER, market.simulation.participants[0].code).model_copy(update=names)

    async def start(self):
        cluster = self._market.cluster
        async with identity_store(cluster.settings, self._market.clock) as identity:
            await provision(identity, [self._user])
        listener = self.enter_context(listen(LOOPBACK, 0))
        transport = await self.enter_async_context(RoutingTransport(route_owners(), cluster.urls))
        await self.enter_async_context(serve(gateway_app(transport), listener))
        command = [sys.executable, "-P", "-m", "seem_cli", "serve", "portal", "--host", LOOPBACK, "--port", self._port]
        environment = cluster.environment | {"SEEM_API_URL": url_of(listener)}
        log = cluster.folder / "portal.log"
        self.process = Child("portal", command, log, self._answers, env=environment, cwd=cluster.folder)
        self.push_async_callback(asyncio.to_thread, self.process.stop)
        await asyncio.to_thread(self.process.start)

    async def works(self):
        """Whether the trader can sign in, and gets its own desk with the market's clock on it."""

        async def visit():
            await asyncio.sleep(0.5)
            form = self._user.model_dump(include={"username", "password"})
            async with httpx.AsyncClient(trust_env=False, verify=False, timeout=30, follow_redirects=True) as browser:
                page = await browser.post(f"{self._url}/sign-in", data=form, headers={"Origin": self._url})
            is_whole = page.is_success and "Reload the page" not in page.text
            return is_whole and all(each in page.text for each in (self._user.username, "Sign out", "Gate for"))

        with suppress(SimulationError):
            return await until(visit, "the portal", within_s=45)
        return False

    def _answers(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"{self._url}/healthz", trust_env=False, verify=False).is_success
        return False
