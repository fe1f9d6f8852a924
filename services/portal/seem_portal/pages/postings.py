"""The administrator's part in the reports: correcting a posting, and publishing the interval prices."""

from functools import partial

from seem_common.auth.tokens import Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import number, when
from seem_portal.widgets.forms import REASON, Field, Filters, ask
from seem_portal.widgets.layout import button, hint, live, panel
from seem_portal.widgets.tables import Column, DataTable

_OPTIONAL = "interval-prices"


async def _draw(context: PageContext) -> None:
    async def load() -> list[Row]:
        chosen = filters.values()
        return (await context.api.items(f"/reports/{chosen['report']}/postings", month=chosen["month"]))[::-1]

    async def correct(posting: Row) -> None:
        async def submit(values: Row) -> None:
            body = values | {"period_start": posting["period_start"]}
            await context.api.send("POST", f"/reports/{posting['report']}/postings", body)

        explanation = "It is made again from today's records. If its rows are the same, the last revision stands."
        await ask(context, "Correct the posting", [REASON], submit, verb="Correct", explanation=explanation)

    async def publish(*, enabled: bool) -> str:
        await context.api.send("PUT", f"/reports/{_OPTIONAL}/publication", {"enabled": enabled})
        return f"The interval prices are {'public' if enabled else 'no longer public'}."

    async def watch_publication() -> None:
        is_public = any(each["name"] == _OPTIONAL for each in await context.api.items("/public/reports"))
        now.text = "Anyone can read them, also for earlier days." if is_public else "They are not published."
        on.visible, off.visible = not is_public, is_public

    with panel("Interval prices", "The average price of each interval, which the rule book does not require") as bar:
        now = hint("")
        live(context, watch_publication)
    with bar:
        on = button(context, "Publish them", partial(publish, enabled=True))
        off = button(context, "Stop publishing them", partial(publish, enabled=False))
    posted = {each["name"]: each["title"] for each in await context.api.items("/reports") if each["posted"]}
    with panel("Postings") as bar:
        columns = [
            Column("period_start", "From", when),
            Column("period_end", "Until", when),
            Column("revision", "Revision", number),
            Column("posted_at", "Posted", when),
            Column("row_count", "Rows", number),
            Column("reason", "Why it was corrected", wide=True),
        ]
        table = DataTable(
            context,
            columns,
            rows=load,
            key=lambda row: (row["report"], row["period_start"], row["revision"]),
            height=16,
        )
        table.action("Correct", correct, lambda posting: posting["is_latest"])
    with bar:
        fields = [Field("report", "Report", "one", posted), Field("month", "Month", "month")]
        filters = Filters(fields, {"report": "hourly", "month": context.today[:7]})
    filters.changed = table.restart


PAGE = PortalPage("/postings", "Postings", _draw, [Role.ADMIN])
