"""What a trader has typed at the desk, and its way to the market. The grid itself is in `ladder.py`."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext
from seem_portal.formats import money, number, read_amount, stamp
from seem_portal.widgets.forms import whole

_MOST_UNDONE = 50
_KEPT_IN_A_COPY = ("in_full", "max_price", "book", "strategy", "trader")


@dataclass(eq=False)
class Slot:
    """One side of one row. It keeps its order while others come and go, so an edit never lands on a neighbour."""

    start: str
    side: str
    location: str
    order: Row | None = None
    typed: dict[str, str] = field(default_factory=dict)
    copied: Row = field(default_factory=dict)
    """The other terms of the order that it was copied from."""
    error: str = ""
    preview: Row | None = None
    """The market's answer to a dry run, while the trader is being asked."""

    @property
    def is_empty(self) -> bool:
        return not (self.order or self.typed)

    def stored(self, name: str) -> str:
        if self.order is None:
            return ""
        return number(self.order[name]) if name == "mw" else money(self.order[name])

    def shown(self, name: str) -> str:
        return self.typed.get(name, self.stored(name))

    def type(self, name: str, text: str) -> None:
        self.typed[name], self.error, self.preview = text.strip(), "", None
        if self.typed[name] == self.stored(name):
            del self.typed[name]

    def copy(self, order: Row) -> None:
        self.type("mw", number(order["mw"]))
        self.type("price", money(order["price"]))
        self.copied = {name: order[name] for name in _KEPT_IN_A_COPY}

    def follow(self, order: Row | None) -> None:
        """Takes its order as the market now has it."""
        if (order and order["version"]) != (self.order and self.order["version"]):
            was_edited, self.order = bool(self.typed), order
            self.discard()
            self.error = "It was changed elsewhere, so your edit was dropped" if was_edited else ""

    def discard(self) -> None:
        self.typed, self.copied, self.error, self.preview = {}, {}, "", None

    @property
    def status(self) -> str:
        if self.error:
            return f"✕ {self.error}"
        if self.preview:
            return "▲ Not sent: confirm it"
        if self.typed and not (self.shown("mw") and self.shown("price")):
            return "▲ Needs a price" if self.shown("mw") else "▲ Needs MW"
        if self.typed:
            return "▲ Not sent: press Enter"
        if self.order is None:
            return ""
        status = "✓ Submitted" if self.order["status"] == "submitted" else "○ Draft"
        if self.order.get("warnings"):
            status = "▲ Submitted, with a warning"
        return status + (", in full" if self.order["in_full"] else "")


_Change = list[tuple[Slot, Row | None, Row | None]]
"""Each slot that one command changed, with the order that it had before and after."""


class Entries:
    def __init__(self, context: PageContext) -> None:
        self._context = context
        self._slots: dict[tuple[str, str, str], list[Slot]] = defaultdict(list)
        self._done: deque[_Change] = deque(maxlen=_MOST_UNDONE)

    def at(self, start: str, side: str, location: str, level: int) -> Slot:
        slots = self._slots[start, side, location]
        slots += [Slot(start, side, location) for _ in range(level + 1 - len(slots))]
        return slots[level]

    def depth(self, start: str, side: str, location: str) -> int:
        return len(self._slots[start, side, location])

    def first_empty(self, start: str, side: str, location: str) -> Slot:
        empty = (each for each in self._slots[start, side, location] if each.is_empty)
        return next(empty, None) or self.at(start, side, location, self.depth(start, side, location))

    @property
    def waiting(self) -> list[Slot]:
        return [each for key in sorted(self._slots) for each in self._slots[key] if each.preview]

    def seat(self, orders: Iterable[Row], until: str) -> list[Slot]:
        """Takes the open orders of the intervals before `until`. Gives what a gate has caught unsent."""
        unseated, first_open = {order["id"]: order for order in orders}, stamp(self._context.first_open)
        closed = [each for key in list(self._slots) if key[0] < first_open for each in self._slots.pop(key)]
        for slot in (each for slots in self._slots.values() for each in slots if each.start < until):
            if slot.order:
                is_still_here = unseated.get(slot.order["id"], {}).get("location") == slot.location
                slot.follow(unseated.pop(slot.order["id"]) if is_still_here else None)
        # An order from elsewhere gets a new row, since the user may be typing in an empty one.
        for order in unseated.values():
            key = order["interval_start"], order["side"], order["location"]
            self._slots[key].append(Slot(*key, order))
        return [each for each in closed if each.typed]

    async def enter(self, slots: Sequence[Slot], *, always_asks: bool = False) -> None:
        """Sends what draws no warning. The rest waits for `send`."""
        for slot in slots:
            if slot.typed and slot.shown("mw") and slot.shown("price") and not _is_cancelled(slot):
                slot.preview = await self._request(slot, dry_run=True)
        if not always_asks:
            await self.send([e for e in slots if _is_cancelled(e) or (e.preview and not e.preview["warnings"])])

    async def send(self, slots: Iterable[Slot]) -> None:
        change: _Change = []
        for slot in slots:
            before = slot.order
            if answer := await self._request(slot):
                slot.order = None if answer["status"] == "cancelled" else answer
                slot.discard()
                change.append((slot, before, slot.order))
        if change:
            self._done.append(change)

    async def undo(self) -> None:
        if not self._done:
            raise ApiError("There is nothing to undo.")
        change, depth = self._done.pop(), len(self._done)
        first_open = stamp(self._context.first_open)
        # Or an undo could bring back an order that has since been cancelled, as by Cancel all.
        untouched = [
            (slot, before)
            for slot, before, after in change
            if slot.start >= first_open and _terms(slot.order) == _terms(after)
        ]
        if not untouched:
            raise ApiError("That cannot be undone. It has passed its gate, or was changed outside the grid.")
        for slot, before in untouched:
            slot.discard()
            if before:
                slot.copy(before)
                slot.copied["draft"] = before["status"] == "draft"
            else:
                slot.type("mw", "")
        await self.enter([slot for slot, _ in untouched])
        if len(self._done) > depth:  # or the next undo would redo it
            self._done.pop()
        if len(untouched) < len(change):
            raise ApiError("Only a part was undone. The rest has passed its gate, or was changed outside the grid.")

    async def _request(self, slot: Slot, *, dry_run: bool = False) -> Row | None:
        """None after a refusal, which goes on the slot's row."""
        api, order = self._context.api, slot.order
        terms = {
            "mw": whole(read_amount(slot.shown("mw")).removesuffix(".0")),
            "price": read_amount(slot.shown("price")),
        }
        slot.error = ""
        try:
            if order is None:
                place = {"side": slot.side, "location": slot.location, "interval_start": slot.start}
                new = {**slot.copied, **place, **terms, "participant": self._context.participant}
                return await api.send("POST", "/orders", new, dry_run=dry_run or None)
            if _is_cancelled(slot):
                return await api.send("DELETE", f"/orders/{order['id']}", version=order["version"])
            change = terms | {"version": order["version"]}
            return await api.send("PATCH", f"/orders/{order['id']}", change, dry_run=dry_run or None)
        except ApiError as error:
            slot.error, slot.preview = str(error), None
            return None


def _terms(order: Row | None) -> tuple[int, str] | None:
    return (order["mw"], money(order["price"])) if order else None


def _is_cancelled(slot: Slot) -> bool:
    return slot.order is not None and slot.typed.get("mw") in ("", "0")
