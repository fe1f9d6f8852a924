"""Every page, in the menu's order."""

from collections.abc import Collection

from seem_portal.context import PortalPage
from seem_portal.pages import (
    account,
    account_policy,
    accounts,
    administration,
    auction,
    auction_charge,
    auction_oversight,
    audit,
    awards,
    chain,
    credit,
    interval,
    membership,
    operations,
    orders,
    postings,
    profile,
    public,
    setup,
    trading,
    trading_limits,
    transmission,
    webhooks,
    written_reports,
)

AUCTION_PAGES = [auction.PAGE, awards.PAGE, credit.PAGE]
MENU: dict[str, list[PortalPage]] = {
    "Operations": [operations.PAGE],
    "Transmission": transmission.PAGES,
    "Audit": [interval.PAGE, audit.SCREENS],
    "Administration": [setup.PAGE, membership.PAGE, *administration.PAGES, postings.PAGE],
    "Trading": [trading.DESK, trading.RESULTS, orders.PAGE, profile.PAGE],
    "Energy Auction": [*AUCTION_PAGES, auction_charge.PAGE, auction_oversight.CALENDAR, membership.AUCTION_PAGE],
    "Access": [*accounts.PAGES, account_policy.PAGE, trading_limits.PAGE, webhooks.PAGE],
    "Market": [*public.PAGES, chain.PAGE, audit.QUESTIONS, written_reports.PAGE, auction_oversight.REGISTER],
}
UNLISTED = [account.PAGE]


def home_of(roles: Collection[str]) -> str:
    return next(page.path for group in MENU.values() for page in group if page.is_for(roles))
