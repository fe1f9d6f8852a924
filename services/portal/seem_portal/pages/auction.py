"""The Energy Auction: its orders, awards and credit."""

from datetime import timedelta
from decimal import Decimal
from functools import partial

from seem_common.auth.tokens import AUCTION_OVERSEERS, TRADING_STAFF, Role
from seem_market.auction.schedule import UNIT_MW, kind_of, read_id
from seem_portal.api import ApiError, Row, part
from seem_portal.context import PageContext, PortalPage
from seem_portal.formats import PRODUCTS, auction_name, count, instant, money, number, plain, stamp, when, words
from seem_portal.pages.orders import SIDES, STATUS
from seem_portal.widgets.forms import REASON, Field, Filters, ask, confirm, given, show_facts
from seem_portal.widgets.layout import button, panel, with_warnings
from seem_portal.widgets.tables import Column, DataTable, pages_of
from seem_portal.widgets.uploads import upload_button

_ROLES = (*TRADING_STAFF, *AUCTION_OVERSEERS)
_BLOCKS = 3
_REASONS = {
    "not_cleared": "the auction did not clear",
    "no_price": "no bid was above the lowest offer",
    "price": "outside the clearing price",
    "credit": "kept out by credit",
    "unmatched": "nothing was left for it",
}
_PRODUCT = Column("product", "Product", PRODUCTS.__getitem__)
_AUCTION = Column("auction", "Auction", auction_name, 210)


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
    _AUCTION,
    Column("participant", "Participant"),
    Column("side", "Side", words, 60),
    Column(_total_mw, "MW", number, 60),
    Column(lambda order: "; ".join(map(_block, order["blocks"])), "Units and $/MWh", width=300, wide=True),
]
_LIMIT = [
    Column("seller", "Seller"),
    Column("buyer", "Buyer"),
    Column("limit", "Limit $", money),
    Column("used", "Used $", money),
    Column("available", "Available $", money),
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
            _PRODUCT,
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


async def _awards(context: PageContext) -> None:
    async def show(award: Row) -> None:
        details = await context.api.get(f"/awards/{award['id']}")
        contacts = {code: "\n".join(map(plain, people)) for code, people in details["contacts"].items()}
        adjustments = [
            f"{words(each['kind'])}: {each['mw']} MW, {when(each['start'])} to {when(each['end'])}. {each['reason']}"
            for each in details["adjustments"]
            if not each.get("withdrawn_at")
        ]
        show_facts(f"Award {award['id']}", {**contacts, "Adjustments": "\n".join(adjustments)})

    async def adjust(title: str, kind: str, award: Row) -> None:
        fields = [Field("start", "From", "time"), Field("end", "Until", "time"), Field("mw", "MW", "whole"), REASON]
        start = {"start": award["delivery_start"], "end": award["delivery_end"], "mw": award["mw"]}
        path = f"/awards/{award['id']}/{kind}"
        await ask(context, title, fields, lambda values: context.api.send("POST", path, given(values)), start)

    def query() -> Row:
        return filters.values() | {"participant": context.participant}

    with panel("Awards", "The two parties arrange delivery and settle with each other") as bar:
        columns = [
            Column("delivery_start", "Delivery starts", when),
            _PRODUCT,
            Column("seller", "Seller"),
            Column("buyer", "Buyer"),
            Column("mw", "MW", number),
            Column("mwh", "MWh", number),
            Column("price", "Price $/MWh", money),
            Column("amount", "Amount $", money),
        ]
        table = DataTable(
            context, columns, pages=pages_of(context, "/awards", query), key="id", height=16, empty="No awards."
        )
    with bar:
        fields = [Field("product", "Product", "one", PRODUCTS), Field("delivery_from", "Delivery from", "time")]
        filters = Filters(fields, {"delivery_from": context.now.replace(minute=0) - timedelta(hours=12)})
    filters.changed = table.restart
    table.action("Details", show)
    if context.holds(Role.TRADER):
        for title, kind in (("Curtailed", "curtailments"), ("Not taken", "failures")):
            table.action(title, partial(adjust, title, kind))


async def _credit(context: PageContext) -> None:
    owners = {"participant": context.participant}

    async def set_limit(row: Row | None = None) -> None:
        async def save(values: Row) -> None:
            await context.api.send("PUT", f"/credit-limits/{part(values.pop('buyer'))}", values | owners)

        others = [each["code"] for each in await context.api.items("/public/auction-participants")]
        fields = [
            Field("buyer", "Buyer", "one", others, required=True),
            Field("limit", "Limit $", "money", required=True),
        ]
        await ask(context, "Set a credit limit", fields, save, row)

    async def remove(row: Row) -> str:
        await context.api.send("DELETE", f"/credit-limits/{row['buyer']}", **owners)
        return f"{row['buyer']} now has no credit with you."

    async def release(use: Row) -> str:
        await context.api.send("POST", "/credit-limits/releases", {"awards": [use["award"]]})
        return f"Released ${money(use['amount'])} of credit."

    with panel("Limits", "What a seller lets each buyer owe it") as bar:
        columns = [*_LIMIT, Column("changed_at", "Changed", instant), Column("changed_by", "By", width=150)]
        pages = pages_of(context, "/credit-limits", lambda: owners)
        limits = DataTable(
            context, columns, pages=pages, key=lambda row: (row["seller"], row["buyer"]), empty="None is set."
        )
    with panel("Awards not yet paid"):
        columns = [_AUCTION, *_LIMIT[:2], Column("mwh", "MWh", number), Column("amount", "Amount $", money)]
        pages = pages_of(context, "/credit-limits/uses", lambda: owners | {"settled": False})
        uses = DataTable(context, columns, pages=pages, key="award", empty="No credit is in use.")
    if context.holds(Role.TRADER):
        with bar:
            upload_button(context, "Upload limits", "/credit-limits/uploads", _LIMIT, "buyer and limit", **owners)
            button(context, "Set a limit", set_limit, main=True)
        limits.action("Change", set_limit)
        limits.action("Remove", remove)
        uses.action("Mark as paid", release)


PAGES = [
    PortalPage("/auction", "Auction orders", _orders, _ROLES),
    PortalPage("/awards", "Awards", _awards, _ROLES),
    PortalPage("/credit", "Credit", _credit, _ROLES),
]
