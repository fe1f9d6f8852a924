"""Every page, in the menu's order."""

from collections.abc import Collection

from seem_portal.context import PortalPage
from seem_portal.pages import (
    account,
    accounts,
    administration,
    auction,
    audit,
    interval,
    membership,
    operations,
    orders,
    profile,
    public,
    trading,
    trading_limits,
    transmission,
    webhooks,
)

MENU: dict[str, list[PortalPage]] = {
    "Operations": [operations.PAGE],
    "Transmission": transmission.PAGES,
    "Audit": [interval.PAGE, audit.SCREENS],
    "Administration": [membership.PAGE, *administration.PAGES],
    "Trading": [trading.DESK, trading.RESULTS, orders.PAGE, profile.PAGE],
    "Energy Auction": [*auction.PAGES, membership.AUCTION_PAGE],
    "Access": [*accounts.PAGES, trading_limits.PAGE, webhooks.PAGE],
    "Market": [*public.PAGES, audit.QUESTIONS],
}
UNLISTED = [account.PAGE]


def home_of(roles: Collection[str]) -> str:
    return next(page.path for group in MENU.values() for page in group if page.is_for(roles))
