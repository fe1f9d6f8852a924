"""Every screen, in the menu's order."""

from collections.abc import Collection

from seem_portal.desk import Screen
from seem_portal.screens import (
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
    transmission,
    webhooks,
)

MENU: dict[str, list[Screen]] = {
    "Operations": [operations.SCREEN],
    "Transmission": transmission.SCREENS,
    "Audit": [interval.SCREEN, audit.SCREENS],
    "Administration": [membership.SCREEN, *administration.SCREENS],
    "Trading": [trading.DESK, trading.RESULTS, orders.SCREEN, profile.SCREEN],
    "Energy Auction": [*auction.SCREENS, membership.AUCTION_SCREEN],
    "Access": [*accounts.SCREENS, webhooks.SCREEN],
    "Market": [*public.SCREENS, audit.QUESTIONS],
}
UNLISTED = [account.SCREEN]


def home_of(roles: Collection[str]) -> str:
    return next(screen.path for group in MENU.values() for screen in group if screen.is_for(roles))
