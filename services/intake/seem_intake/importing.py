"""Brings the book into line with a file's rows: new orders, changes and cancellations, in one transaction."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import select

from seem_common.auth.limits import ORDER_CHANGES
from seem_common.auth.tokens import Caller
from seem_common.db.database import Values
from seem_common.http.problems import Problem
from seem_common.http.uploads import MOST_ERRORS, Upload
from seem_common.market_state.gate import announce_large_write, require_open
from seem_common.runtime import Transaction
from seem_intake import changing
from seem_intake.controls import Controls, read_controls
from seem_intake.models import MOST_IN_A_BATCH, OrderRecord, name_in_interval
from seem_intake.order_limits import hold_participants
from seem_intake.orders import OPEN, add_volumes, volume_key
from seem_intake.placing import author_for
from seem_intake.sheets import LABELS, OrderRow
from seem_intake.submitting import place_each
from seem_intake.tables import IS_OPEN, orders
from seem_intake.trading_state import TradingState, hold_trading_state
from seem_intake.turns import in_slices
from seem_intake.unusual import read_usual_sizes
from seem_intake.upload_results import EQUAL_TO_OPEN, LEFT_OUT, Action, Refusals, warn_if_overwriting
from seem_market.intervals import INTERVAL, ORDER_WINDOW
from seem_market.orders import OrderTerms
from seem_market.values import FieldError, shown

_MOST_COMPARED = 2 * MOST_IN_A_BATCH
_MOST_INTERVALS_NAMED = 40 * MOST_IN_A_BATCH  # by empty slots too
_TERMS = tuple(OrderTerms.model_fields)
_CHANGEABLE = (*(name for name in _TERMS if name != "side"), *LABELS)

_Versions = tuple[OrderRecord, OrderRecord]
"""An order before a change, and after it."""
_Slot = tuple[str, datetime]
"""A participant and an interval."""


@dataclass
class Wanted:
    """One order that a row asks for, and what became of it."""

    source: OrderRow
    fields: dict[str, Any]
    stored: Values | None = None  # the order on the book that it stands for; in the end, as it then stands
    action: Action = "new"


@dataclass
class Imported:
    orders: list[Wanted] = field(default_factory=list)
    cancelled: list[OrderRecord] = field(default_factory=list)


def count_orders(upload: Upload[list[OrderRow]]) -> int:
    """Refuses a file whose ranges make too many, before any is made."""
    counts: Counter[bool] = Counter()
    for part in _parts(upload):
        counts[part.is_live] += (part.span.end - part.span.start) // INTERVAL if part.span else 0
    if counts[True] > MOST_IN_A_BATCH or counts[False] > _MOST_INTERVALS_NAMED:
        cause = f"makes over the limit of {MOST_IN_A_BATCH:,} orders, or of {_MOST_INTERVALS_NAMED:,} empty intervals"
        raise Problem.about("file_too_large", "file", cause)
    return counts[True]


def _parts(upload: Upload[list[OrderRow]]) -> Iterator[OrderRow]:
    return (part for parts in upload.items.values() for part in parts)


def _likeness(order: Values, names: Sequence[str] = _TERMS) -> tuple[object, ...]:
    return order["participant"], order["interval_start"], *(order[name] for name in names)


class Importer:
    def __init__(
        self, tx: Transaction, caller: Caller, upload: Upload[list[OrderRow]], participant: str | None, replace: bool
    ) -> None:
        self._tx, self._caller, self._upload, self._replace = tx, caller, upload, replace
        self._usual_participant = participant or caller.own_entity
        self._refusals = Refusals(upload)
        # A column that the file lacks leaves that field of a stored order as it is.
        self._given = [name for name in _CHANGEABLE if name in upload.sheet.columns or name == "location"]
        self._wanted: list[Wanted] = []
        self._covered: set[_Slot] = set()
        self._unwanted: dict[str, Values] = {}

    async def run(self) -> Imported:
        await announce_large_write(self._tx)
        state = await hold_trading_state(self._tx)
        await hold_participants(self._tx, self._caller.participants)
        parts = list(_parts(self._upload))
        ids = {*await self._own_ids(parts), *await self._ids_to_replace(parts, state)}
        named: dict[str, Values] = {row["id"]: dict(row) for row in await changing.lock_orders(self._tx, ids)}
        async for some in in_slices(parts):
            for part in some:
                self._take(part, named, state)
            if len(self._refusals.errors) >= MOST_ERRORS:
                self._refusals.raise_any()
        if self._replace:
            self._match_open_orders(named)
        else:
            await self._warn_of_equal_orders()
        cancelled = await self._change_and_cancel(state)
        await self._place_new(state)
        self._refusals.raise_any()
        self._warn(state)
        return Imported(self._wanted, cancelled)

    async def _own_ids(self, parts: Sequence[OrderRow]) -> list[str]:
        """Another participant's order is not locked, and is treated like one that does not exist."""
        own = []
        async for some in in_slices([part.id for part in parts if part.id]):
            found = await self._tx.execute(select(orders.c.id, orders.c.participant).where(orders.c.id.in_(some)))
            own += [id_ for id_, participant in found if participant in self._caller.participants]
        return own

    async def _open_orders(self, slots: set[_Slot], *columns: str) -> list[Values]:
        """One more than `_MOST_COMPARED`, if there are that many."""
        starts: defaultdict[str, list[datetime]] = defaultdict(list)
        for participant, start in slots:
            starts[participant].append(start)
        found: list[Values] = []
        for participant in sorted(starts.keys() & self._caller.participants):
            own = select(*(orders.c[name] for name in columns)).where(orders.c.participant == participant, IS_OPEN)
            within = own.where(orders.c.interval_start.in_(starts[participant]))
            found += map(dict, await self._tx.rows(within.limit(_MOST_COMPARED + 1 - len(found))))
        return found

    async def _ids_to_replace(self, parts: Sequence[OrderRow], state: TradingState) -> list[str]:
        if not self._replace:
            return []
        self._refusals.refuse_unread_rows()
        for participant, span in {(part.participant or self._usual_participant, part.span) for part in parts}:
            starts = span.starts() if span else []
            is_open = (start for start in starts if state.first_open <= start <= state.now + ORDER_WINDOW)
            self._covered.update((participant, start) for start in is_open)
        if len(found := await self._open_orders(self._covered, "id")) > _MOST_COMPARED:
            detail = f"The file's intervals hold over {_MOST_COMPARED:,} open orders. Replace fewer intervals at once."
            raise Problem("limit_reached", detail)
        return [row["id"] for row in found]

    def _take(self, part: OrderRow, named: Mapping[str, Values], state: TradingState) -> None:
        known_faults = len(self._refusals.errors)
        self._refusals.errors += part.faults
        stored = None
        with self._refusals.blaming(part.row):
            stored = self._named_order(part, named)
        participant = part.participant or self._usual_participant
        with self._refusals.blaming(part.row):
            author_for(self._caller, participant)
        if not part.is_live:
            if stored and stored["status"] != "cancelled":
                with self._refusals.blaming(part.row):
                    require_open("interval_start", stored["interval_start"], state.first_open)
                    self._unwanted[stored["id"]] = stored
            else:
                part.row.skip("cancelled" if part.status == "cancelled" else "empty")
            return
        each_order = [Wanted(part, fields, stored) for fields in self._fields(part, participant)]
        if stored and len(self._refusals.errors) == known_faults and not self._changes(each_order[0]):
            self._wanted += each_order  # even after its gate, so that a whole day's export can be sent back
            return
        self._check_place(part, participant, state)
        if len(self._refusals.errors) == known_faults:
            self._wanted += each_order

    def _check_place(self, part: OrderRow, participant: str, state: TradingState) -> None:
        """Each check by itself, on whatever could be read, so that one fault does not hide the next."""
        if part.span:
            with self._refusals.blaming(part.row):
                state.check_time(part.span.start)
                state.check_time(part.span.end - INTERVAL)
        if part.terms["side"] and part.terms["location"]:
            start = max(part.span.start, state.first_open) if part.span else state.first_open
            with self._refusals.blaming(part.row):
                state.check_location(participant, part.terms["side"], part.terms["location"], start)

    def _named_order(self, part: OrderRow, named: Mapping[str, Values]) -> Values | None:
        """None for a row with no id, and for a past order that the row sends again for another interval."""
        if part.id is None:
            return None
        if (stored := named.get(part.id)) is None:
            raise FieldError("id", f"you have no order {shown(part.id)}. Clear it to place a new order")
        is_moved = part.span is not None and part.span.start != stored["interval_start"]
        if is_moved and stored["status"] not in OPEN:
            if part.is_live:
                part.row.warn("The id is that of an order that has ended, so the row was taken as a new order.")
            return None
        if (first := self._refusals.first_row_with(part.id, part.row)) != part.row.number:
            raise FieldError("id", f"is also in row {first}. Clear it in the row that is a new order")
        if stored["status"] == "cancelled" and part.is_live:
            raise FieldError("id", "is that of a cancelled order. Clear it to place a new order")
        fixed = {name: part.terms.get(name) for name in ("side", "client_order_id")}
        fixed["participant"] = part.participant or self._usual_participant
        if part.span:
            fixed |= {"interval_start": part.span.start, "interval_end": part.span.end}
        for name, value in fixed.items():
            if value not in (None, stored.get(name, stored["interval_start"] + INTERVAL)):
                raise FieldError(name, "cannot change in the order that has this id. For a new order, clear the id")
        return stored

    def _fields(self, part: OrderRow, participant: str) -> Iterator[dict[str, Any]]:
        """A row's `client_order_id` is made unique to each of its orders, as in `POST /orders/ranges`."""
        starts, group = part.span.starts() if part.span else [], part.row.group or ""
        for start in starts:
            if name := part.terms["client_order_id"]:
                is_a_step = group.startswith("step")
                if len(starts) > 1 or (group and not is_a_step):
                    name = name_in_interval(name, start)
                if is_a_step:
                    name += f"/{group}"
            yield part.terms | {"participant": participant, "interval_start": start, "client_order_id": name}

    def _changes(self, wanted: Wanted) -> dict[str, Any]:
        stored = wanted.stored or {}
        changes = {name: wanted.fields[name] for name in self._given if wanted.fields[name] != stored[name]}
        if stored["status"] in OPEN and wanted.source.status not in (None, stored["status"]):
            changes["status"] = wanted.source.status
        return changes

    def _match_open_orders(self, named: Mapping[str, Values]) -> None:
        """A row with no id keeps the open order that has its `client_order_id`, or else an equal one."""
        taken = {each.stored["id"] for each in self._wanted if each.stored} | self._unwanted.keys()
        left = {
            id_: order
            for id_, order in named.items()
            if id_ not in taken and order["status"] in OPEN and _likeness(order, ()) in self._covered
        }
        labels = [name for name in LABELS if name in self._given]
        for names, has_own_name in ((("side", "client_order_id"), True), ((*_TERMS, *labels, "status"), False)):
            alike: defaultdict[tuple[object, ...], list[str]] = defaultdict(list)
            for id_, order in left.items():
                alike[_likeness(order, names)].append(id_)
            for wanted in self._wanted:
                fields = wanted.fields | {"status": wanted.source.status or "submitted"}
                ids = alike[_likeness(fields, names)]
                if ids and wanted.stored is None and bool(fields["client_order_id"]) == has_own_name:
                    wanted.stored = left.pop(ids.pop())
        self._unwanted |= left

    async def _warn_of_equal_orders(self) -> None:
        new = [each for each in self._wanted if each.stored is None]
        slots = {(each.fields["participant"], each.fields["interval_start"]) for each in new}
        found = await self._open_orders(slots, "id", "participant", "interval_start", *_TERMS)
        if len(found) > _MOST_COMPARED:
            self._upload.notes.warnings.add("There are too many open orders to compare every row with them.")
        on_the_book = {_likeness(order) for order in found if order["id"] not in self._unwanted}
        for wanted in new:
            if _likeness(wanted.fields) in on_the_book:
                wanted.source.row.warn(EQUAL_TO_OPEN)

    async def _change_and_cancel(self, state: TradingState) -> list[OrderRecord]:
        tx, changed = self._tx, []
        async for some in in_slices([each for each in self._wanted if each.stored]):
            for wanted in some:
                wanted.action = "unchanged"
                with self._refusals.blaming(wanted.source.row):
                    if pair := self._next_version(wanted, state):
                        wanted.action, wanted.stored = "changed", pair[1].model_dump()
                        changed.append((wanted, pair))
        rows = [wanted.stored for wanted, _ in changed if wanted.stored]
        controls = await read_controls(tx, rows)
        for (wanted, _), row in zip(changed, rows, strict=True):
            with self._refusals.blaming(wanted.source.row):
                controls.check_order(row)
        state.usual_mw |= await read_usual_sizes(tx, rows)
        await ORDER_CHANGES.use_each(tx, Counter((row["participant"], row["interval_start"]) for row in rows))
        unwanted = [OrderRecord.model_validate(each) for each in self._unwanted.values()]
        cancelled = [changing.next_version(tx, old, changing.CANCELLED | LEFT_OUT, self._caller) for old in unwanted]
        pairs = [*zip(unwanted, cancelled, strict=True), *(pair for _, pair in changed)]
        if pairs:
            await self._check_totals(pairs, changed, controls)
            await changing.store_versions(tx, sorted(pairs, key=lambda pair: pair[0].interval_start))
        return cancelled

    async def _check_totals(
        self, pairs: Sequence[_Versions], changed: Sequence[tuple[Wanted, _Versions]], controls: Controls
    ) -> None:
        # The new orders' totals are locked here too. Otherwise another writer could deadlock with this one.
        touched = [*self._unwanted.values(), *(each.fields for each in self._wanted)]
        total_mw = await add_volumes(self._tx, dict.fromkeys(map(volume_key, touched), 0))
        for old, new in pairs:
            total_mw[volume_key(vars(old))] += changing.on_the_book_mw(new) - changing.on_the_book_mw(old)
        for wanted, (old, new) in changed:
            if changing.on_the_book_mw(new) > changing.on_the_book_mw(old):
                with self._refusals.blaming(wanted.source.row):
                    controls.check_side_total(new.participant, new.side, total_mw[volume_key(vars(old))])

    def _next_version(self, wanted: Wanted, state: TradingState) -> _Versions | None:
        if not (changes := self._changes(wanted)):
            return None
        old = OrderRecord.model_validate(wanted.stored)
        if changes.get("status") == "draft":
            raise FieldError("status", "cannot go back to draft. Cancel the order, and add a row with no id")
        new = changing.next_version(self._tx, old, changes, self._caller)
        state.check(new.participant, new)
        warn_if_overwriting(wanted.source.row, old.version)
        return old, new

    async def _place_new(self, state: TradingState) -> None:
        new = [each for each in self._wanted if each.stored is None]
        items = [each.fields | {"draft": each.source.status == "draft"} for each in new]
        placed = await place_each(self._tx, self._caller, items, state)
        for wanted, result in zip(new, placed.results, strict=True):
            if isinstance(result, Problem):
                self._refusals.add(wanted.source.row, result)
            else:
                wanted.stored = result

    def _warn(self, state: TradingState) -> None:
        notes = self._upload.notes
        for text in state.warnings():
            notes.warnings.add(text)
        for skipped in notes.skipped:
            if skipped.reason == "struck_through" and "id" in self._upload.sheet.columns:
                notes.warnings.add(
                    "Striking out a row does not cancel its order. Write cancelled as its status.", skipped.row
                )
        for wanted in self._wanted:
            if wanted.stored and wanted.action != "unchanged":
                for text in state.warnings_about(wanted.stored):
                    wanted.source.row.warn(text)
