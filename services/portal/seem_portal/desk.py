"""What a screen is given: who is looking, the API as that user, and the market's clock."""

import time
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from seem_common.credentials import Credentials
from seem_portal.api import Api, Row
from seem_portal.formats import moment
from seem_portal.sessions import Session, Sessions

COOKIE = "seem_session"


class SharedClock:
    """One reading serves every open page, since the portal's public requests all count against one address."""

    def __init__(self, public: Api) -> None:
        self._public = public
        self._read_s = float("-inf")
        self.reading: Row = {}

    async def read(self) -> Row:
        if time.monotonic() - self._read_s > 0.4:
            self.reading = await self._public.get("/clock")
            self._read_s = time.monotonic()
        return self.reading


@dataclass(frozen=True)
class Portal:
    public: Api
    sessions: Sessions
    clock: SharedClock
    demo_accounts: Sequence[Credentials]


@dataclass
class Desk:
    portal: Portal
    session: Session | None
    query: Mapping[str, str]
    refreshers: list[Callable[[], Awaitable[None]]] = field(default_factory=list)
    """The frame calls these in turn, every few seconds and after each change."""

    @property
    def api(self) -> Api:
        return self.session.api if self.session else self.portal.public

    @property
    def me(self) -> Row:
        return self.session.me if self.session else {"roles": [], "entity": None}

    @property
    def now(self) -> datetime:
        return moment(self.portal.clock.reading["now"])

    @property
    def first_open(self) -> datetime:
        return moment(self.portal.clock.reading["first_open_interval"])

    @property
    def today(self) -> str:
        return str(self.portal.clock.reading["market_day"])

    def holds(self, *roles: str) -> bool:
        return any(role in self.me["roles"] for role in roles)

    def acting_for(self, kind: str) -> str | None:
        """The chosen one of the user's `participants` or `providers`."""
        allowed: list[str] = self.me.get(kind, [])
        chosen = self.session.acting_for.get(kind) if self.session else None
        return next((each for each in (chosen, self.me["entity"], *allowed) if each in allowed), None)

    @property
    def participant(self) -> str | None:
        return self.acting_for("participants")

    @property
    def provider(self) -> str | None:
        return self.acting_for("providers")

    async def refresh(self) -> None:
        for refresher in list(self.refreshers):
            await refresher()


@dataclass(frozen=True)
class Screen:
    path: str
    title: str
    draw: Callable[[Desk], Awaitable[None]]
    roles: Collection[str] | None = None
    """None is everyone, signed in or not. This only tidies the menu: the API decides what anyone may do."""

    def is_for(self, roles: Collection[str]) -> bool:
        return self.roles is None or any(role in self.roles for role in roles)
