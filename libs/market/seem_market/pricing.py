"""The price of an exchange, and what each side gains by it (manual §3.7.1, §3.7.4, §3.7.5)."""

from collections.abc import Sequence
from decimal import Decimal

from seem_market.intervals import to_mwh
from seem_market.losses import PathLosses
from seem_market.money import to_cents
from seem_market.network import Network, Segment
from seem_market.orders import Order
from seem_market.participants import Participant
from seem_market.result import Exchange, LossCharge

__all__ = [
    "benefit",
    "buyer_gain",
    "exchange_price",
    "is_between_orders",
    "price_cap",
    "priced_exchange",
    "seller_gain",
]


def price_cap(network: Network, seller: Participant, offer: Order, bid: Order) -> Decimal | None:
    """The offer's maximum price holds only where its seller has chosen to apply it."""
    sink_area = network.zone_of_location[bid.location].balancing_area
    return offer.max_price if sink_area in seller.price_cap_areas else None


def exchange_price(offer: Order, bid: Order, losses: PathLosses, cap: Decimal | None) -> Decimal:
    """The price at which both sides gain alike, to the cent, but no more than the cap."""
    price = to_cents((offer.price + losses.seller + bid.price - losses.buyer) / 2)
    return price if cap is None or price <= cap else cap


def is_between_orders(offer: Order, bid: Order, price: Decimal) -> bool:
    """Nobody sells under its offer or buys over its bid, even where negative losses would make up for it (§3.5.2)."""
    return offer.price <= price <= bid.price


def seller_gain(offer: Order, losses: PathLosses, price: Decimal) -> Decimal:
    """In $/MWh, unrounded."""
    return price - offer.price - losses.seller


def buyer_gain(bid: Order, losses: PathLosses, price: Decimal) -> Decimal:
    """In $/MWh, unrounded."""
    return bid.price - price - losses.buyer


def benefit(offer: Order, bid: Order, losses: PathLosses, mw: int) -> Decimal:
    """What an exchange adds to the market's total, in dollars, unrounded."""
    return (bid.price - offer.price - losses.seller - losses.buyer) * to_mwh(mw)


def priced_exchange(
    offer: Order, bid: Order, mw: int, path: Sequence[Segment], losses: PathLosses, cap: Decimal | None
) -> Exchange:
    """Each amount is rounded once, from the rounded price and the unrounded losses."""
    price, mwh = exchange_price(offer, bid, losses, cap), to_mwh(mw)
    return Exchange(
        offer=offer.id,
        bid=bid.id,
        mw=mw,
        path=tuple(segment.id for segment in path),
        price=price,
        amount=to_cents(price * mwh),
        seller_benefit=to_cents(seller_gain(offer, losses, price) * mwh),
        buyer_benefit=to_cents(buyer_gain(bid, losses, price) * mwh),
        loss_charges=tuple(
            LossCharge(provider=charge.provider, payer=charge.payer, amount=to_cents(charge.per_mwh * mwh))
            for charge in losses.charges
        ),
    )
