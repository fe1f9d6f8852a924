"""The operations board's alarms, its providers, and its drawing of the network."""

import asyncio
from collections.abc import Awaitable
from functools import partial
from typing import TypeVar

from seem_portal.api import ApiError, Row, part
from seem_portal.context import PageContext
from seem_portal.formats import count, instant, number, when, words
from seem_portal.pages import diagram
from seem_portal.widgets.charts import text_chart
from seem_portal.widgets.forms import show_facts
from seem_portal.widgets.layout import hint, live, panel
from seem_portal.widgets.tables import Column, DataTable

_Answer = TypeVar("_Answer")
_ANSWER_WITHIN_S = 3


async def promptly(call: Awaitable[_Answer]) -> _Answer:
    """A service that hangs must not hold up the rest of the board."""
    try:
        return await asyncio.wait_for(call, _ANSWER_WITHIN_S)
    except TimeoutError:
        raise ApiError(f"It did not answer within {_ANSWER_WITHIN_S} s.") from None


def draw_alarms(context: PageContext) -> None:
    async def load() -> list[Row]:
        try:
            alarms = await promptly(context.api.items("/alarms"))
        except ApiError as error:
            raise ApiError(f"The alarms cannot be read, so anything may be wrong. {error}") from None
        return sorted(alarms, key=lambda alarm: bool(alarm["acknowledged_at"]))

    async def acknowledge(alarm: Row) -> None:
        await context.api.send("POST", f"/alarms/{part(alarm['id'])}/acknowledgement")

    with panel("Alarms", "All that is wrong now, in every service"):
        columns = [
            Column(
                lambda row: f"{'▲' if row['acknowledged_at'] else '✕'} {words(row['name'])}",
                "Alarm",
                width=170,
                marked=True,
            ),
            Column("service", "Service", words, 95),
            Column("raised_at", "Raised", instant),
            Column("cause", "Cause", width=180, wide=True, wraps=True),
            Column("remedy", "What to do", width=180, wide=True, wraps=True),
            Column("acknowledged_by", "Acknowledged by", width=120),
        ]
        empty = "✓ Every service has checked itself, and found nothing wrong."
        table = DataTable(context, columns, rows=load, key="id", height=8, empty=empty)
        table.action("Acknowledge", acknowledge, lambda alarm: not alarm["acknowledged_at"])


def node_state(provider: Row) -> str:
    if (node := provider["node"]) is None:
        return "✕ None is configured"
    if node["error"]:
        return f"✕ {node['error']}"
    return "✓ Answering" if node["pulled_at"] else "○ Not yet asked"


def _atc_state(provider: Row) -> str:
    return f"✕ {count(len(provider['without_atc']), 'limit')} not posted" if provider["without_atc"] else "✓ Posted"


async def _show_unposted(context: PageContext, provider: Row) -> None:
    facts = {
        "Interval": when(provider["interval_start"], context.zone),
        "Without ATC": "\n".join(provider["without_atc"]),
    }
    show_facts(provider["provider"], facts, "A limit with no value counts as zero.")


def draw_providers(context: PageContext) -> None:
    async def load() -> list[Row]:
        providers = await promptly(context.api.items("/atc/readiness"))
        return sorted(providers, key=lambda each: each["has_losses"] and not each["without_atc"])

    with panel("Providers", "What each has posted for the next gate"):
        columns = [
            Column("provider", "Provider"),
            Column(_atc_state, "ATC", width=160, marked=True, opens=partial(_show_unposted, context)),
            Column(lambda row: "✓ Posted" if row["has_losses"] else "✕ Not posted", "Losses", width=105, marked=True),
            Column(node_state, "OASIS node", width=150, wide=True, marked=True),
        ]
        DataTable(
            context, columns, rows=load, key="provider", height=15, empty="There is no map, so nothing can trade."
        )


class FlowMap:
    """The latest interval that cleared. It has MW, and nothing of prices."""

    def __init__(self, context: PageContext) -> None:
        self._context = context
        self.latest: str | None = None
        self._drawn: str | None = None
        with panel("The network", "● sells on balance, ■ buys. A wider arrow carries more MW"):
            self._about = hint("No interval has cleared lately.")
            live(context, self._refresh)
            self._chart = text_chart({"series": []}).style("height: 460px")

    async def _refresh(self) -> None:
        if (start := self.latest) in (None, self._drawn):
            return
        flows = await promptly(self._context.api.get(f"/outcomes/{start}/flows"))
        if flows["status"] != "done":
            return
        network = (await promptly(self._context.api.get("/network", interval_start=start)))["network"]
        full = ", ".join(f"{each['id']} ({number(each['atc_mw'])} MW)" for each in flows["full_limits"])
        self._about.text = (
            f"{when(flows['interval_start'], self._context.zone)}. Limits that were filled: {full or 'none'}."
        )
        self._chart.options["series"] = [diagram.series(network, flows | {"limits": []})]
        self._chart.update()
        self._drawn = start
