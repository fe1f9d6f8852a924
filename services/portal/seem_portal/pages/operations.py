"""The operations board. Each panel loads by itself, since it is read most when a service is down."""

import asyncio
from functools import partial

from nicegui import ui

from seem_common.auth.tokens import OVERSEERS, Role
from seem_market.intervals import INTERVAL, gate_at, tag_deadline_at
from seem_portal.api import ApiError, Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import count, instant, market_day, moment, number, stamp, time_of_day, when, words
from seem_portal.pages.control_room import FlowMap, draw_alarms, draw_providers, promptly
from seem_portal.widgets.charts import Chart
from seem_portal.widgets.forms import REASON, ask, open_dialog, show_facts
from seem_portal.widgets.layout import box, button, link_to, live, note, panel
from seem_portal.widgets.tables import Column, DataTable, state

SERVICES = ("identity", "network", "intake", "transmission", "scheduler", "engine", "tagging", "reporting", "notifier")
_SHOWN_INTERVALS = 16
_BEHIND_S = 10


def health(status: Row) -> str:
    if "failure" in status:
        return "down"
    if not status["bus_reachable"] or status["dead_letters"] or status.get("failing_jobs"):
        return "degraded"
    return "behind" if (status["oldest_unsent_age_s"] or 0) > _BEHIND_S else "up"


def _after_gate(row: Row, *names: str) -> str | None:
    if not all(row.get(name) for name in names):
        return None
    last = max(moment(row[name]) for name in names)
    return f"✓ +{(last - gate_at(row['start'])).total_seconds():,.1f} s"


def solved(row: Row) -> str | None:
    """A halted or a missed interval is decided too, but was never solved."""
    return _after_gate(row, "decided_at") if row.get("outcome") in (None, "cleared") else state(row["outcome"])


def _share(row: Row, name: str) -> str | None:
    if not (tags := row["tags"]):
        return None
    if tags[name] == tags["exchanges"]:
        mark = "✓"
    elif tags["pending"]:
        mark = "○"
    else:
        mark = "▲"
    return f"{mark} {tags[name]:,} of {tags['exchanges']:,}"


def verdict(row: Row) -> str:
    """Where an interval stands against the deadline for its tags."""
    tags, left_s = row["tags"], int((tag_deadline_at(row["start"]) - row["now"]).total_seconds())
    if row.get("outcome") not in (None, "cleared"):
        return state(row["outcome"])
    if row.get("outcome") and row.get("exchange_count") == 0:
        return "✓ No exchanges"
    if tags and not tags["pending"]:
        failed = tags["exchanges"] - tags["executed"]
        return f"▲ {failed:,} not executed" if failed else "✓ Done"
    if tags and tags["tagged"] + tags["not_executed"] + tags["not_submitted"] >= tags["exchanges"]:
        return "○ Awaiting approvals"
    return f"○ {left_s // 60}:{left_s % 60:02} left" if left_s >= 0 else "✕ Past the deadline"


def _progress_columns(context: PageContext) -> list[Column]:
    async def open_orders(row: Row) -> None:
        ui.navigate.to(link_to(context, "/orders", day="", interval_start=when(row["start"], context.zone)))

    def counted(name: str, title: str) -> Column:
        return Column(
            lambda row: _share(row, name), title, width=105, marked=True, opens=partial(_show_exchanges, context)
        )

    return [
        Column("start", "Interval", when),
        Column(lambda row: _after_gate(row, "closed_at"), "Gate closed", marked=True),
        Column(lambda row: _after_gate(row, "orders_sealed_at", "limits_sealed_at"), "Sealed", marked=True),
        Column(solved, "Solved", width=100, marked=True),
        Column(lambda row: "▲ Within a gap" if row.get("within_gap") else None, "Gap", width=115, marked=True),
        Column("order_count", "Orders", number, opens=open_orders if context.holds(*OVERSEERS) else None),
        counted("reserved", "Reserved"),
        counted("tagged", "Tagged"),
        counted("executed", "Implemented"),
        Column(lambda row: tag_deadline_at(row["start"]), "Tags due", time_of_day),
        Column(verdict, "Against the deadline", width=160, marked=True),
    ]


async def _show_exchanges(context: PageContext, row: Row) -> None:
    exchanges = await context.api.items(f"/tags/progress/{stamp(row['start'])}")
    columns = [
        Column("exchange", "Exchange", width=290),
        Column("status", "Status", state, 130),
        Column("is_reserved", "Reserved"),
        Column("tag_status", "Tag", state, 130),
        Column("unconfirmed", "Not confirmed by", wide=True),
    ]
    with open_dialog(f"The exchanges of {when(row['start'], context.zone)}", "broad")[1]:
        DataTable(context, columns, height=15).show(sorted(exchanges, key=lambda each: each["status"] == "executed"))


async def _show_backlog(field: str, title: str, status: Row) -> None:
    by_topic = {topic: count(events, "event") for topic, events in sorted(status.get(field, {}).items())}
    show_facts(f"{title} {status['name']}", by_topic, "By topic." if by_topic else "There is none.")


async def _show_failing_deliveries(context: PageContext, webhook: Row) -> None:
    columns = [
        Column("number", "Delivery", number),
        Column("failures", "Failures", number),
        Column(lambda row: f"HTTP {row['http_status']}" if row["http_status"] else "None", "Last answer"),
        Column("next_attempt_at", "Next attempt", instant),
    ]
    page = await context.api.get(f"/webhooks/{part(webhook['id'])}/failures")
    with open_dialog(f"The oldest failing deliveries to {webhook['audience']}")[1]:
        DataTable(context, columns, empty="None is failing now.").show(page["items"])


class _Board:
    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._statuses: list[Row] = []
        draw_alarms(context)
        self._draw_intervals()
        with box("columns"):
            draw_providers(context)
            self._flows = FlowMap(context)
        with box("columns"):
            self._draw_services()
            with panel("Solve times"):
                self._solves = Chart("Seconds", "No interval has been solved lately.", 280)
        with box("columns"):
            self._draw_failing_jobs()
            self._draw_failing_webhooks()
        self._draw_dead_letters()

    def _if_none(self, what: str) -> str:
        if unheard := [each["name"] for each in self._statuses if "failure" in each]:
            return f"Not known for {', '.join(unheard)}. No other service has {what}."
        return f"✓ No service has {what}."

    def _draw_intervals(self) -> None:
        context = self._context

        async def halt() -> None:
            warning = "No interval clears until the market resumes. Every participant is told the reason."
            submit = partial(context.api.send, "POST", "/halts")
            await ask(context, "Halt the market", [REASON], submit, verb="Halt", explanation=warning)

        async def resume() -> str:
            for each in await in_force():
                await context.api.send("POST", f"/halts/{each['id']}/resume")
            return "The market has resumed."

        async def in_force() -> list[Row]:
            return [each for each in await context.api.items("/halts") if not each["resumed_at"]]

        async def watch_halts() -> None:
            halts = await in_force()
            why.text = "\n".join(
                f"Halted by {h['halted_by']} at {instant(h['halted_at'], context.zone)}: {h['reason']}" for h in halts
            )
            halting.visible, resuming.visible = not halts, bool(halts)

        with panel("Intervals", "Times count from the gate") as bar:
            why, self._gaps = note("", "warn"), note("", "bad")
            live(context, watch_halts)
            DataTable(
                context,
                _progress_columns(context),
                rows=self._progress,
                key="start",
                height=7,
                empty="No gate has closed lately.",
            )
        with bar:
            halting, resuming = button(context, "Halt the market", halt), button(context, "Resume", resume, main=True)
        halting.props("color=negative")
        resuming.visible = False

    async def _progress(self) -> list[Row]:
        context, gaps = self._context, []
        starts = [context.first_open - back * INTERVAL for back in range(1, _SHOWN_INTERVALS + 1)]
        days = {market_day(start) for start in starts}

        async def by_start(service: str, path: str, *queries: Row) -> dict[str, Row]:
            try:
                pages = [await promptly(context.api.items(path, **query)) for query in queries]
            except ApiError as error:
                gaps.append(f"The figures from {service} are missing. {error}")
                return {}
            return {row["interval_start"]: row for page in pages for row in page}

        intervals, outcomes, tags = await asyncio.gather(
            by_start("the scheduler", "/intervals", *({"day": day} for day in days)),
            by_start("the engine", "/outcomes", *({"day": day} for day in days)),
            by_start("tagging", "/tags/progress", {"since": stamp(starts[-1])}),
        )
        self._gaps.text = "\n".join(sorted(gaps))
        rows: list[Row] = []
        for start in starts:
            key = stamp(start)
            interval = intervals.get(key, {})
            if key in outcomes or interval.get("status") in ("closed", "overdue", "decided"):
                shown = {"start": start, "now": context.now, "tags": tags.get(key)}
                rows.append(interval | outcomes.get(key, {}) | shown)
        timed = [row for row in reversed(rows) if row.get("solve_s") is not None]
        labels = [time_of_day(row["start"], context.zone) for row in timed]
        self._solves.show(labels, {"Solve": [row["solve_s"] for row in timed]}, "bar")
        self._flows.latest = next((stamp(row["start"]) for row in rows if row.get("outcome") == "cleared"), None)
        return rows

    def _draw_services(self) -> None:
        async def status_of(name: str) -> Row:
            try:
                return await promptly(self._context.api.get(f"/services/{name}/status"))
            except ApiError as error:
                return {"name": name, "failure": str(error)}

        async def load() -> list[Row]:
            self._statuses = await asyncio.gather(*map(status_of, SERVICES))
            return self._statuses

        show_lag = partial(_show_backlog, "unhandled_by_topic", "Events not yet handled by")
        show_outbox = partial(_show_backlog, "unsent_by_topic", "Events not yet sent by")
        with panel("Services"):
            columns = [
                Column("name", "Service", words, 100),
                Column(health, "Health", state, 95),
                Column(lambda row: {True: "up", False: "down"}.get(row.get("bus_reachable", "")), "Bus", state, 70),
                Column("unhandled_events", "Lag, events", number, 60, opens=show_lag),
                Column("unsent_events", "Outbox, events", number, 66, opens=show_outbox),
                Column("dead_letters", "Dead letters", number, 60, opens=self._show_dead_letters),
            ]
            table = DataTable(self._context, columns, rows=load, key="name")
            table.action("Republish", self._republish, lambda status: "failure" not in status)

    async def _republish(self, status: Row) -> None:
        path, title = f"/services/{status['name']}/republish", f"Republish the records of {status['name']}"
        explanation = "It sends all its stored records again. A service that already has them changes nothing."
        await ask(
            self._context,
            title,
            [],
            lambda _: self._context.api.send("POST", path),
            verb="Republish",
            explanation=explanation,
        )

    async def _show_dead_letters(self, _status: Row) -> None:
        ui.navigate.to(self._dead_letters)

    def _draw_failing_webhooks(self) -> None:
        api = self._context.api
        with panel("Failing webhooks"):
            columns = [Column("id", "Webhook", wide=True), Column("audience", "Audience", words)]
            show_deliveries = partial(_show_failing_deliveries, self._context)
            columns.append(Column("failing", "Failing deliveries", number, opens=show_deliveries))
            empty = "✓ No webhook is failing."
            DataTable(
                self._context, columns, rows=lambda: promptly(api.items("/webhooks/failing")), height=5, empty=empty
            )

    def _draw_failing_jobs(self) -> None:
        async def load() -> list[Row]:
            table.empty = self._if_none("a failing job")
            return [
                each | {"service": status["name"], "id": f"{status['name']}/{each['job']}/{each['item']}"}
                for status in self._statuses
                for each in status.get("failing_jobs", [])
            ]

        with panel("Failing jobs", "Background work whose last try failed. It is tried again by itself"):
            columns = [Column("service", "Service", words), Column("job", "Job", words, 140)]
            columns += [Column("item", "Item", width=200), Column("failures", "Failures", number, 70)]
            columns.append(Column("cause", "Cause", wide=True))
            table = DataTable(self._context, columns, rows=load, height=4)

    def _draw_dead_letters(self) -> None:
        context = self._context

        async def load() -> list[Row]:
            letters, table.empty = [], self._if_none("a dead letter")
            for name in (status["name"] for status in self._statuses if status.get("dead_letters")):
                path = f"/services/{name}/dead-letters"
                page = await context.api.get(path)
                letters += [each | {"service": name, "path": f"{path}/{part(each['id'])}"} for each in page["items"]]
            return letters

        async def redrive(letter: Row) -> str:
            await context.api.send("POST", f"{letter['path']}/redrive")
            return "It was handled."

        async def discard(letter: Row) -> None:
            warning = f"{words(letter['service'])} will never handle this message."
            await ask(
                context,
                "Discard it",
                [],
                lambda _: context.api.send("DELETE", letter["path"]),
                verb="Discard",
                explanation=warning,
            )

        with panel(
            "Dead letters", "Messages that a service could not handle. The first 200 of each are listed"
        ) as self._dead_letters:
            columns = [Column("service", "Service", words), Column("failed_at", "Failed", instant)]
            columns += [Column("topic", "Topic", width=160), Column("key", "Key", width=160)]
            columns.append(Column("cause", "Cause", wide=True))
            table = DataTable(context, columns, rows=load, key="path", height=6)
            table.action("Handle again", redrive)
            table.action("Discard", discard)


async def _draw(context: PageContext) -> None:
    _Board(context)


PAGE = PortalPage("/operations", "Operations board", _draw, (Role.OPERATOR, Role.ADMIN))
