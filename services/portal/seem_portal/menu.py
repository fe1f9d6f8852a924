"""Every screen, in the menu's order."""

from collections.abc import Collection

from seem_portal.desk import Screen
from seem_portal.screens import account, public

MENU: dict[str, list[Screen]] = {
    "Market": public.SCREENS,
}
UNLISTED = [account.SCREEN]


def home_of(roles: Collection[str]) -> str:
    return next(screen.path for group in MENU.values() for screen in group if screen.is_for(roles))
