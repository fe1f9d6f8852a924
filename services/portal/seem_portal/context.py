"""What a page is given: who is looking, the API as that user, and the market's clock."""

from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property

from seem_common.auth.credentials import Credentials
from seem_market.intervals import MARKET_ZONE
from seem_portal.api import Api, Row
from seem_portal.downloads import Downloads
from seem_portal.formats import EASTERN, moment
from seem_portal.sessions import Session, Sessions
from seem_portal.updates import Feeds, MarketClock

COOKIE = "seem_session"
ACTING_FOR = {"participants": "as_participant", "providers": "as_provider"}
"""The name that each choice has in a page's address."""


def zone_in(cookies: Mapping[str, str]) -> tzinfo:
    return EASTERN if cookies.get("seem_zone") == "Eastern" else MARKET_ZONE


@dataclass(frozen=True)
class Portal:
    public: Api
    sessions: Sessions
    demo_accounts: Sequence[Credentials]
    downloads: Downloads = field(default_factory=Downloads)
    feeds: Feeds = field(default_factory=Feeds)
    maps: Mapping[str, bytes] = field(default_factory=dict)
    """Those that an administrator is offered, by name."""

    @cached_property
    def clock(self) -> MarketClock:
        return MarketClock(self.public)


@dataclass
class PageContext:
    portal: Portal
    session: Session | None
    query: Mapping[str, str]
    clock: Row = field(default_factory=dict)
    """The last reading."""
    refreshers: list[Callable[[], Awaitable[None]]] = field(default_factory=list)
    """The frame calls these in turn, whenever something may have changed."""
    cookies: Mapping[str, str] = field(default_factory=dict)
    failures: int = 0
    """Of the panels, in the last refresh."""

    def __post_init__(self) -> None:
        # From the address, and fixed for the page's life. Or another tab could send this one's orders for someone else.
        self.acting_for = {kind: self._chosen(kind) for kind in ACTING_FOR}
        self.zone = zone_in(self.cookies)

    def _chosen(self, kind: str) -> str | None:
        allowed: list[str] = self.me.get(kind, [])
        chosen = self.query.get(ACTING_FOR[kind])
        return next((each for each in (chosen, self.me["entity"], *allowed) if each in allowed), None)

    @property
    def api(self) -> Api:
        return self.session.api if self.session else self.portal.public

    @property
    def me(self) -> Row:
        return self.session.me if self.session else {"roles": [], "entity": None}

    @property
    def now(self) -> datetime:
        return moment(self.clock["now"])

    @property
    def first_open(self) -> datetime:
        return moment(self.clock["first_open_interval"])

    @property
    def today(self) -> str:
        return str(self.clock["market_day"])

    def holds(self, *roles: str) -> bool:
        return any(role in self.me["roles"] for role in roles)

    @property
    def participant(self) -> str | None:
        return self.acting_for["participants"]

    @property
    def provider(self) -> str | None:
        return self.acting_for["providers"]

    async def refresh(self) -> None:
        for refresher in list(self.refreshers):
            await refresher()


@dataclass(frozen=True)
class PortalPage:
    path: str
    title: str
    draw: Callable[[PageContext], Awaitable[None]]
    roles: Collection[str] | None = None
    """None is everyone, and empty is anyone who has signed in. This only tidies the menu: the API decides."""
    is_pushed: bool = False
    """All that it shows changes only with the participant's feed or at a gate, so it need not keep asking."""

    def is_for(self, roles: Collection[str]) -> bool:
        return not self.roles or any(role in self.roles for role in roles)
