"""The user's own account."""

from seem_common.tokens import Role
from seem_portal import formats
from seem_portal.api import ApiError, Row
from seem_portal.desk import Desk, Screen
from seem_portal.widgets.forms import Field, ask
from seem_portal.widgets.layout import Figures, button, panel

_PASSWORDS = [
    Field("current_password", "Current password", "password"),
    Field("new_password", "New password", "password", help="12 to 256 characters"),
    Field("again", "New password again", "password"),
]


async def _draw(desk: Desk) -> None:
    async def change(values: Row) -> None:
        if values.pop("again") != values["new_password"]:
            raise ApiError("The two new passwords differ.")
        await desk.api.send("PUT", "/me/password", values)

    with panel(desk.me["subject"].partition(":")[2]) as bar:
        Figures("Roles", "Company", "Acts for").show(
            ", ".join(map(formats.words, desk.me["roles"])),
            desk.me["entity"] or "None",
            formats.plain(desk.me["participants"] + desk.me["providers"]) or "Nobody",
        )
    with bar:
        warning = "This signs you out everywhere."
        button(desk, "Change password", lambda: ask(desk, "Change password", _PASSWORDS, change, explanation=warning))


SCREEN = Screen("/account", "Your account", _draw, tuple(Role))
