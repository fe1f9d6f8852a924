"""The Energy Auction: its coming auctions, and the orders in them."""

from datetime import timedelta
from decimal import Decimal
from functools import partial

from seem_common.auth.tokens import AUCTION_OVERSEERS, TRADING_STAFF, Role
from seem_market.auction.schedule import UNIT_MW, kind_of, read_id
from seem_portal.api import ApiError, Row
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import PRODUCTS, auction_name, count, money, number, stamp, when, words
from seem_portal.pages.orders import SIDES, STATUS
from seem_portal.widgets.forms import Field, Filters, ask, confirm
from seem_portal.widgets.layout import panel, with_warnings
from seem_portal.widgets.tables import Column, DataTable
from seem_portal.widgets.uploads import upload_button

READERS = (*TRADING_STAFF, *AUCTION_OVERSEERS)
_BLOCKS = 3
_REASONS = {
    "not_cleared": "the auction did not clear",
    "no_price": "no bid was above the lowest offer",
    "price": "outside the clearing price",
    "credit": "kept out by credit",
    "unmatched": "nothing was left for it",
}
PRODUCT = Column("product", "Product", PRODUCTS.__getitem__)
AUCTION = Column("auction", "Auction", auction_name, 210)


def _block(block: Row) -> str:
    parts = [f"{block['units']} at ${money(block['price'])}{' in full' if block['in_full'] else ''}"]
    if block.get("awarded_units"):
        parts.append(f"{block['awarded_units']} awarded")
    if block.get("reason"):
        parts.append(_REASONS[block["reason"]])
    return ", ".join(parts)


def _total_mw(order: Row) -> int:
    return UNIT_MW[kind_of(read_id(order["auction"])[0])] * sum(int(each["units"]) for each in order["blocks"])


async def _send_order(context: PageContext, auction: Row, method: str, path: str, body: Row) -> Row:
    """A unit can be 50 MW for 16 hours, so the trader always sees the MW and the dollars first."""
    order = await context.api.send(method, path, body, dry_run=True)
    lines = [f"{words(order['side'])} in {auction_name(auction['id'], context.zone)}:"]
    for block in order["blocks"]:
        mwh = block["units"] * auction["unit_mwh"]
        size = f"{count(block['units'], 'unit')} is {block['units'] * auction['unit_mw']:,} MW, or {mwh:,} MWh."
        lines.append(f"{size} At ${money(block['price'])} that is ${money(mwh * Decimal(block['price']))}.")
    await confirm("Check this order", "\n".join(lines), order["warnings"], "Send")
    return await context.api.send(method, path, body)


_ORDER = [
    AUCTION,
    Column("participant", "Participant"),
    Column("side", "Side", words, 60),
    Column(_total_mw, "MW", number, 60),
    Column(lambda order: "; ".join(map(_block, order["blocks"])), "Units and $/MWh", width=300, wide=True),
]


def _block_fields(how_many: int) -> list[Field]:
    return [
        field
        for place in range(how_many)
        for field in (
            Field(f"blocks[{place}].units", f"Block {place + 1}: units", "whole"),
            Field(f"blocks[{place}].price", f"Block {place + 1}: $/MWh", "money"),
            Field(f"blocks[{place}].in_full", f"Block {place + 1} is all or nothing", "flag", is_whole_row=True),
        )
    ]


def _with_blocks(values: Row) -> Row:
    blocks = [values.pop(name) for name in list(values) if name.startswith("blocks[")]
    return values | {"blocks": [block for block in blocks if block["units"] is not None or block["price"]]}


async def _orders(context: PageContext) -> None:
    dependent = Field("dependent", "Each block needs the one before", "flag")

    async def new_order(auction: Row) -> None:
        async def submit(values: Row) -> str:
            order = _with_blocks(values) | {"auction": auction["id"], "participant": context.participant}
            return with_warnings(
                "Submitted the order.", await _send_order(context, auction, "POST", "/auction-orders", order)
            )

        fields = [Field("side", "Side", "one", SIDES), dependent, *_block_fields(_BLOCKS)]
        unit = f"A unit is {auction['unit_mw']} MW, or {auction['unit_mwh']} MWh."
        title = f"{PRODUCTS[auction['product']]} for {when(auction['delivery_start'], context.zone)}"
        await ask(context, title, fields, submit, {"side": "bid"}, verb="Submit", explanation=unit)

    async def change(order: Row) -> None:
        async def save(values: Row) -> str:
            terms = _with_blocks(values) | {"version": order["version"]}
            auction = await context.api.get(f"/auctions/{order['auction']}")
            answer = await _send_order(context, auction, "PATCH", f"/auction-orders/{order['id']}", terms)
            return with_warnings("Changed the order.", answer)

        start = order | {f"blocks[{place}]": block for place, block in enumerate(order["blocks"])}
        fields = [*_block_fields(max(_BLOCKS, len(order["blocks"]))), dependent]
        await ask(
            context,
            f"Change the {order['side']}",
            fields,
            save,
            start,
            explanation=auction_name(order["auction"], context.zone),
        )

    async def withdraw(order: Row) -> str:
        await context.api.send("DELETE", f"/auction-orders/{order['id']}", version=order["version"])
        return "Withdrew the order."

    async def coming() -> list[Row]:
        span = {
            "closes_after": stamp(context.now - timedelta(hours=1)),
            "closes_by": stamp(context.now + timedelta(days=4)),
        }
        return sorted(await context.api.items("/auctions", **span), key=lambda auction: auction["status"] != "open")

    async def recent() -> list[Row]:
        since = stamp(context.now - timedelta(hours=int(filters.values()["hours"])))
        return (await context.api.items("/auction-orders", participant=context.participant, closes_after=since))[::-1]

    with panel("Auctions", "Those that are open come first"):
        columns = [
            PRODUCT,
            Column("delivery_start", "Delivery starts", when),
            Column("opens_at", "Opens", when),
            Column("closes_at", "Closes", when),
            Column("unit_mw", "Unit MW", number),
            STATUS,
            Column("outcome", "Outcome", words),
        ]
        auctions = DataTable(context, columns, rows=coming, key="id", height=8, empty="No auction is scheduled.")
    with panel("Orders") as bar:
        why = Column("explanation", "Why it was not awarded", wide=True)
        orders = DataTable(
            context, [*_ORDER, STATUS, why], rows=recent, key="id", height=12, empty="No orders in that time."
        )
    with bar:
        filters = Filters(
            [Field("hours", "Closed within", "one", {"3": "3 hours", "24": "A day", "168": "A week"})], {"hours": "3"}
        )
        filters.changed = orders.restart
        if context.holds(Role.TRADER):
            layout = "product, date, hour_ending, side, mw and price, with one block a row"
            upload_button(
                context, "Upload orders", "/auction-orders/uploads", _ORDER, layout, participant=context.participant
            )
            auctions.action("New order", new_order, lambda auction: auction["status"] == "open")
            orders.action("Change", change, lambda order: order["status"] == "submitted")
            orders.action("Withdraw", withdraw, lambda order: order["status"] == "submitted")
    if context.holds(*AUCTION_OVERSEERS):
        auctions.action("Replay", partial(_replay, context), lambda auction: bool(auction["outcome"]))


async def _replay(context: PageContext, auction: Row) -> str:
    name = auction_name(auction["id"], context.zone)
    if (await context.api.send("POST", f"/auction-outcomes/{auction['id']}/replay"))["is_identical"]:
        return f"{name} clears again to the stored result."
    raise ApiError(f"{name} does not clear again to the stored result.")


PAGE = PortalPage("/auction", "Auction orders", _orders, READERS)
