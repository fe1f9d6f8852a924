"""`seem serve`: one service of a deployed market."""

import asyncio
import time
from contextlib import AsyncExitStack, aclosing, suppress

from seem_cli.hosting.portal import run_portal
from seem_cli.hosting.services import SERVICES
from seem_common.auth.token_keys import require_signing_key
from seem_common.clock import open_stored_clock
from seem_common.db.database import Database, is_outage
from seem_common.host import run_services
from seem_common.http.app import build_app
from seem_common.http.server import listen, serve, url_of
from seem_common.observability.telemetry import log
from seem_common.service import Service
from seem_common.settings import Settings, StartupError
from seem_market.values import shown

_WAIT_FOR_STORE_S = 120


async def run_service(settings: Settings, stop: asyncio.Event, name: str) -> int:
    if name == "portal":
        return await run_portal(settings, stop)
    service = next((each for each in SERVICES if each.name == name), None)
    if service is None:
        names = ", ".join(each.name for each in SERVICES)
        raise StartupError(f"There is no service {shown(name)}. They are: {names}, portal.")
    token_key = "token_secret" if settings.token_secret else "token_public_keys"
    shared = ("database_url", "kafka_bootstrap_servers", token_key, *["encryption_key"] * service.keeps_secrets)
    if unset := [f"SEEM_{field.upper()}" for field in shared if getattr(settings, field) is None]:
        raise StartupError(f"Set {', '.join(unset)}, alike for every service. For one process, use `seem up`.")

    if name == "identity":
        require_signing_key(settings)
    elif settings.token_private_key:
        raise StartupError(f"Only identity may hold SEEM_TOKEN_PRIVATE_KEY. Unset it for {name}.")
    give_up_s = time.monotonic() + _WAIT_FOR_STORE_S
    while not stop.is_set():
        try:
            await _serve(service, settings, stop)
        except Exception as error:
            if not is_outage(error) or time.monotonic() > give_up_s:
                raise
            log.warning("outage", service=name, error=repr(getattr(error, "orig", error)))
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), 1)
    log.info("stopped", service=name)
    return 0


async def _serve(service: Service, settings: Settings, stop: asyncio.Event) -> None:
    async with AsyncExitStack() as stack:
        listener = stack.enter_context(listen(settings.host, settings.port))
        clock = await open_stored_clock(await stack.enter_async_context(aclosing(Database("clock", settings))))
        runtimes = await stack.enter_async_context(run_services([service], settings, clock))
        await stack.enter_async_context(
            serve(build_app(SERVICES, runtimes, settings), listener, settings.trusted_proxies)
        )
        log.info("started", service=service.name, url=url_of(listener), clock=type(clock).__name__)
        await stop.wait()
