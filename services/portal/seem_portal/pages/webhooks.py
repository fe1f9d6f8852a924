"""Webhooks, and the log of their deliveries."""

from seem_common.auth.tokens import AUCTION_OVERSEERS, OVERSEERS, Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, number, when
from seem_portal.widgets.forms import Field, Filters, ask, given, named, show_facts
from seem_portal.widgets.layout import button, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of, state

_FIELDS = [
    Field("url", "URL", required=True),
    Field("description", "Description"),
    Field("types", "Event types", "codes", help="With commas between. Leave it empty for all"),
]
_HOOKS = [
    Column("url", "URL", wide=True),
    Column("description", "Description", width=200),
    Column("entity", "For"),
    Column(lambda hook: hook["types"] or "All", "Events", width=200),
    Column("created_at", "Made", when),
]


def _last_answer(delivery: Row) -> str | None:
    last = delivery["attempts"][-1] if delivery["attempts"] else None
    return last and (last.get("error") or f"HTTP {last['http_status']}")


_DELIVERIES = [
    Column("number", "Number", number),
    Column(lambda each: each["event"]["type"], "Event", width=180),
    Column(lambda each: each["event"]["timestamp"], "Happened", instant),
    Column("status", "Status", state, 110),
    Column(lambda each: len(each["attempts"]), "Tries", number),
    Column(_last_answer, "Last answer", wide=True),
    Column("next_attempt_at", "Next try", instant),
]


def _show_secret(hook: Row) -> None:
    show_facts("Signing secret", {"URL": hook["url"], "Secret": hook["secret"]}, "Copy it now. It is not shown again.")


async def _draw(context: PageContext) -> None:
    async def create(values: Row) -> None:
        owners = {"participant": context.participant, "provider": context.provider}
        _show_secret(await context.api.send("POST", "/webhooks", given(values | owners)))

    async def change(hook: Row) -> None:
        async def save(values: Row) -> None:
            await context.api.send(
                "PATCH", f"/webhooks/{hook['id']}", values | {"description": values["description"] or ""}
            )

        await ask(context, "Change webhook", _FIELDS, save, hook)

    async def ping(hook: Row) -> str:
        await context.api.send("POST", f"/webhooks/{hook['id']}/ping")
        return "A test event is on its way."

    async def replace_secret(hook: Row) -> None:
        async def replace(_values: Row) -> None:
            _show_secret(await context.api.send("POST", f"/webhooks/{hook['id']}/secret"))

        await ask(context, "Replace secret", [], replace, verb="Replace", explanation=hook["url"])

    async def delete(hook: Row) -> None:
        path = f"/webhooks/{hook['id']}"
        await ask(
            context,
            "Delete webhook",
            [],
            lambda _: context.api.send("DELETE", path),
            verb="Delete",
            explanation=hook["url"],
        )

    with panel("Endpoints", "The market posts signed events to each") as bar:
        hooks = DataTable(
            context, _HOOKS, rows=lambda: context.api.items("/webhooks"), key="id", empty="You have no webhooks."
        )
    with bar:
        button(context, "New webhook", lambda: ask(context, "New webhook", _FIELDS, create), main=True)
    for label, act in (
        ("Send a test", ping),
        ("Change", change),
        ("Replace secret", replace_secret),
        ("Delete", delete),
    ):
        hooks.action(label, act)
    _draw_log(context, hooks)


def _draw_log(context: PageContext, hooks: DataTable) -> None:
    async def load(cursor: str | None) -> Row:
        if not (hook := hooks.selected):
            return {"items": []}
        path = f"/webhooks/{hook['id']}/deliveries"
        page = await pages_of(context, path, filters.values)(cursor)
        return page | {"items": [each | {"path": f"{path}/{each['number']}"} for each in page["items"]]}

    async def redeliver(delivery: Row) -> str:
        await context.api.send("POST", f"{delivery['path']}/redeliver")
        return "It will be sent again."

    async def show(delivery: Row) -> None:
        show_facts(delivery["event"]["type"], delivery["event"]["data"])

    with panel("Delivery log") as bar:
        log = DataTable(
            context, _DELIVERIES, pages=load, key="path", height=14, empty="Select a webhook that has had events."
        )
    with bar:
        filters = Filters([Field("status", "Status", "one", named("pending", "delivered", "failed"))])
    filters.changed = hooks.on_select = log.restart
    log.action("Show event", show)
    log.action("Send again", redeliver)


_ROLES = (Role.TRADER, Role.TRANSMISSION, Role.OPERATOR, Role.SECURITY_ADMIN, *OVERSEERS, *AUCTION_OVERSEERS)
PAGE = PortalPage("/webhooks", "Webhooks", _draw, _ROLES)
