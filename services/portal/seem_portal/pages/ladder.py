"""The grid of coming intervals, in which a trader types orders."""

import asyncio
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import timedelta

from seem_market.intervals import INTERVALS_PER_HOUR
from seem_portal.api import Row
from seem_portal.context import PageContext
from seem_portal.formats import money, number, stamp, time_of_day, when
from seem_portal.pages.orders import entry_buttons, is_open, with_warnings
from seem_portal.widgets.forms import Field, Filters, whole
from seem_portal.widgets.layout import attempt, panel
from seem_portal.widgets.tables import EDITING, Column, DataTable

_INTERVAL = timedelta(minutes=15)
_HOURS = {"3": "3 hours", "8": "8 hours", "24": "24 hours"}


@dataclass
class _Slot:
    """One side of one row. It keeps its order while others come and go, so an edit never lands on a neighbour."""

    order: Row | None = None
    typed: dict[str, str] = field(default_factory=dict)

    def shown(self, name: str) -> str:
        if self.order:
            return number(self.order[name]) if name == "mw" else money(self.order[name])
        return self.typed.get(name, "")

    @property
    def status(self) -> str:
        if self.order:
            return ("✓ Submitted" if self.order["status"] == "submitted" else "○ Draft") + (
                ", in full" if self.order["in_full"] else ""
            )
        if len(self.typed) == 1:
            return "▲ Needs a price" if "mw" in self.typed else "▲ Needs MW"
        return "✕ Not accepted" if self.typed else ""


class Ladder:
    def __init__(self, context: PageContext, participant: Row) -> None:
        self._context = context
        self._slots: dict[tuple[str, str, str], list[_Slot]] = defaultdict(list)
        self._turn = asyncio.Lock()  # edits are sent in the order they were typed
        columns = [Column("start", "Interval", when), Column("gate", "Gate closes", time_of_day)]
        for side in ("bid", "offer"):
            title = side.capitalize()
            columns += [
                Column(f"{side} mw", f"{title} MW", editable=True),
                Column(f"{side} price", f"{title} $/MWh", editable=True),
                Column(f"{side} status", f"{title} status", width=150, marked=True),
            ]
        columns.append(Column("elsewhere", "Orders at other locations", number))
        keys = "Type MW, Tab, a price, Enter. Type over it to change; delete the MW to cancel."
        with panel("Coming intervals", keys) as bar:
            self._table = DataTable(context, columns, rows=self._load, key="key", height=12, options=EDITING)
        self._table.on_edit(lambda row, column, typed: attempt(context, self._edit(row, column, typed)))
        self._table.action("Add another price", self._add_row)
        with bar:
            sinks, sources = participant["sinks"], participant["sources"]
            self._where = Filters(
                [
                    Field("bid", "Bid at sink", "one", sinks),
                    Field("offer", "Offer from source", "one", sources),
                    Field("hours", "Ahead", "one", _HOURS),
                ],
                {"bid": next(iter(sinks), None), "offer": next(iter(sources), None), "hours": "3"},
            )
            self._where.changed = self._table.restart
            entry_buttons(context)

    async def _load(self) -> list[Row]:
        async with self._turn:
            where, first = self._where.values(), self._context.first_open
            starts = [first + step * _INTERVAL for step in range(INTERVALS_PER_HOUR * int(where["hours"]))]
            span = {"starts_from": stamp(first), "starts_before": stamp(starts[-1] + _INTERVAL)}
            orders = defaultdict(list)
            for order in filter(
                is_open, await self._context.api.items("/orders", participant=self._context.participant, **span)
            ):
                orders[order["interval_start"]].append(order)
            for past in [key for key in self._slots if key[0] < stamp(first)]:
                del self._slots[past]
            return [
                row | {"gate": start - _INTERVAL}
                for start in starts
                for row in self._rows(stamp(start), where, orders[stamp(start)])
            ]

    def _rows(self, start: str, where: Row, orders: list[Row]) -> list[Row]:
        sides = {side: self._slots[start, side, where[side]] for side in ("bid", "offer")}
        for side, slots in sides.items():
            _seat([each for each in orders if (each["side"], each["location"]) == (side, where[side])], slots)
        elsewhere = sum(1 for order in orders if order["location"] != where[order["side"]])
        rows = []
        for level in range(max(1, *map(len, sides.values()))):
            row: Row = {"key": f"{start} {level} {where['bid']} {where['offer']}", "start": start, "where": where}
            for side, slots in sides.items():
                if len(slots) == level:
                    slots.append(_Slot())
                row |= {side: slots[level], f"{side} status": slots[level].status}
                row |= {f"{side} {name}": slots[level].shown(name) for name in ("mw", "price")}
            rows.append(row | {"elsewhere": elsewhere if elsewhere and not level else None})
        return rows

    async def _add_row(self, row: Row) -> None:
        self._slots[row["start"], "bid", row["where"]["bid"]].append(_Slot())

    async def _edit(self, row: Row, column: Column, typed: str) -> str | None:
        side, name = str(column.source).split()
        slot: _Slot = row[side]
        async with self._turn:
            if slot.order:
                return await self._change(slot, slot.order, name, typed)
            slot.typed = {each: value for each, value in (slot.typed | {name: typed}).items() if value}
            if len(slot.typed) < 2:
                return None
            order = {
                "participant": self._context.participant,
                "side": side,
                "location": row["where"][side],
                "interval_start": row["start"],
                "mw": whole(slot.typed["mw"]),
                "price": slot.typed["price"],
            }
            slot.order, slot.typed = await self._context.api.send("POST", "/orders", order), {}
            return with_warnings(f"Submitted the {side} for {time_of_day(row['start'])}.", slot.order)

    async def _change(self, slot: _Slot, order: Row, name: str, typed: str) -> str | None:
        path, what = f"/orders/{order['id']}", f"the {order['side']} for {time_of_day(order['interval_start'])}"
        if typed == slot.shown(name):
            return None
        if name == "mw" and typed in ("", "0"):
            await self._context.api.send("DELETE", path, version=order["version"])
            slot.order = None
            return f"Cancelled {what}."
        change = {name: whole(typed) if name == "mw" else typed, "version": order["version"]}
        slot.order = await self._context.api.send("PATCH", path, change)
        return with_warnings(f"Changed {what}.", slot.order)


def _seat(orders: list[Row], slots: list[_Slot]) -> None:
    """An order from elsewhere gets a new row, since the user may be typing in an empty one."""
    unseated = {order["id"]: order for order in orders}
    for slot in slots:
        if slot.order:
            slot.order = unseated.pop(slot.order["id"], None)
    slots += [_Slot(order) for order in unseated.values()]
