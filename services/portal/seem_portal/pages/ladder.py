"""The grid of coming intervals, in which a trader types orders. `static/ladder.js` reads the keys."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal, InvalidOperation
from functools import partial
from urllib.parse import parse_qsl, unquote, urlencode

from nicegui import ui
from nicegui.events import GenericEventArguments

from seem_market.intervals import INTERVAL, MARKET_ZONE, hour_containing
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext
from seem_portal.formats import count, hour_ending, moment, money, stamp, time_of_day, when
from seem_portal.pages.entries import Entries, Slot
from seem_portal.pages.orders import SIDES, describe_orders, entry_buttons, is_open
from seem_portal.widgets.forms import Field, Filters, ask
from seem_portal.widgets.layout import attempt, box, button, call_script, note, panel
from seem_portal.widgets.tables import Column, DataTable

_HOURS = {"3": "3 hours", "8": "8 hours", "24": "24 hours"}
_NAMES = ("mw", "price")
_KEYS = (
    "Type MW, Tab, a price, Enter. Type over an order to change it, or press Delete on its MW to cancel it. "
    "Ctrl+V pastes, Ctrl+D fills down and Ctrl+Z undoes."
)
_OPTIONS = {
    ":suppressKeyboardEvent": "ladderKey",
    ":onFirstDataRendered": "focusLadder",
    # A key can follow the last one at once, so the cell that it goes to must already be there.
    "suppressAnimationFrame": True,
    "suppressRowVirtualisation": True,
    "suppressColumnVirtualisation": True,
    "suppressMaxRenderedRowRestriction": True,
}


def _columns() -> list[Column]:
    columns = [Column("start", "Interval", when, 148), Column("start", "Hour", hour_ending, 52)]
    for side, title in SIDES.items():
        columns += [
            Column(f"{side}-mw", f"{title} MW", width=58, editable=True, id=f"{side}-mw", style=side),
            Column(f"{side}-price", f"{title} $/MWh", width=72, editable=True, id=f"{side}-price", style=side),
            Column(f"{side} status", f"{title} status", width=110, wide=True, marked=True, style=side, wraps=True),
        ]
    return columns


class Ladder:
    def __init__(self, context: PageContext, participant: Row) -> None:
        self._context, self._entries = context, Entries(context)
        self._turn = asyncio.Lock()  # commands are carried out in the order that they were typed
        self._asked: list[tuple[Slot, Row | None]] = []
        self._remembered = ""
        self._cookie = f"seem_desk_{str(context.participant).encode().hex()}"
        with panel("Coming intervals", _KEYS) as bar:
            with box("bar"):
                self._draw_choices(participant)
            self._missed = note("", "bad")
            self._draw_question()
            self._table = DataTable(context, _columns(), rows=self._load, key="key", height=16, options=_OPTIONS)
            with box("bar"):
                self._draw_tools()
        with bar:
            entry_buttons(context)
        self._table.grid.classes("ladder").on("ladder", self._on_key)
        self._table.also_sent = ["step"]
        self._table.lines_per_row = 1  # only a refusal wraps
        self._table.on_edit(self._on_blur)
        self._table.action("+ Price", self._add_row)
        self._where.changed = self._table.restart

    def _draw_choices(self, participant: Row) -> None:
        """They are in the address. A visit that has none there gets this browser's last, so the sink never resets."""
        last = dict(parse_qsl(unquote(self._context.cookies.get(self._cookie, ""))))
        places = {"bid": participant["sinks"], "offer": participant["sources"]}
        start = {
            side: last.get(side) if last.get(side) in own else next(iter(own), None) for side, own in places.items()
        }
        fields = [
            Field("bid", "Bid at sink", "one", places["bid"]),
            Field("offer", "Offer from source", "one", places["offer"]),
            Field("hours", "Ahead", "one", _HOURS),
            Field("whole_hours", "Whole hours", "flag"),
        ]
        self._where = Filters(fields, start | {"hours": "3"})

    def _draw_question(self) -> None:
        """Not a dialog, which would take the keys that the trader has already typed for the next order."""

        async def send() -> None:
            shown = [slot for slot, preview in self._asked if slot.preview is preview]
            await self._in_turn(partial(self._entries.send, shown))

        async def discard() -> None:
            for slot, _ in self._asked:
                slot.discard()

        with box("stack") as self._question:
            self._facts = note("", "warn waiting").props("tabindex=0")
            with box("bar"):
                button(self._context, "Send", send, main=True)
                button(self._context, "Discard", discard)
        self._question.visible = False

    def _draw_tools(self) -> None:
        fill = ui.button("Fill down").props("outline")
        fill.on("click", js_handler="() => tellLadder(ladderApi(), 'fill')")
        button(self._context, "Copy yesterday", partial(self._in_turn, self._copy_yesterday))
        button(self._context, "Shift prices", self._ask_for_shift)
        button(self._context, "Undo", partial(self._in_turn, self._entries.undo))

    def _starts(self) -> list[datetime]:
        """To the end of an hour, so that a whole hour is never entered in part."""
        hours = int(self._where.values()["hours"])
        last = hour_containing(self._context.first_open - INTERVAL) + timedelta(hours=hours + 1)
        return [self._context.first_open + n * INTERVAL for n in range((last - self._context.first_open) // INTERVAL)]

    async def _load(self) -> list[Row]:
        async with self._turn:
            starts, context = self._starts(), self._context
            span = {"starts_from": stamp(starts[0]), "starts_before": stamp(starts[-1] + INTERVAL)}
            orders = await context.api.items("/orders", participant=context.participant, **span)
            if missed := self._entries.seat(filter(is_open, orders), span["starts_before"]):
                sides = (f"the {each.side} for {time_of_day(each.start, context.zone)}" for each in missed)
                self._missed.text = f"The gate closed before you sent {', '.join(sides)}."
            self._remember()
            return self._rows()

    def _remember(self) -> None:
        places = {side: self._where.values()[side] or "" for side in SIDES}
        if (choice := urlencode(places)) != self._remembered:
            self._remembered = choice
            call_script("keepInAddress", places)
            call_script("remember", self._cookie, choice)

    def _rows(self) -> list[Row]:
        where, rows = self._where.values(), []
        for start in map(stamp, self._starts()):
            step = stamp(hour_containing(moment(start))) if where["whole_hours"] else start
            for level in range(max(1, *(self._entries.depth(start, side, where[side]) for side in SIDES))):
                key = f"{start} {level} {where['bid']} {where['offer']}"
                row: Row = {"key": key, "start": start, "step": step, "level": level}
                for side in SIDES:
                    slot = row[side] = self._entries.at(start, side, where[side], level)
                    row |= {f"{side} status": slot.status, **{f"{side}-{name}": slot.shown(name) for name in _NAMES}}
                rows.append(row)
        self._ask_about_waiting()
        return rows

    def _ask_about_waiting(self) -> None:
        self._asked = [(slot, slot.preview) for slot in self._entries.waiting]
        previews = [preview for _, preview in self._asked if preview]
        warnings = dict.fromkeys(text for each in previews for text in each["warnings"])
        self._facts.text = "\n".join([f"Not sent yet. {describe_orders(self._context, previews)}", *warnings])
        self._question.visible = bool(previews)

    async def _in_turn(self, work: Callable[[], Awaitable[None]]) -> None:
        async with self._turn:
            try:
                await work()
            finally:
                self._table.show(self._rows())

    def _in_step(self, row: Row, side: str) -> list[Slot]:
        """The row's slot; with whole hours, that of each interval in its hour."""
        starts = dict.fromkeys(each["start"] for each in self._table.by_key.values() if each["step"] == row["step"])
        return [self._entries.at(start, side, row[side].location, row["level"]) for start in starts]

    def _from(self, row: Row) -> list[Row]:
        """The row, and the first of each later interval or hour."""
        firsts = {row["step"]: row}
        for each in self._table.by_key.values():
            if each["step"] > row["step"]:
                firsts.setdefault(each["step"], each)
        return list(firsts.values())

    async def _on_blur(self, row: Row, column: Column, typed: str) -> None:
        """An edit that is left, as by a click elsewhere, could be half a price. So it is kept, and not sent."""
        await self._in_turn(partial(self._command, "type", row, column.id, typed))

    async def _on_key(self, event: GenericEventArguments) -> None:
        command, row, field, text = (event.args[name] for name in ("command", "key", "field", "text"))
        work = partial(self._command, command, self._table.by_key.get(row), field, text)
        if command in ("type", "enter", "delete", "discard") and row in self._table.by_key:
            await self._in_turn(work)  # these fail only on their own rows, and need no reading afresh
        else:
            await attempt(self._context, self._in_turn(self._entries.undo if command == "undo" else work))

    async def _command(self, command: str, row: Row | None, field: str, text: str | None) -> None:
        side, _, name = field.partition("-")
        if row is None or side not in SIDES:
            raise ApiError("Nothing was changed. Click an MW or a price in the grid first.")
        slots, self._missed.text = self._in_step(row, side), ""
        if command == "paste":
            await self._paste(row, side, name, text or "")
        elif command == "fill":
            await self._fill_down(row, side)
        elif command == "discard" or (command == "delete" and (name == "price" or not row[side].order)):
            for slot in slots:
                slot.discard()
        else:
            for slot in slots if text is not None or command == "delete" else ():
                slot.type(name, text or "")
            if command != "type":  # what is waiting for an answer gets it only from the button
                await self._entries.enter([each for each in slots if not each.preview])

    async def _paste(self, row: Row, side: str, name: str, text: str) -> None:
        """A blank or zero MW passes over its interval, so a paste cancels nothing."""
        lines = [line.rstrip("\t ").split("\t") for line in text.rstrip().splitlines()]
        names, rows = _NAMES[_NAMES.index(name) :], self._from(row)
        if any(len(cells) > len(names) for cells in lines):
            raise ApiError("Nothing was pasted. Copy two columns, MW and price, and paste them on one side's MW.")
        if len(lines) > len(rows):
            raise ApiError(f"Nothing was pasted. There are {count(len(lines), 'row')}, and room for {len(rows)}.")
        pasted = []
        for target, cells in zip(rows, lines, strict=False):
            for slot in self._in_step(target, side) if cells[0].strip() and (name, cells[0]) != ("mw", "0") else ():
                for each, cell in zip(names, cells, strict=False):
                    slot.type(each, cell)
                pasted.append(slot)
        await self._entries.enter(pasted, always_asks=True)

    async def _fill_down(self, row: Row, side: str) -> None:
        source: Slot = row[side]
        if not (source.shown("mw") and source.shown("price")):
            raise ApiError("Fill down needs a row that has both MW and a price.")
        empty = [slot for later in self._from(row)[1:] for slot in self._in_step(later, side) if slot.is_empty]
        for slot in empty:
            if source.order:
                slot.copy(source.order)
            for name in _NAMES:
                slot.type(name, source.shown(name))
        await self._preview([source, *empty], "There is no empty row below it.")

    async def _copy_yesterday(self) -> None:
        """By the Central clock. A side that already has something in an interval is left as it is."""
        context, where = self._context, self._where.values()
        today = {stamp(each.astimezone(MARKET_ZONE) - timedelta(days=1)): stamp(each) for each in self._starts()[::-1]}
        span = {"starts_from": min(today), "starts_before": stamp(moment(max(today)) + INTERVAL)}
        rows = self._table.by_key.values()
        taken = {(row["start"], side) for row in rows for side in SIDES if not row[side].is_empty}
        copies = []
        for order in await context.api.items("/orders", participant=context.participant, **span):
            start, side = today.get(order["interval_start"]), order["side"]
            had_stood = order["status"] in ("submitted", "cleared", "partly_cleared", "uncleared")
            if start and had_stood and order["location"] == where[side] and (start, side) not in taken:
                copies.append(slot := self._entries.first_empty(start, side, where[side]))
                slot.copy(order)
        await self._preview(copies, "Yesterday had no orders at these locations for the empty rows.")

    async def _ask_for_shift(self) -> None:
        async def shift(values: Row) -> None:
            try:
                amount = Decimal(values["amount"]) + 0
            except (InvalidOperation, ArithmeticError):
                raise ApiError("Write an amount, such as 1.50 or -2.") from None
            slots = [row[values["side"]] for row in self._table.by_key.values() if row[values["side"]].order]
            for slot in slots:
                slot.type("price", money(Decimal(slot.order["price"]) + amount))
            await self._preview(slots, "That side has no orders in the grid.")

        async def submit(values: Row) -> str:
            await self._in_turn(partial(shift, values))
            return ""

        fields = [
            Field("side", "Side", "one", SIDES, required=True),
            Field("amount", "Change $/MWh", "money", help="Below zero lowers them", required=True),
        ]
        explanation = "For one side's orders in the grid. You see the new prices before they are sent."
        await ask(self._context, "Shift prices", fields, submit, {"side": "bid"}, verb="Shift", explanation=explanation)

    async def _preview(self, slots: Sequence[Slot], if_none: str) -> None:
        if not any(each.typed for each in slots):
            raise ApiError(if_none)
        await self._entries.enter(slots, always_asks=True)

    async def _add_row(self, row: Row) -> None:
        place = row["start"], "bid", row["bid"].location
        self._entries.at(*place, self._entries.depth(*place))
