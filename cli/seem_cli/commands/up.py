"""`seem up`: a real market, which begins empty."""

import asyncio

from seem_cli.hosting.embedded import open_market
from seem_cli.hosting.runner import say
from seem_common.auth.credentials import Credentials, write_credentials
from seem_common.auth.tokens import Role
from seem_common.clock import open_real_clock
from seem_common.runtime import Runtime
from seem_common.settings import Settings
from seem_identity.store import has_admin, provision


async def run_market(settings: Settings, stop: asyncio.Event) -> int:
    path = settings.data_dir / "admin-credentials.json"

    async def make_first_admin(identity: Runtime) -> None:
        async with identity.read() as session:
            if await has_admin(session):
                return
        first = [Credentials.generate(Role.ADMIN)]
        write_credentials(path, first)  # before they work, so that a crash here locks nobody out
        await provision(identity, first)

    async with open_market(settings, open_real_clock, make_first_admin) as market:
        say(f"The market is running at {market.url}, with its API described at {market.url}/docs")
        say(f"Open the portal at {market.url}/sign-in")
        if path.exists():
            say(f"\nThe first administrator's credentials are in {path}. Move that file somewhere safe.")
            say("Sign in with its username and password. The portal then opens on a checklist of what is missing.\n")
        say("Press Ctrl-C to stop.")
        await stop.wait()
    return 0
