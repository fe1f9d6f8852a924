"""Brings a participant's auction orders into line with a file's rows, in one transaction."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from seem_common.auction.scope import acting_party, own_parties
from seem_common.auth.tokens import Caller
from seem_common.events.auction import AuctionBlock, AuctionOrder
from seem_common.http.problems import Problem
from seem_common.http.uploads import Upload
from seem_common.runtime import Transaction
from seem_common.sheets.rows import Row
from seem_intake.auction import placing
from seem_intake.auction.placing import AuctionOrderChange, NewAuctionOrder
from seem_intake.auction.sheets import Entry, OrderKey
from seem_intake.auction.sizes import read_norms
from seem_intake.auction.tables import orders
from seem_intake.upload_results import EQUAL_TO_OPEN, Action, Refusals, warn_if_overwriting
from seem_market.auction.orders import BlockTerms
from seem_market.values import FieldError, shown

_MOST_ORDERS = 200
_IDENTITY = ("auction", "side", "participant", "client_order_id")  # what no change to an order can alter


@dataclass
class Wanted:
    """One order that some rows ask for, and what became of it."""

    rows: list[Row]
    new: NewAuctionOrder
    stored: AuctionOrder | None = None  # the order that it stands for; in the end, as it then stands
    action: Action = "new"

    def is_equal_to(self, order: AuctionOrder) -> bool:
        """The blocks can be in any order, as after a sort."""
        own, other = (
            (each.participant, each.auction, each.side, each.dependent, _block_counts(each.blocks))
            for each in (self.new, order)
        )
        return own == other

    @property
    def added_units(self) -> int:
        before = sum(block.units for block in self.stored.blocks) if self.stored else 0
        return sum(block.units for block in self.new.blocks) - before


def _block_counts(blocks: Iterable[BlockTerms | AuctionBlock]) -> Counter[object]:
    return Counter((block.units, block.price, block.in_full) for block in blocks)


def _only(column: str, values: Iterable[object]) -> object:
    if len(given := set(values) - {None}) > 1:
        raise FieldError(column, "differs among one order's rows. Tell orders apart in a column named order")
    return given.pop() if given else None


class AuctionImporter:
    def __init__(
        self, tx: Transaction, caller: Caller, upload: Upload[list[Entry]], participant: str | None, replace: bool
    ) -> None:
        self._tx, self._caller, self._upload, self._replace = tx, caller, upload, replace
        self._usual_participant = participant or caller.own_entity
        self._entries = [entry for entries in upload.items.values() for entry in entries]
        self._refusals = Refusals(upload)
        self.orders: list[Wanted] = []
        self.withdrawn: list[AuctionOrder] = []

    async def run(self) -> None:
        await placing.hold(self._tx, *own_parties(self._caller))  # in one order, or two agents' files could deadlock
        if self._replace or any(entry.id for entry in self._entries):
            self._refusals.refuse_unread_rows()
        for key, entries in self._grouped().items():
            with self._refusals.blaming(entries[0].row):
                self.orders.append(await self._wanted(key, entries))
        others = await self._other_open_orders()
        if self._replace:
            self._match(others)
        await self._withdraw(others)
        norms = {
            code: await read_norms(self._tx, code) for code in {each.new.participant or "" for each in self.orders}
        }
        for wanted in sorted(self.orders, key=lambda each: min(each.added_units, 0)):  # those that make room go first
            with self._refusals.blaming(wanted.rows[0]):
                order = wanted.stored = await self._store(wanted)
                if wanted.action == "new" and any(map(wanted.is_equal_to, others.values())):
                    wanted.rows[0].warn(EQUAL_TO_OPEN)
                if wanted.action != "unchanged":
                    for text in norms[order.participant].warnings_about(order):
                        wanted.rows[0].warn(text)
        self._refusals.raise_any()

    def _grouped(self) -> dict[OrderKey, list[Entry]]:
        groups: defaultdict[OrderKey, list[Entry]] = defaultdict(list)
        for entry in self._entries:
            if entry.block:
                name = entry.block.order.name or entry.id or entry.client_order_id
                participant = entry.participant or self._usual_participant
                groups[entry.block.order._replace(participant=participant, name=name)].append(entry)
        if len(groups) + len(self._ids_left_out()) > _MOST_ORDERS:
            raise Problem.about("file_too_large", "file", f"has over the limit of {_MOST_ORDERS} orders")
        return groups

    def _ids_left_out(self) -> dict[str, Row]:
        """Of the orders all of whose rows are cancelled."""
        kept = {entry.id for entry in self._entries if entry.block}
        return {entry.id: entry.row for entry in self._entries if entry.id and entry.id not in kept}

    async def _wanted(self, key: OrderKey, entries: Sequence[Entry]) -> Wanted:
        blocks = [entry.block for entry in entries if entry.block]
        if len(blocks) > placing.MOST_BLOCKS:
            raise FieldError("order", f"has over the limit of {placing.MOST_BLOCKS:,} blocks")
        new = NewAuctionOrder(
            auction=key.auction,
            side=key.side,
            participant=acting_party(self._caller, key.participant),
            dependent=bool(_only("dependent", (each.dependent for each in blocks))),
            client_order_id=_only("client_order_id", (entry.client_order_id for entry in entries)),
            blocks=[each.block for each in blocks],
        )
        wanted = Wanted([entry.row for entry in entries], new)
        if id_ := _only("id", (entry.id for entry in entries)):
            await self._find_named_order(wanted, str(id_))
        return wanted

    async def _get(self, id_: str) -> AuctionOrder:
        try:
            return await placing.get(self._tx, own_parties(self._caller), id_)
        except Problem:
            raise FieldError("id", f"you have no order {shown(id_)}. Clear it to place a new order") from None

    async def _find_named_order(self, wanted: Wanted, id_: str) -> None:
        stored, new, row = await self._get(id_), wanted.new, wanted.rows[0]
        if stored.status != "submitted" and stored.auction != new.auction:
            row.warn("The id is that of an order that has ended, so the rows were taken as a new order.")
            return
        if (first := self._refusals.first_row_with(id_, row)) != row.number:
            raise FieldError("id", f"is also that of the order in row {first}. Clear it in the one that is new")
        if stored.status == "withdrawn":
            raise FieldError("id", "is that of a withdrawn order. Clear it to place a new order")
        for name in _IDENTITY:
            if getattr(new, name) not in (None, getattr(stored, name)):
                raise FieldError(name, "cannot change in an order. Cancel that one, and add rows with no id")
        self._stand_for(wanted, stored)

    def _stand_for(self, wanted: Wanted, stored: AuctionOrder) -> None:
        if "dependent" not in self._upload.sheet.columns:
            wanted.new = wanted.new.model_copy(update={"dependent": stored.dependent})
        wanted.stored = stored

    async def _other_open_orders(self) -> dict[str, AuctionOrder]:
        """In the auctions that the file names, but without the orders whose ids it gives."""
        named = {(entry.participant or self._usual_participant, entry.auction) for entry in self._entries}
        own = placing.SUBMITTED.where(await placing.still_open(self._tx))
        own = own.where(orders.c.participant.in_(own_parties(self._caller) & {code for code, _ in named}))
        taken = {each.stored.id for each in self.orders if each.stored}
        found = map(placing.from_row, await self._tx.rows(own))
        return {each.id: each for each in found if (each.participant, each.auction) in named and each.id not in taken}

    def _match(self, others: dict[str, AuctionOrder]) -> None:
        """Rows with no id keep the open order that has their `client_order_id`, or else an equal one."""
        for wanted in (each for each in self.orders if each.stored is None):
            new = wanted.new
            for order in others.values():
                is_alike = all(getattr(new, name) == getattr(order, name) for name in _IDENTITY)
                if is_alike and (new.client_order_id or wanted.is_equal_to(order)):
                    self._stand_for(wanted, others.pop(order.id))
                    break

    async def _withdraw(self, others: dict[str, AuctionOrder]) -> None:
        for id_, row in self._ids_left_out().items():
            with self._refusals.blaming(row):
                if (await self._get(id_)).status != "withdrawn":
                    self.withdrawn.append(await placing.withdraw(self._tx, self._caller, id_, None))
                    others.pop(id_, None)
        while self._replace and others:
            self.withdrawn.append(await placing.withdraw(self._tx, self._caller, others.popitem()[0], None))

    async def _store(self, wanted: Wanted) -> AuctionOrder:
        if wanted.stored is None:
            return await placing.place(self._tx, self._caller, wanted.new)
        if wanted.is_equal_to(wanted.stored):
            wanted.action = "unchanged"
            return wanted.stored
        wanted.action = "changed"
        warn_if_overwriting(wanted.rows[0], wanted.stored.version)
        change = AuctionOrderChange(blocks=wanted.new.blocks, dependent=wanted.new.dependent)
        return await placing.change(self._tx, self._caller, wanted.stored.id, change)
