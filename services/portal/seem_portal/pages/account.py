"""The user's own account."""

from seem_common.auth.tokens import Role
from seem_portal import formats
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.widgets.forms import Field, ask
from seem_portal.widgets.layout import Figures, button, panel

_PASSWORDS = [
    Field("current_password", "Current password", "password"),
    Field("new_password", "New password", "password", help="12 to 256 characters"),
    Field("again", "New password again", "password"),
]


async def _draw(context: PageContext) -> None:
    async def change(values: Row) -> None:
        if values.pop("again") != values["new_password"]:
            raise ApiError("The two new passwords differ.")
        await context.api.send("PUT", "/me/password", values)

    with panel(context.me["subject"].partition(":")[2]) as bar:
        Figures("Roles", "Company", "Acts for").show(
            ", ".join(map(formats.words, context.me["roles"])),
            context.me["entity"] or "None",
            formats.plain(context.me["participants"] + context.me["providers"]) or "Nobody",
        )
    with bar:
        warning = "This signs you out everywhere."
        button(
            context, "Change password", lambda: ask(context, "Change password", _PASSWORDS, change, explanation=warning)
        )


PAGE = PortalPage("/account", "Your account", _draw, tuple(Role))
