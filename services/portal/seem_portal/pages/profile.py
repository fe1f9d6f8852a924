"""With whom, and where, a participant will trade."""

from seem_common.auth.tokens import Role
from seem_portal.api import Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, number, when
from seem_portal.widgets.forms import Control, Field
from seem_portal.widgets.layout import box, button, note, panel, with_warnings
from seem_portal.widgets.tables import Column, DataTable, pages_of


async def _draw(context: PageContext) -> None:
    owners = {"participant": context.participant}
    profile = await context.api.get("/profile", **owners)
    others = [
        each["code"] for each in await context.api.items("/public/participants") if each["code"] != context.participant
    ]
    areas = sorted({zone["balancing_area"] for zone in (await context.api.get("/network"))["network"]["zones"]})
    groups = {
        "Counterparties": [
            Field("counterparties", "Enabled counterparties", "many", others, "Each must have enabled you too"),
            Field("affiliates", "Affiliates", "many", others, "They do not count toward the three that you need"),
        ],
        "Balancing areas": [
            Field("no_sell_to", "Do not sell to", "many", areas),
            Field("no_buy_from", "Do not buy from", "many", areas),
            Field("price_cap_areas", "Apply an offer's maximum price in", "many", areas),
        ],
    }
    if not profile["version"]:
        admitted = await context.api.get(f"/participants/{part(context.participant)}")
        profile["counterparties"] = [each for each in admitted.get("enabling_agreements", []) if each in others]
        profile["affiliates"] = [each for each in admitted.get("affiliates", []) if each in others]
        note("These are filled in from your enabling agreements. They count only once you save the profile.")
    warnings = note("\n".join(profile["warnings"]), "warn")
    controls: dict[str, Control] = {}
    with box("columns"):
        for title, fields in groups.items():
            with panel(title):
                controls |= {field.name: field.draw(profile[field.name]) for field in fields}

    async def save() -> str:
        terms: Row = {name: control.value for name, control in controls.items()}
        profile.update(await context.api.send("PUT", "/profile", terms | owners | {"version": profile["version"]}))
        warnings.text = "\n".join(profile["warnings"])
        return with_warnings("Saved. It counts from the next gate.", profile)

    with box("bar"):
        button(context, "Save profile", save, main=True)
    with panel("History", "An interval uses the version in force at its gate"):
        columns = [
            Column("version", "Version", number),
            Column("effective_from", "First interval", when),
            Column("changed_at", "Changed", instant),
            Column("changed_by", "By", width=140),
            Column("counterparties", "Counterparties", wide=True),
            Column("no_sell_to", "No selling to"),
            Column("no_buy_from", "No buying from"),
        ]
        DataTable(context, columns, pages=pages_of(context, "/profile/history", lambda: owners), key="version")


PAGE = PortalPage("/profile", "Counterparties and areas", _draw, [Role.TRADER])
