"""What a new market still lacks before it can trade. Each line is checked, and one that cannot be says so."""

from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple

from nicegui import ui

from seem_common.auth.tokens import Role
from seem_portal.api import Api, ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.pages.administration import ask_for_time_limit
from seem_portal.widgets.layout import panel
from seem_portal.widgets.tables import Column, DataTable

_MOST_NAMED = 8


def _lacking(codes: Iterable[str], remedy: str) -> str:
    found = sorted(codes)
    more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
    return f"Missing for {', '.join(found[:_MOST_NAMED])}{more}. {remedy}" if found else ""


async def _providers(api: Api) -> list[Row]:
    if not (providers := await api.items("/atc/readiness")):
        raise LookupError("It needs a map first.")
    return providers


async def _active(api: Api) -> set[str]:
    if not (codes := {each["code"] for each in await api.items("/participants") if each["status"] == "active"}):
        raise LookupError("It needs participants first.")
    return codes


async def _map(api: Api) -> str:
    return "" if await api.items("/network/versions") else "Choose a map that comes with seem, or upload your own."


async def _participants(api: Api) -> str:
    needed = (await api.get("/parameters"))["min_counterparties"] + 1
    active = sum(1 for each in await api.items("/participants") if each["status"] == "active")
    return "" if active >= max(needed, 2) else f"{active} are active, and a trade needs {max(needed, 2)}."


async def _accounts(api: Api) -> str:
    accounts = [each for path in ("/users", "/clients") for each in await api.items(path) if not each["disabled_at"]]
    have = {each["entity"] for each in accounts if Role.TRADER in each["roles"]}
    have |= {each["principal"] for each in await api.items("/agents") if each["agent"] in have}
    return _lacking(await _active(api) - have, "Each needs a user or an API client with the role trader.")


async def _profiles(api: Api) -> str:
    lacking = [code for code in await _active(api) if (await api.get("/profile", participant=code))["warnings"]]
    return _lacking(lacking, "Each one's trader enables enough others, under Counterparties and areas.")


async def _nodes(api: Api) -> str:
    lacking = (each["provider"] for each in await _providers(api) if not each["node"])
    return _lacking(lacking, "Name each node in the file of SEEM_CONNECTIONS_FILE, and restart the market.")


async def _authority(api: Api) -> str:
    alarms = {each["name"] for each in await api.items("/alarms") if each["service"] == "tagging"}
    if "service_silent" in alarms:
        raise LookupError("Tagging has not reported.")
    return "Name it in the file of SEEM_CONNECTIONS_FILE, and restart." if "no_tag_authority" in alarms else ""


async def _logins(api: Api) -> str:
    usable = {(each["participant"], each["system"]) for each in await api.items("/credentials") if each["usable"]}
    lacking = (code for code in await _active(api) if not usable >= {(code, "oasis"), (code, "etag")})
    return _lacking(lacking, "Each needs one for OASIS and one for tagging.")


async def _atc(api: Api) -> str:
    lacking = (each["provider"] for each in await _providers(api) if each["without_atc"])
    return _lacking(lacking, "It comes from the provider's OASIS node, or from its user with the role transmission.")


async def _losses(api: Api) -> str:
    lacking = (each["provider"] for each in await _providers(api) if not each["has_losses"])
    return _lacking(lacking, "The provider's user with the role transmission posts them.")


async def _time_limit(api: Api) -> str:
    is_chosen = bool(await api.items("/parameters/versions"))
    return "" if is_chosen else "Choose whether an interval that is not proven in time trades its best matching found."


class _Step(NamedTuple):
    title: str
    check: Callable[[Api], Awaitable[str]]
    """Gives what is missing, or nothing."""
    path: str | None = None


_STEPS = (
    _Step("A map", _map, "/map"),
    _Step("Participants", _participants, "/admission"),
    _Step("Traders' accounts", _accounts, "/users"),
    _Step("Counterparties", _profiles),
    _Step("OASIS nodes", _nodes),
    _Step("A tag authority", _authority),
    _Step("OASIS and tag logins", _logins, "/credentials"),
    _Step("ATC for the next gate", _atc, "/users"),
    _Step("Losses for the next gate", _losses, "/users"),
    _Step("What happens at the time limit", _time_limit),
)


async def _checked(api: Api, step: _Step) -> Row:
    try:
        missing = await step.check(api)
        status = "▲ To do" if missing else "✓ Done"
    except LookupError as error:
        status, missing = "○ Waiting", str(error)
    except ApiError as error:
        status, missing = "✕ Not checked", str(error)
    return {**step._asdict(), "status": status, "missing": missing}


async def is_complete(api: Api) -> bool:
    for step in _STEPS:
        if (await _checked(api, step))["missing"]:
            return False
    return True


async def _draw(context: PageContext) -> None:
    async def load() -> list[Row]:
        return [await _checked(context.api, step) for step in _STEPS]

    async def go(step: Row) -> None:
        ui.navigate.to(step["path"])

    with panel("Checklist", "A match needs the map, the participants, ATC and losses. To flow, it needs all of these"):
        columns = [
            Column("title", "Step", width=210),
            Column("status", "Status", width=120, marked=True),
            Column("missing", "What is missing", width=200, wide=True, wraps=True),
        ]
        table = DataTable(context, columns, rows=load, key="title", height=16)
        table.action("Open", go, lambda step: bool(step["path"]))
        table.action("Choose", lambda _: ask_for_time_limit(context), lambda step: step["check"] is _time_limit)


PAGE = PortalPage("/setup", "Set-up", _draw, [Role.ADMIN])
