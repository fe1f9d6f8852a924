"""The auditor's screens, and the register of questions and complaints."""

from functools import partial

from seem_common.auth.tokens import ENTITY_ROLES, OVERSEERS, Role
from seem_portal.api import Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, market_day, number, when, words
from seem_portal.widgets.forms import Field, Filters, ask, given, named, show_facts
from seem_portal.widgets.layout import Caution, button, download, panel
from seem_portal.widgets.tables import Column, DataTable, pages_of, state

_POSTING = Field("posting", "Posted", "one", named("unposted", "confidential", "public"))
_INQUIRY = [
    Column("id", "Number", number),
    Column("received_on", "Received", width=100),
    Column("kind", "Kind", words),
    Column(lambda row: row["subject"] or "Not posted", "Subject", width=200, wide=True),
    Column("status", "Status", words),
]


async def _screens(context: PageContext) -> None:
    async def run(values: Row) -> str:
        made = await context.api.send("POST", "/audit/runs", given(values))
        done = f"Run {made['id']}: {made['status']}."
        return done if made["status"] == "passed" else Caution(done)

    async def list_runs() -> list[Row]:
        return (await context.api.items("/audit/runs", day=days.values()["day"]))[::-1]

    async def save_summary() -> None:
        month = str(days.values()["day"] or market_day(context.now))[:7]
        await download(context, "/audit/summary.html", {"month": month}, f"audit-summary-{month}.html")

    def chosen_run() -> Row | None:
        return runs.selected or next(iter(runs.by_key.values()), None)

    async def results() -> list[Row]:
        if run := chosen_run():
            return list(run["screens"])
        return [each | {"status": "not_run"} for each in (await context.api.get("/audit"))["screens"]]

    async def findings(cursor: str | None) -> Row:
        run = chosen_run()
        has_run = run and run["status"] in ("passed", "failed")
        found.empty = "Nothing was found." if has_run else "The screens have not run, so nothing has been checked."
        if not run:
            return {"items": []}
        query = {"screen": screens.selected and screens.selected["screen"]}
        return await pages_of(context, f"/audit/runs/{run['id']}/findings", lambda: query)(cursor)

    with panel("Runs", "Each market day is screened at 01:00 Central on the next") as bar:
        columns = [Column("id", "Run", number), Column("first_day", "From"), Column("last_day", "To")]
        columns += [Column("status", "Result", state), Column("finished_at", "Finished", instant)]
        columns.append(Column(lambda row: row["requested_by"] or "The daily schedule", "Asked for by", width=200))
        runs = DataTable(context, columns, rows=list_runs, key="id", height=3, empty="The screens have not run yet.")
    with bar:
        days = Filters([Field("day", "Covering the day", "date")])
        button(context, "Month's summary", save_summary)
        if context.holds(Role.AUDITOR, Role.ADMIN):
            fields = [Field("first_day", "First day", "date"), Field("last_day", "Last day", "date")]
            form = partial(
                ask, context, "Run the screens", fields, run, verb="Run", explanation="Leave both empty for today."
            )
            button(context, "Run the screens", form, main=True)
    with panel("Results", "Of the selected run, or else the latest"):
        columns = [
            Column("screen", "Screen", words, 170),
            Column("status", "Result", state, 140),
            Column("checked", "Checked", number),
            Column("unit", "Of", width=110),
            Column("failures", "Failures", number),
            Column("for_review", "For review", number),
            Column("rule", "Rule", width=460, wide=True),
        ]
        screens = DataTable(context, columns, rows=results, key="screen", height=15)
    with panel("Findings", "Of the selected screen, or else of all"):
        columns = [Column("screen", "Screen", words, 170)]
        columns.append(Column(lambda row: "failed" if row["is_failure"] else "review", "Kind", state))
        columns += [Column("interval_start", "Interval", when), Column("subject", "Subject", width=160)]
        found = DataTable(context, [*columns, Column("detail", "Detail", wide=True)], pages=findings)

    async def show_run() -> None:
        await screens.restart()
        await found.restart()

    days.changed, runs.on_select, screens.on_select = runs.restart, show_run, found.restart


def _next_duty(entry: Row) -> str | None:
    duty = next((each for each in entry["duties"] if not each["done_on"]), None)
    return duty and f"{'✕ Overdue:' if duty['is_overdue'] else '○'} {words(duty['duty'])} by {duty['due_on']}"


async def _read(context: PageContext, entry: Row) -> None:
    steps = {
        f"{place}. {words(step['action'])}, {when(step['taken_at'], context.zone)}": step["text"]
        for place, step in enumerate(entry["steps"], 1)
    }
    show_facts(
        entry["subject"] or f"Number {entry['id']}", {words(entry["kind"]): entry["text"] or "Not posted", **steps}
    )


def _draw_register(context: PageContext) -> None:
    is_auditor = context.holds(Role.AUDITOR)

    async def enter() -> None:
        fields = [
            Field("subject", "Subject", required=True),
            Field("kind", "Kind", "one", named("question", "complaint"), required=True),
        ]
        if is_auditor:
            fields += [Field("raised_by", "Raised by"), Field("received_on", "Received", "date")]
        fields.append(Field("text", "Text", "long", required=True))

        async def send(values: Row) -> None:
            await context.api.send("POST", "/audit/register", given(values))

        await ask(context, "New question or complaint", fields, send, {"kind": "question"}, verb="Send")

    async def take_step(entry: Row) -> None:
        actions = Field("action", "Step", "one", named("answered", "referred", "extended", "decided"))
        submit = partial(context.api.send, "POST", f"/audit/register/{entry['id']}/steps")
        fields, start = (
            [actions, _POSTING, Field("text", "Text", "long", required=True)],
            {"action": "answered", "posting": "confidential"},
        )
        await ask(context, "Record a step", fields, submit, start, explanation=entry["subject"])

    async def determine(entry: Row) -> None:
        fields = [_POSTING]
        if entry["kind"] == "question":
            fields.append(Field("is_complex", "A complex question", "flag"))
        submit = partial(context.api.send, "PATCH", f"/audit/register/{entry['id']}")
        await ask(context, "Post its wording", fields, submit, entry, explanation=entry["subject"])

    with panel("The register" if context.holds(*OVERSEERS) else "What you have raised with the auditor") as bar:
        columns = [*_INQUIRY, Column("raised_by", "Raised by", width=150)]
        columns.append(Column(_next_duty, "Due", width=260, marked=True))
        table = DataTable(
            context, columns, pages=pages_of(context, "/audit/register", lambda: filters.values()), key="id"
        )
        table.action("Read", partial(_read, context))
    with bar:
        filters = Filters([Field("status", "Status", "one", named("open", "closed"))])
        if context.holds(Role.AUDITOR, Role.REGULATOR, Role.SECURITY_ADMIN, Role.TRADER, Role.TRANSMISSION):
            button(context, "New question or complaint", enter, main=True)
    filters.changed = table.restart
    if is_auditor:
        table.action("Record a step", take_step, lambda entry: entry["status"] == "open")
        table.action("Post its wording", determine)


async def _questions(context: PageContext) -> None:
    is_inside = context.holds(*OVERSEERS, *ENTITY_ROLES)
    if is_inside:
        _draw_register(context)
    with panel("Posted by the auditor", "Questions, complaints and answers. A posting never says who raised it"):
        columns = [
            *_INQUIRY,
            Column(lambda row: row["steps"][-1]["text"] if row["steps"] else None, "Latest step", wide=True),
        ]
        pages = pages_of(context, "/audit/postings" if is_inside else "/public/audit/postings")
        posted = DataTable(context, columns, pages=pages, key="id", empty="The auditor has posted nothing.")
        posted.action("Read", partial(_read, context))


SCREENS = PortalPage("/screens", "Audit screens", _screens, OVERSEERS)
QUESTIONS = PortalPage("/questions", "Questions", _questions)
