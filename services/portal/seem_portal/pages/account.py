"""The user's own account."""

from functools import partial

from seem_portal import formats
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.widgets.forms import Field, ask
from seem_portal.widgets.layout import Figures, button, note, panel

_PASSWORDS = [
    Field("current_password", "Current password", "password", required=True),
    Field("new_password", "New password", "password", help="12 to 256 characters", required=True),
    Field("again", "New password again", "password", required=True),
]


async def _draw(context: PageContext) -> None:
    async def change(values: Row) -> None:
        if values.pop("again") != values["new_password"]:
            raise ApiError("The two new passwords differ.")
        await context.api.send("PUT", "/me/password", values)

    if not context.me["roles"]:
        note("Your account needs a second factor before it can do anything else. Turn one on below.", "warn")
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
    _draw_second_factor(context)


def _draw_second_factor(context: PageContext) -> None:
    password, code = Field("password", "Password", "password", required=True), Field("otp", "Code", required=True)

    async def begin(values: Row) -> str:
        secret = (await context.api.send("POST", "/me/second-factor", values))["secret"]
        steps = f"Add the key {secret} to your authenticator, and type the code that it shows. This signs you out."
        confirm = partial(context.api.send, "PUT", "/me/second-factor")
        await ask(context, "Confirm the second factor", [code], confirm, verb="Turn on", explanation=steps)
        return ""

    async def turn_on() -> None:
        await ask(context, "Turn on a second factor", [password], begin, verb="Continue")

    async def turn_off() -> None:
        remove = partial(context.api.send, "POST", "/me/second-factor/removal")
        await ask(context, "Turn off the second factor", [password, code], remove, verb="Turn off")

    with panel("Second factor", "A six-digit code from an authenticator app, asked for at each sign-in") as bar, bar:
        button(context, "Turn on a second factor", turn_on)
        button(context, "Turn off the second factor", turn_off)


PAGE = PortalPage("/account", "Your account", _draw, ())
