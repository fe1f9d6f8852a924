"""What surrounds every page: the menu, the clock, the account, and the state of the connection."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from nicegui import ui
from nicegui.events import ValueChangeEventArguments

from seem_portal import formats
from seem_portal.api import ApiError
from seem_portal.context import ACTING_FOR, PageContext, PortalPage
from seem_portal.refreshing import Refresher
from seem_portal.updates import is_closing, phase_of
from seem_portal.widgets.layout import box, call_script, link_to, note

Menu = Mapping[str, Sequence[PortalPage]]


async def draw_page(context: PageContext, menu: Menu, page: PortalPage) -> None:
    ui.page_title(f"{page.title} · seem")
    ui.colors(primary="#1f5f8b", negative="#b3261e", positive="#1d7044", warning="#f2c037")
    with box("top", "header"):
        ui.link("seem", "/").classes("brand")
        _script_button("Menu", "toggleMenu()").classes("for-phones")
        clock = _Clock(context)
        ui.space()
        _draw_account(context)
    _draw_menu(context, menu, page)
    with box("page"):
        clock.banner, fault = note("", "bad"), note("", "bad")
        await clock.tick()
        with box("bar headline"):
            with box("", "h1"):
                ui.label(page.title)
            box("notices").props("role=log aria-label=Notices")
        await _draw_content(context, page)
    refresher = Refresher(context, page, fault)
    ui.timer(0, lambda: clock.follow(refresher.wake), once=True)
    ui.timer(0, refresher.run, once=True)


async def _draw_content(context: PageContext, page: PortalPage) -> None:
    asked = {kind: context.query.get(name) for kind, name in ACTING_FOR.items()}
    if not page.is_for(context.me["roles"]):
        note("This page is for another role.")
    elif barred := [code for kind, code in asked.items() if code and code != context.acting_for[kind]]:
        note(f"You cannot act for {barred[0]} now. Choose a page from the menu.", "bad")
    elif context.clock:
        try:
            await page.draw(context)
        except ApiError as error:
            note(f"{error} Reload the page to try again.", "bad")


class _Clock:
    banner: ui.label

    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._time = ui.label().classes("clock")
        self._gate = ui.label().classes("gate")
        self._state = ui.label().classes("state")

    async def follow(self, on_new_phase: Callable[[], None]) -> None:
        context, changed, phase = self._context, asyncio.Event(), phase_of(self._context.clock)
        if context.session:
            call_script("keepSession")
        context.portal.clock.listeners.add(changed)
        try:
            while True:
                if await self.tick():
                    self._count_in_browser()
                if phase_of(context.clock) != phase:
                    phase = phase_of(context.clock)
                    on_new_phase()
                    self._warn_of_gate()
                await changed.wait()
                changed.clear()
        finally:
            context.portal.clock.listeners.remove(changed)

    async def tick(self) -> bool:
        context = self._context
        try:
            reading = context.clock = await context.portal.public.get("/clock")
        except ApiError:
            self._show("✕ No connection", "The market cannot be reached, so this page is out of date. Trying again.")
            return False
        if not self._time.text:  # the browser writes the later ones
            self._time.text, self._gate.text = formats.instant(reading["now"], context.zone), self._gate_text()
        if reading["halted"]:
            self._show("■ Halted", f"The market is halted. No interval clears until it resumes.{await self._reason()}")
        else:
            self._show("● Live", "")
        return True

    def _gate_text(self) -> str:
        return f"Gate for {formats.time_of_day(self._context.first_open, self._context.zone)} closes in"

    def _count_in_browser(self) -> None:
        reading = self._context.clock
        call_script("showClock", reading["now"], reading["next_gate_at"], self._gate_text(), str(self._context.zone))

    def _warn_of_gate(self) -> None:
        reading = self._context.clock
        if self._context.participant and not reading["halted"] and is_closing(reading):
            call_script("announce", f"{self._gate_text()} under a minute", "gate")

    async def _reason(self) -> str:
        if self._context.session:
            with suppress(ApiError):
                halts = await self._context.api.items("/halts")
                return "".join(f" The reason: {each['reason']}" for each in halts if not each["resumed_at"])
        return ""

    def _show(self, state: str, warning: str) -> None:
        self._state.text = state
        self._state.classes(replace="state alarm" if warning else "state")
        self.banner.text = warning


def _script_button(label: str, script: str) -> ui.element:
    with box("top-link", "button").on("click", js_handler=f"() => {script}") as made:
        ui.label(label)
    return made


def _draw_theme_switch(context: PageContext) -> None:
    """The server must hear of the choice, since each update of the page applies its value again."""
    dark = ui.dark_mode({"dark": True, "light": False}.get(context.cookies.get("seem_theme", "")))
    with box("top-link", "button") as switch:
        ui.label("Light or dark")
    switch.on("click", lambda event: dark.set_value(bool(event.args)), js_handler="() => emit(switchTheme())")


def _draw_account(context: PageContext) -> None:
    if not (session := context.session):
        ui.link("Sign in", "/sign-in").classes("top-link")
        return
    for kind, name in ACTING_FOR.items():

        def switch(event: ValueChangeEventArguments[str], name: str = name) -> None:
            call_script("reopenWith", {name: event.value})

        if len(session.me[kind]) > 1:
            choice = ui.select(session.me[kind], label="Acting for", value=context.acting_for[kind], on_change=switch)
            choice.props("dark dense options-dense").classes("acting")
    roles = ", ".join(map(formats.words, session.me["roles"]))
    ui.label(" · ".join(filter(None, [roles, session.me["entity"]]))).classes("who")
    ui.link(session.me["subject"].partition(":")[2], link_to(context, "/account")).classes("top-link")
    with box("", "form").props("method=post action=/sign-out"), box("top-link", "button"):
        ui.label("Sign out")


def _draw_menu(context: PageContext, menu: Menu, current: PortalPage) -> None:
    with box("menu", "nav"):
        for heading, pages in menu.items():
            if own := [page for page in pages if page.is_for(context.me["roles"])]:
                ui.label(heading).classes("heading")
                for page in own:
                    link = ui.link(page.title, link_to(context, page.path))
                    link.props("aria-current=page" if page is current else "")
        ui.label("This browser").classes("heading last")
        other_zone = "Central" if context.zone is formats.EASTERN else "Eastern"
        _script_button(f"Use {other_zone} time", f"chooseZone('{other_zone}')")
        _draw_theme_switch(context)
        if context.participant:
            _script_button("Allow desktop alerts", "Notification.requestPermission()")
        ui.link("API reference", "/docs", new_tab=True)
