"""What surrounds every page: the menu, the clock, the account, and the state of the connection."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

from nicegui import ui
from nicegui.events import ValueChangeEventArguments

from seem_portal import formats
from seem_portal.api import ApiError
from seem_portal.context import PageContext, PortalPage
from seem_portal.widgets.layout import box, note

Menu = Mapping[str, Sequence[PortalPage]]
_REFRESH_S = 2
_LONGEST_REST_S = 8
_ENDED = "/sign-in?because=ended"


async def draw_page(context: PageContext, menu: Menu, page: PortalPage) -> None:
    ui.page_title(f"{page.title} · seem")
    ui.colors(primary="#1f5f8b", negative="#b3261e", positive="#1d7044")
    with box("top", "header"):
        ui.link("seem", "/").classes("brand")
        clock = _Clock(context)
        ui.space()
        _draw_account(context)
    _draw_menu(context, menu, page)
    with box("page", "main"):
        clock.banner, fault = note("", "bad"), note("", "bad")
        await clock.tick()
        with box("", "h1"):
            ui.label(page.title)
        if not page.is_for(context.me["roles"]):
            note("This page is for another role.")
        elif context.clock:
            try:
                await page.draw(context)
            except ApiError as error:
                note(f"{error} Reload the page to try again.", "bad")

    rested_s = 0.0

    async def refresh_periodically() -> None:
        nonlocal rested_s
        if context.session:
            with suppress(ApiError):  # the clock and each panel say so themselves
                await context.session.confirm()
            if context.session.has_ended:
                ui.navigate.to(_ENDED)
                return
        if (began_s := time.monotonic()) < rested_s:
            return
        try:
            await context.refresh()
        except Exception:
            fault.text = "This page could not be updated. The cause is in the portal's log."
            raise
        fault.text = ""
        # A page with thousands of rows must not keep the API busy all the time.
        rested_s = time.monotonic() + min(2 * (time.monotonic() - began_s), _LONGEST_REST_S)

    ui.timer(1, clock.tick)
    ui.timer(_REFRESH_S, refresh_periodically)


class _Clock:
    banner: ui.label

    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._time = ui.label().classes("clock")
        self._gate = ui.label().classes("gate")
        self._state = ui.label().classes("state")

    async def tick(self) -> None:
        try:
            reading = self._context.clock = await self._context.portal.public.get("/clock")
        except ApiError:
            self._show("✕ No connection", "The market cannot be reached, so this page is out of date. Trying again.")
            return
        left_s = max(0, int((formats.moment(reading["next_gate_at"]) - self._context.now).total_seconds()))
        self._time.text = formats.instant(reading["now"])
        interval = formats.time_of_day(reading["first_open_interval"])
        self._gate.text = f"Gate for {interval} closes in {left_s // 60}:{left_s % 60:02}"
        if reading["halted"]:
            self._show("■ Halted", "The market is halted. No interval clears until it resumes.")
        else:
            self._show("● Live", "")

    def _show(self, state: str, warning: str) -> None:
        self._state.text = state
        self._state.classes(replace="state alarm" if warning else "state")
        self.banner.text = warning


def _draw_account(context: PageContext) -> None:
    if not (session := context.session):
        ui.link("Sign in", "/sign-in").classes("top-link")
        return
    for kind in ("participants", "providers"):

        def switch(event: ValueChangeEventArguments[str], kind: str = kind) -> None:
            session.acting_for[kind] = event.value
            ui.navigate.reload()

        if len(session.me[kind]) > 1:
            choice = ui.select(session.me[kind], label="Acting for", value=context.acting_for[kind], on_change=switch)
            choice.props("dark dense options-dense").classes("acting")
    roles = ", ".join(map(formats.words, session.me["roles"]))
    ui.label(" · ".join(filter(None, [roles, session.me["entity"]]))).classes("who")
    ui.link(session.me["subject"].partition(":")[2], "/account").classes("top-link")
    with box("", "form").props("method=post action=/sign-out"), box("top-link", "button"):
        ui.label("Sign out")


def _draw_menu(context: PageContext, menu: Menu, current: PortalPage) -> None:
    with box("menu", "nav"):
        for heading, pages in menu.items():
            if own := [page for page in pages if page.is_for(context.me["roles"])]:
                ui.label(heading).classes("heading")
                for page in own:
                    ui.link(page.title, page.path).props("aria-current=page" if page is current else "")
        ui.link("API reference", "/docs", new_tab=True).classes("last")
