"""A company's own limits on its orders, the stop on its trading, and a trader's dead man's switch."""

from functools import partial

from seem_common.auth.tokens import Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, money, number
from seem_portal.widgets.forms import Field, ask
from seem_portal.widgets.layout import Figures, button, live, note, panel

_LIMITS = [
    Field("max_order_mw", "Largest order, MW", "whole"),
    Field("max_interval_mw", "Most on one side of an interval, MW", "whole"),
    Field("max_bid_price", "Highest bid, $/MWh", "money"),
    Field("min_offer_price", "Lowest offer, $/MWh", "money"),
    Field("max_order_value", "Largest order, $", "money"),
]
_SWITCH_TIMES = ("expires_at", "triggered_at")


def _shown(limit: Field, value: int | str | None) -> str:
    if value is None:
        return "No limit"
    return number(value) if limit.kind == "whole" else money(value)


def _draw_switch(context: PageContext) -> None:
    async def show() -> None:
        switch = await context.api.get("/dead-mans-switch")
        expires, triggered = (switch[name] and instant(switch[name], context.zone) for name in _SWITCH_TIMES)
        figures.show(f"Armed until {expires}" if expires else "Not armed", triggered or "Never")
        disarming.visible = bool(expires)

    async def arm() -> None:
        explanation = "This page does not renew it. If you do not, your open orders are cancelled when the time is up."
        fields = [Field("timeout_s", "Seconds until it runs out", "whole", help="From 5 to 86,400", required=True)]
        submit = partial(context.api.send, "PUT", "/dead-mans-switch")
        await ask(context, "Arm the switch", fields, submit, verb="Arm", explanation=explanation)

    async def disarm() -> str:
        await context.api.send("DELETE", "/dead-mans-switch")
        return "The switch is disarmed."

    explanation = "When it runs out, the open orders that this account last placed or changed are cancelled"
    with panel("Your dead man's switch", explanation) as bar:
        figures = Figures("Now", "Last ran out")
    with bar:
        disarming = button(context, "Disarm", disarm)
        button(context, "Arm or renew", arm, main=True)
    live(context, show)


async def _draw(context: PageContext) -> None:
    is_in_charge = context.holds(Role.SECURITY_ADMIN)
    company = context.me["entity"] if is_in_charge else context.participant

    async def show() -> None:
        controls = await context.api.get("/trading-limits", participant=company)
        figures.show(*(_shown(limit, controls[limit.name]) for limit in _LIMITS))
        since = controls["stopped_at"] and instant(controls["stopped_at"], context.zone)
        stopped.text = f"Trading was stopped at {since}, by {controls['stopped_by']}." if since else ""
        if is_in_charge:
            resuming.visible = bool(since)

    async def change() -> None:
        async def save(values: Row) -> None:
            await context.api.send("PUT", "/trading-limits", values)

        explanation = "Leave a field empty for no limit. Orders that are already on the book stay there."
        now = await context.api.get("/trading-limits")
        await ask(context, "Change the limits", _LIMITS, save, now, explanation=explanation)

    async def stop() -> None:
        async def confirm(_values: Row) -> str:
            await context.api.send("PUT", "/trading-stop")
            return "Trading is stopped."

        explanation = f"This cancels every open order of {company} in both markets, and refuses new ones."
        await ask(context, "Stop trading", [], confirm, verb="Cancel all and stop", explanation=explanation)

    async def resume() -> str:
        await context.api.send("DELETE", "/trading-stop")
        return "The company can trade again."

    stopped = note("", "bad")
    with panel(f"Trading limits of {company}", "They hold in both markets, and for agents too") as bar:
        figures = Figures(*(limit.label for limit in _LIMITS))
    if is_in_charge:
        with bar:
            button(context, "Stop trading", stop)
            resuming = button(context, "Resume trading", resume)
            button(context, "Change limits", change, main=True)
    live(context, show)
    if context.holds(Role.TRADER):
        _draw_switch(context)


PAGE = PortalPage("/trading-limits", "Trading limits", _draw, (Role.SECURITY_ADMIN, Role.TRADER))
