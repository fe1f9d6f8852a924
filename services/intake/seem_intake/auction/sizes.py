"""How large an auction order is, and whether that or its prices are unusual."""

from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import select

from seem_common.db.database import Session
from seem_common.events.auction import AuctionOrder
from seem_intake.auction.tables import orders
from seem_intake.unusual import PUBLIC_PRICE, price_warnings, size_warnings, usual_size
from seem_market.auction.schedule import UNIT_MW, UNIT_MWH, Kind, kind_of, read_id

_LATEST_ORDERS = 10  # each can have thousands of blocks to read


def kind_of_auction(auction_id: str) -> Kind:
    return kind_of(read_id(auction_id)[0])


def mw_of(order: AuctionOrder) -> int:
    return sum(block.units for block in order.blocks) * UNIT_MW[kind_of_auction(order.auction)]


def value_of(order: AuctionOrder) -> Decimal:
    """In dollars. A negative price counts as a positive one, since a seller then pays."""
    per_mwh = sum((block.units * abs(block.price) for block in order.blocks), Decimal(0))
    return per_mwh * UNIT_MWH[kind_of_auction(order.auction)]


class Norms(NamedTuple):
    public_price: Decimal | None
    usual_mw: int | None

    def warnings_about(self, order: AuctionOrder) -> list[str]:
        about_prices = (text for block in order.blocks for text in price_warnings(block.price, self.public_price))
        return [*dict.fromkeys(about_prices), *size_warnings(mw_of(order), self.usual_mw)]


async def read_norms(session: Session, participant: str, leave_out: str = "") -> Norms:
    own = select(orders.c.document).where(orders.c.participant == participant, orders.c.id != leave_out)
    latest = await session.values(own.order_by(orders.c.closes_at.desc()).limit(_LATEST_ORDERS))
    sizes = [mw_of(AuctionOrder.model_validate_json(document)) for document in latest]
    return Norms(await session.value(PUBLIC_PRICE), usual_size(sizes))
