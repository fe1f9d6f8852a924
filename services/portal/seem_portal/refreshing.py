"""Keeps an open page up to date, and tells a trader of its fills on whichever page it has open."""

import asyncio
import time
from collections import deque
from contextlib import ExitStack, suppress

from nicegui import ui

from seem_common.observability.telemetry import log
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import money, time_of_day
from seem_portal.updates import Feed
from seem_portal.widgets.layout import call_script

_POLL_S = 2
_IDLE_POLL_S = 300  # of a page that is pushed, for the little that no event tells
_SHORTEST_REST_S = 0.2
_LONGEST_REST_S = 8
_MOST_NOTICES = 20


def notice_of(context: PageContext, event: Row) -> tuple[str, str] | None:
    """Its text and its tone. A match is not yet a trade, so it is never green."""
    kind, _, what = event["type"].partition(".")
    if kind != "exchange" or what == "executed":
        return None
    data = event["data"]
    trade = f"{data['mw']:,} MW for {time_of_day(data['interval_start'], context.zone)}"
    if what == "matched":
        return f"{'Bought' if data['side'] == 'bid' else 'Sold'} {trade} at ${money(data['price'])}", ""
    return (f"Curtailed: {trade}", "bad") if what == "curtailed" else (f"Tag failed: {trade} will not flow", "bad")


class Refresher:
    def __init__(self, context: PageContext, page: PortalPage, fault: ui.label) -> None:
        self._context, self._page, self._fault = context, page, fault
        self._woken = asyncio.Event()
        self._news_at_s = time.monotonic()
        self._notices: deque[tuple[str, str]] = deque(maxlen=_MOST_NOTICES)

    def _hear(self, event: Row | None) -> None:
        if event and (notice := notice_of(self._context, event)):
            self._notices.append(notice)
        self._news_at_s = time.monotonic()
        self.wake()

    def wake(self) -> None:
        if self._page.is_pushed:
            self._woken.set()

    async def run(self) -> None:
        context, feed = self._context, None
        with ExitStack() as stack:
            if context.session and context.participant:
                feed = stack.enter_context(
                    context.portal.feeds.listening(context.session, context.participant, self._hear)
                )
            while await self._is_signed_in():
                self._woken.clear()
                began_s = time.monotonic()
                await self._refresh()
                # A page with thousands of rows must not keep the API busy all the time.
                rest_s = min(max(2 * (time.monotonic() - began_s), _SHORTEST_REST_S), _LONGEST_REST_S)
                await asyncio.sleep(rest_s)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._woken.wait(), self._wait_s(feed) - rest_s)
        call_script("signInAgain")

    def _wait_s(self, feed: Feed | None) -> float:
        session = self._context.session
        if self._context.failures or not (self._page.is_pushed and feed and feed.is_connected and session):
            return _POLL_S
        # Another service can learn of an event later than the feed does, so the page looks again, ever less often.
        back_off_s = max(_POLL_S, 3 * (time.monotonic() - self._news_at_s))
        return min(back_off_s, _IDLE_POLL_S, session.lifetime_s / 3)  # a call also renews the token

    async def _is_signed_in(self) -> bool:
        if session := self._context.session:
            with suppress(ApiError):  # the clock and each panel say so themselves
                await session.confirm()
        return not (session and session.has_ended)

    async def _refresh(self) -> None:
        while self._notices:
            call_script("announce", *self._notices.popleft())
        self._context.failures = 0
        with suppress(ApiError):  # the top bar says so
            self._context.clock = await self._context.portal.public.get("/clock")
        try:
            await self._context.refresh()
        except Exception:
            log.exception("page_not_updated", service="portal", page=self._page.path)
            self._context.failures += 1
            self._fault.text = "This page could not be updated. The cause is in the portal's log."
        else:
            self._fault.text = ""
