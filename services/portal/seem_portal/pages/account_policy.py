"""Sole control of an owner's accounts, a required second factor, and the recovery of a locked-out owner."""

from functools import partial

from seem_common.auth.tokens import Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import when
from seem_portal.widgets.forms import REASON, Field, ask
from seem_portal.widgets.layout import button, panel
from seem_portal.widgets.tables import Column, DataTable

OWNERS = (Role.SECURITY_ADMIN, Role.AUDITOR, Role.REGULATOR, Role.AUCTION_MONITOR)


def _recovery(context: PageContext, policy: Row) -> str | None:
    if not (asked := policy.get("recovery")):
        return None
    return f"▲ Asked for by {asked['requested_by']}, until {when(asked['expires_at'], context.zone)}: {asked['reason']}"


async def _draw(context: PageContext) -> None:
    async def change() -> None:
        own_names = {context.me["entity"], *context.me["roles"]}
        own = [each for each in table.by_key.values() if each["owner"].rpartition(":")[2] in own_names]
        start = {**own[0], "sole_control": bool(own[0]["sole_control_since"])} if own else {}
        fields = [
            Field("sole_control", "Sole control", "flag"),
            Field("requires_second_factor", "Require a second factor", "flag"),
        ]
        explanation = (
            "With sole control, the market's administrator cannot make or change your accounts. "
            "Users who lack a required second factor are signed out."
        )
        submit = partial(context.api.send, "PATCH", "/account-policy")
        await ask(context, "Change your policy", fields, submit, start, explanation=explanation)

    async def recover(policy: Row) -> None:
        async def submit(values: Row) -> None:
            await context.api.send("POST", "/recoveries", values | {"owner": policy["owner"]})

        explanation = "The owner, the auditors and the regulator are told. A second administrator must approve it."
        await ask(
            context, f"End the sole control of {policy['owner']}", [REASON], submit, verb="Ask", explanation=explanation
        )

    async def approve(policy: Row) -> None:
        path = f"/recoveries/{policy['recovery']['id']}/approval"
        title, why = f"End the sole control of {policy['owner']}", policy["recovery"]["reason"]
        await ask(context, title, [], lambda _: context.api.send("POST", path), verb="Approve", explanation=why)

    with panel("Policies", "Who alone controls its accounts, and who requires a second factor") as bar:
        columns = [
            Column("owner", "Owner", width=150),
            Column("sole_control_since", "Sole control since", when),
            Column("requires_second_factor", "Second factor required"),
            Column(partial(_recovery, context), "Recovery", wide=True, marked=True, wraps=True),
        ]
        rows = partial(context.api.items, "/account-policies")
        table = DataTable(context, columns, rows=rows, key="owner", height=20, empty="None has been set.")
    if context.holds(*OWNERS):
        with bar:
            button(context, "Change your policy", change, main=True)
    if context.holds(Role.ADMIN):
        table.action("Recover", recover, lambda row: bool(row["sole_control_since"]) and not row.get("recovery"))
        table.action("Approve the recovery", approve, lambda row: bool(row.get("recovery")))


PAGE = PortalPage("/account-policy", "Account policy", _draw, (*OWNERS, Role.ADMIN))
