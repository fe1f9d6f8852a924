"""Panels, notes and figures, and how a refusal reaches the user."""

import json
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any
from urllib.parse import urlencode

import httpx
from nicegui import ui

from seem_portal.api import SLOW_CALL_TIMEOUT_S, ApiError
from seem_portal.context import ACTING_FOR, PageContext

# How long a message stays up.
_MESSAGE_MS = 2500
_MS_PER_CHARACTER = 20
_ERROR_MS = 15_000


class Caution(str):
    """What to tell the user of an action that worked, but with warnings. It is not shown in green."""


def with_warnings(done: str, answer: Mapping[str, Any]) -> str:
    return Caution(" ".join([done, *answer["warnings"]])) if answer["warnings"] else done


def call_script(name: str, *arguments: object) -> None:
    """Calls a function of the page's scripts. The arguments go as JSON, so they stay data."""
    ui.run_javascript(f"{name}(...{json.dumps(arguments)})")


def link_to(context: PageContext, path: str, **query: object) -> str:
    """Another page, for the same principal as this one."""
    chosen = {name: context.acting_for[kind] for kind, name in ACTING_FOR.items() if name in context.query}
    given = urlencode({name: value for name, value in (chosen | query).items() if value is not None})
    return f"{path}?{given}" if given else path


def box(classes: str = "", tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def note(text: str, tone: str = "") -> ui.label:
    """It takes no room while it is empty."""
    return ui.label(text).classes(f"note {tone}").props("role=alert" if tone == "bad" else "role=status")


def hint(text: str) -> ui.label:
    return ui.label(text).classes("hint")


@contextmanager
def panel(title: str, explanation: str = "", classes: str = "") -> Iterator[ui.element]:
    """Gives the heading's bar, which has room for filters and buttons."""
    with box(f"panel {classes}", "section") as section:
        section.props["aria-label"] = title
        with box("bar") as bar, box("title"):
            with box("", "h2"):
                ui.label(title)
            hint(explanation)
        yield bar


class Figures:
    """A row of labelled numbers."""

    def __init__(self, *labels: str) -> None:
        self._values = []
        with box("figures"):
            for label in labels:
                with box("figure"):
                    hint(label)
                    self._values.append(ui.label("…").classes("value"))

    def show(self, *values: str) -> None:
        for label, value in zip(self._values, values, strict=True):
            label.text = value


def live(context: PageContext, refresh: Callable[[], Awaitable[None]]) -> None:
    """Keeps something up to date, and says here if it cannot."""
    failure = note("", "bad")

    async def attempt() -> None:
        try:
            await refresh()
        except ApiError as error:
            failure.text = str(error)
            context.failures += 1
        else:
            failure.text = ""

    context.refreshers.append(attempt)


def button(
    context: PageContext, label: str, act: Callable[[], Awaitable[str | None]], *, main: bool = False
) -> ui.button:
    """`act` may return what to tell the user. A second click while it runs does nothing."""

    async def run() -> None:
        if not made.props.get("loading"):
            made.props("loading")
            try:
                await attempt(context, act())
            finally:
                if not made.is_deleted:  # with the dialog that it closed
                    made.props(remove="loading")

    made = ui.button(label, on_click=run).props("" if main else "outline")
    return made


async def attempt(context: PageContext, action: Awaitable[str | None]) -> None:
    with ui.context.client:  # which outlives a dialog that the action closes
        try:
            done = await action
            if isinstance(done, Caution):
                ui.notify(str(done), type="warning", position="bottom-right", timeout=_ERROR_MS, text_color="black")
            elif done:
                shown_ms = _MESSAGE_MS + _MS_PER_CHARACTER * len(done)
                ui.notify(done, type="positive", position="bottom-right", timeout=shown_ms)
        except ApiError as error:
            ui.notify(str(error), type="negative", position="bottom-right", timeout=_ERROR_MS, close_button="Close")
        await context.refresh()


async def download(context: PageContext, path: str, query: Mapping[str, Any], name: str) -> None:
    """The file goes by the name that the API gives it, or else by `name`."""
    unpacked = {"Accept-Encoding": "identity"}  # so that its length can be passed on
    fetch = partial(context.api.request, "GET", path, query, stream=True, headers=unpacked, timeout=SLOW_CALL_TIMEOUT_S)
    ui.download.from_url(await context.portal.downloads.offer(context.session, fetch), name)


async def download_json(context: PageContext, document: object, name: str) -> None:
    async def make() -> httpx.Response:
        return httpx.Response(200, headers={"Content-Type": "application/json"}, text=json.dumps(document, indent=1))

    ui.download.from_url(await context.portal.downloads.offer(context.session, make), name)
