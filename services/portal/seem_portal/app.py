"""The portal as an ASGI application. NiceGUI's state is the process's, so a process can open it only once."""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.staticfiles import StaticFiles
from nicegui import app as nicegui_app
from nicegui import ui
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.types import ASGIApp

from seem_common.auth.credentials import Credentials
from seem_portal import sign_in
from seem_portal.api import ApiError, PublicApi, connect
from seem_portal.compression import compressed
from seem_portal.context import COOKIE, PageContext, Portal, PortalPage
from seem_portal.frame import draw_page
from seem_portal.guard import guarded
from seem_portal.menu import MENU, UNLISTED, home_of
from seem_portal.pages import setup
from seem_portal.sessions import Sessions
from seem_portal.widgets.layout import note

_PAGES = {page.path: page for group in (UNLISTED, *MENU.values()) for page in group}
_STATIC = Path(__file__).parent / "static"


@asynccontextmanager
async def open_portal(
    api_url: str,
    max_body_bytes: int,
    demo_accounts: Sequence[Credentials] = (),
    maps: Mapping[str, bytes] | None = None,
) -> AsyncIterator[ASGIApp]:
    """Anyone who reaches the sign-in page can enter as one of `demo_accounts`."""
    async with connect(api_url) as http:
        portal = Portal(PublicApi(http), Sessions(http), demo_accounts, maps=maps or {})
        app = FastAPI(openapi_url=None, telemetry={"logs": False, "metrics": False, "exclude": lambda _scope: True})
        app.include_router(sign_in.sign_in_routes(portal))
        app.mount("/static", StaticFiles(directory=_STATIC))
        _add_plain_routes(app, portal)
        for page in (sign_in.PAGE, *_PAGES.values()):
            _add_page(portal, page)
        _set_the_look()
        nicegui_app.config.socket_io_js_transports = ["websocket"]
        nicegui_app.config.quasar_config["loadingBar"] = {"skipHijack": True}
        ui.run_with(
            app,
            title="seem",
            favicon=_STATIC / "icon.svg",
            language="en-US",
            tailwind=False,
            binding_refresh_interval=None,
            reconnect_timeout=10,
            gzip_middleware_factory=None,  # see `compressed`
            show_welcome_message=False,
        )
        async with app.router.lifespan_context(app):
            watching = asyncio.create_task(portal.clock.watch())
            try:
                yield guarded(compressed(app), max_body_bytes)
            finally:
                watching.cancel()


def _set_the_look() -> None:
    ui.add_head_html('<link rel="stylesheet" href="/static/portal.css">', shared=True)
    for name in ("page", "grid", "ladder"):
        ui.add_head_html(f'<script src="/static/{name}.js"></script>', shared=True)
    ui.dialog.default_props("transition-duration=0")
    ui.button.default_props("no-caps unelevated dense :ripple=false")
    for field in (ui.input, ui.textarea, ui.select):
        field.default_props("dense outlined stack-label hide-bottom-space")
    ui.select.default_props("options-dense transition-duration=0")
    ui.checkbox.default_props("dense")


def _add_page(portal: Portal, page: PortalPage) -> None:
    @ui.page(page.path, response_timeout=30)
    async def draw(request: Request) -> Response | None:
        session = await portal.sessions.resume(request.cookies.get(COOKIE))
        context = PageContext(portal, session, request.query_params, cookies=request.cookies)
        if page.roles is not None and session is None:
            because = "ended" if COOKIE in request.cookies else None
            here = f"{page.path}?{request.url.query}".removesuffix("?")
            return RedirectResponse(sign_in.address("/sign-in", because=because, next=here), 303)
        await draw_page(context, MENU, page)
        return None


def _add_plain_routes(app: FastAPI, portal: Portal) -> None:
    @app.get("/home")
    async def go_home(request: Request, next: str = "") -> RedirectResponse:
        """To the page that was asked for, if that is one of this user's."""
        session = await portal.sessions.resume(request.cookies.get(COOKIE))
        roles = session.me["roles"] if session else []
        if session and not roles:  # it must first turn on a second factor
            return RedirectResponse("/account", 303)
        if (page := _PAGES.get(next.partition("?")[0])) and page.is_for(roles):
            return RedirectResponse(next, 303)
        if session and setup.PAGE.is_for(roles) and not await setup.is_complete(session.api):
            return RedirectResponse(setup.PAGE.path, 303)
        return RedirectResponse(home_of(roles), 303)

    @app.get("/downloads/{key}")
    async def get_download(request: Request, key: str) -> Response:
        return portal.downloads.take(portal.sessions.find(request.cookies.get(COOKIE)), key)

    @app.get("/healthz")
    async def is_alive() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/readyz")
    async def is_ready() -> dict[str, str]:
        """Ready even without the API, since the pages then say what is wrong."""
        try:
            await portal.public.get("/clock")
        except ApiError as error:
            return {"status": "degraded", "detail": str(error)}
        return {"status": "ok"}

    @app.get("/metrics")
    async def get_metrics() -> Response:
        return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)

    @nicegui_app.on_page_exception
    def show_error() -> None:
        note("This page failed. The cause is in the portal's log.", "bad")
