"""The transmission provider's pages: ATC, losses and reservations."""

import asyncio
from datetime import timedelta

from seem_common.auth.tokens import TRANSMISSION_STAFF, Role
from seem_market.intervals import INTERVAL
from seem_portal.api import Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import instant, moment, money, number, stamp, time_of_day, when
from seem_portal.pages.orders import day_range
from seem_portal.widgets.forms import Field, Filters, ask, given, whole
from seem_portal.widgets.layout import Figures, attempt, button, download, live, note, panel, with_warnings
from seem_portal.widgets.tables import EDITING, Column, DataTable, pages_of, state
from seem_portal.widgets.uploads import upload_button

_COLUMNS = 8
_OVERRIDDEN = "◆"
_LIMIT = Column("id", "Segment or interface", width=280)
_SPAN = [Column("start", "From", when), Column("end", "Until", when)]
_POSTING = [
    Column("effective_from", "In force from", when),
    Column("effective_until", "Until", when),
    Column("rate", "Loss rate $/MWh", money),
    Column("factor_pct", "Loss factor %", money),
]


def _final(record: Row) -> str:
    if (record["posted_mw"], record["override_mw"], record["final_mw"]) == (None, None, 0):
        return "Not posted"
    mark = "" if record["override_mw"] is None else f"{_OVERRIDDEN} "
    return mark + ("No limit" if record["final_mw"] is None else number(record["final_mw"]))


class _Atc:
    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._turn = asyncio.Lock()  # edits are sent in the order they were typed
        keys = (
            f"In MW. Type over a cell to override it, and delete it to go back to OASIS. {_OVERRIDDEN} is an override."
        )
        with panel(f"Final ATC of {context.provider}", keys) as bar:
            empty = "No segment on the map is yours, or none has that in its name."
            self._grid = DataTable(
                context, [_LIMIT], rows=self._by_limit, key="id", height=13, options=EDITING, empty=empty
            )
        with bar:
            self._filters = Filters([Field("find", "Find a segment"), Field("start", "Show from", "time")])
            columns = [Column("row", "Row", number), _LIMIT, *_SPAN, Column(lambda row: _or_clear(row["mw"]), "MW")]
            _receipt_button(context)
            upload_button(context, "Upload overrides", "/atc/uploads", columns, "segment, start, end and mw")
            button(context, "Override a range", self._ask_for_range, main=True)
        with panel("The selected segment, by interval"):
            columns = [
                _LIMIT,
                Column("interval_start", "Interval", when),
                Column("posted_mw", "OASIS MW", number),
                Column("override_mw", "Override MW", number, editable=True),
                Column("final_mw", "Final MW", number),
                Column("posted_at", "Posted", instant),
                Column("override_by", "Override last changed by", wide=True),
            ]
            self._detail = DataTable(
                context,
                columns,
                rows=self._by_interval,
                key=lambda row: (row["id"], row["interval_start"]),
                height=8,
                options=EDITING,
                empty="Select a row above.",
            )
        self._filters.changed, self._grid.on_select = self._grid.restart, self._detail.restart
        self._grid.on_edit(lambda row, column, typed: attempt(context, self._set(row["id"], column.id, typed)))
        self._detail.on_edit(lambda row, _, typed: attempt(context, self._set(row["id"], row["interval_start"], typed)))

    async def _records(self, intervals: int, id_: str | None = None) -> list[Row]:
        query = {"provider": self._context.provider, "interval_start": self._filters.values()["start"], "id": id_}
        return await self._context.api.items("/atc", **query, intervals=intervals)

    async def _by_limit(self) -> list[Row]:
        records = await self._records(_COLUMNS)
        starts = dict.fromkeys(record["interval_start"] for record in records)
        self._grid.columns = [
            _LIMIT,
            *(Column(each, time_of_day(each, self._context.zone), editable=True, id=each) for each in starts),
        ]
        wanted = (self._filters.values()["find"] or "").lower()
        rows: dict[str, Row] = {}
        for record in (each for each in records if wanted in each["id"].lower()):
            rows.setdefault(record["id"], {"id": record["id"]})[record["interval_start"]] = _final(record)
        return list(rows.values())

    async def _by_interval(self) -> list[Row]:
        return await self._records(_COLUMNS, self._grid.selected["id"]) if self._grid.selected else []

    async def _set(self, id_: str, start: str, typed: str) -> str:
        mw = whole(typed.removeprefix(_OVERRIDDEN).strip()) if typed else None
        span = {"id": id_, "start": start, "end": stamp(moment(start) + INTERVAL), "mw": mw}
        async with self._turn:
            answer = await self._context.api.send("POST", "/atc/overrides", {"items": [span]})
        done = "back to OASIS." if mw is None else f"overridden to {mw} MW."
        return with_warnings(f"{id_} at {time_of_day(start, self._context.zone)}: {done}", answer)

    async def _ask_for_range(self) -> None:
        async def save(values: Row) -> str:
            answer = await self._context.api.send("POST", "/atc/overrides", {"items": [values]})
            return with_warnings("Override a range: done.", answer)

        limits = [record["id"] for record in await self._records(1)]
        fields = [
            Field("id", "Segment or interface", "one", limits, required=True),
            Field("mw", "MW", "whole", help="Leave it empty to clear the override"),
            Field("start", "From", "time", required=True),
            Field("end", "Until", "time", required=True),
        ]
        first = self._context.first_open
        start = {"id": (self._grid.selected or {}).get("id"), "start": first, "end": first + timedelta(hours=1)}
        await ask(self._context, "Override a range", fields, save, start)


def _or_clear(mw: int | None) -> str:
    return "Clear" if mw is None else number(mw)


def _receipt_button(context: PageContext) -> None:
    async def save(values: Row) -> str:
        path = f"/outcomes/{values['interval_start']}/atc-receipt"
        await download(context, path, {"provider": context.provider}, "receipt.json")
        return ""

    async def choose() -> None:
        fields = [Field("interval_start", "Interval starts", "time", required=True)]
        start = {"interval_start": context.first_open - INTERVAL}
        explanation = "It proves which ATC and losses went into the solve. Check it with seem verify --receipt."
        await ask(context, "Get a receipt", fields, save, start, verb="Download", explanation=explanation)

    button(context, "Get a receipt", choose)


def draw_atc_options(context: PageContext) -> None:
    options = {"1": "1: posts every segment", "2": "2: posts its interfaces"}

    async def load() -> list[Row]:
        providers = (await context.api.find("/network/providers") or {"items": []})["items"]
        return [each for each in providers if context.holds(Role.ADMIN) or each["code"] == context.provider]

    async def change(provider: Row) -> None:
        async def submit(values: Row) -> Row:
            path, body = f"/network/providers/{part(provider['code'])}", {"atc_option": int(values["option"])}
            return await context.api.send("PUT", path, body, effective_from=values["effective_from"])

        fields = [
            Field("option", "ATC option", "one", options, required=True),
            Field("effective_from", "In force from", "time", help="Leave it empty for the first open interval"),
        ]
        start = {"option": str(provider["atc_option"])}
        await ask(context, f"The ATC option of {provider['code']}", fields, submit, start)

    with panel("ATC options", "A change makes a new version of the map"):
        columns = [Column("code", "Provider"), Column("zones", "Zones")]
        columns.append(Column(lambda row: options[str(row["atc_option"])], "Option", wide=True))
        DataTable(context, columns, rows=load, key="code", height=5).action("Change the option", change)


async def _atc(context: PageContext) -> None:
    warning = note("", "warn")

    async def watch_node() -> None:
        own = [node for node in await context.api.items("/atc/nodes") if node["provider"] == context.provider]
        warning.text = "".join(f"The last pull from your OASIS node failed: {n['error']}" for n in own if n["error"])

    live(context, watch_node)
    _Atc(context)
    draw_atc_options(context)


async def _losses(context: PageContext) -> None:
    figures = Figures("Loss rate, next interval", "Loss factor, next interval")
    own = {"provider": context.provider}

    async def load() -> list[Row]:
        in_force = next(iter(await context.api.items("/losses/in-force", **own)), {})
        rate, factor = in_force.get("rate"), in_force.get("factor_pct")
        figures.show(
            f"${money(rate['rate'])}/MWh" if rate else "None posted",
            f"{money(factor['factor_pct'])}%" if factor else "None posted",
        )
        return (await context.api.items("/losses", **own))[::-1]

    async def post(values: Row) -> str:
        posted = await context.api.send("POST", "/losses", given(values) | own)
        return with_warnings(f"Posted, in force from {when(posted['effective_from'], context.zone)}.", posted)

    async def withdraw(posting: Row) -> str:
        answer = await context.api.send("DELETE", f"/losses/{posting['version']}", **own)
        return with_warnings("Withdrew the posting.", answer)

    def is_to_come(posting: Row) -> bool:
        return not posting["withdrawn_at"] and moment(posting["effective_from"]) >= context.first_open

    fields = [
        Field("rate", "Loss rate $/MWh", "money", help="Leave it empty to keep the rate"),
        Field("factor_pct", "Loss factor %", help="Leave it empty to keep the factor"),
        Field("effective_from", "In force from", "time", help="On the hour. Leave it empty for the first allowed"),
        Field("effective_until", "Until", "time", help="On the hour. Leave it empty for until it is replaced"),
    ]
    with panel(f"Postings of {context.provider}", "Each is due 15 minutes before its hour") as bar:
        stamps = [Column("changed_at", "Posted", instant), Column("changed_by", "By", width=200)]
        columns = [*_POSTING, *stamps, Column("withdrawn_at", "Withdrawn", instant)]
        table = DataTable(context, columns, rows=load, key="version", height=18, empty="You have posted no losses.")
    with bar:
        _receipt_button(context)
    if context.holds(Role.TRANSMISSION):
        table.action("Withdraw", withdraw, is_to_come)
        with bar:
            columns, layout = [Column("row", "Row", number), *_POSTING], "start, end, loss_rate and loss_factor_pct"
            upload_button(context, "Upload losses", "/losses/uploads", columns, layout, **own)
            button(context, "Post losses", lambda: ask(context, "Post losses", fields, post, verb="Post"), main=True)


async def _reservations(context: PageContext) -> None:
    def query() -> Row:
        chosen = filters.values()
        span = day_range(chosen["day"]) or {"starts_from": stamp(context.now - timedelta(hours=1))}
        if chosen["stranded"] and not chosen["day"]:
            span = {}
        times = {"since": span.get("starts_from"), "until": span.get("starts_before")}
        return times | {"provider": context.provider, "stranded": chosen["stranded"] or None}

    with panel(f"Reservations on {context.provider}", "From the last hour on, unless you choose a day") as bar:
        columns = [
            Column("interval_start", "Interval", when),
            Column("segment", "Segment", width=250),
            Column("customer", "Customer"),
            Column("mw", "MW", number, 60),
            Column("status", "OASIS status", state, 115),
            Column("assignment_ref", "Assignment"),
            Column("tag_id", "Tag ID", width=190),
            Column(lambda row: row["tag_status"] or row["exchange_status"], "Tag", state, 120),
            Column(lambda row: "▲ Annul it" if row["stranded"] else row["comment"], "Remark", wide=True, marked=True),
        ]
        pages = pages_of(context, "/reservations", query)
        table = DataTable(
            context, columns, pages=pages, key="request_ref", height=22, empty="No reservations in that time."
        )
    with bar:
        filters = Filters([Field("stranded", "Only those to annul", "flag"), Field("day", "Market day", "date")])
    filters.changed = table.restart


PAGES = [
    PortalPage("/atc", "ATC", _atc, [Role.TRANSMISSION]),
    PortalPage("/losses", "Losses", _losses, TRANSMISSION_STAFF),
    PortalPage("/reservations", "Reservations", _reservations, TRANSMISSION_STAFF),
]
