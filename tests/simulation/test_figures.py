from decimal import Decimal

import pytest

from seem_common.summary.figures import MarketFigures
from seem_market.orders import OrderTerms
from seem_market.result import Exchange


def order(side, mw, price):
    return OrderTerms(side=side, location="A", mw=mw, price=price, in_full=False, max_price=None)


@pytest.fixture
def figures():
    """40 MW trade at $25. Of what is left, b1, b2 and o2 are priced better than that."""
    orders = {
        "o1": order("offer", 40, "20.00"),
        "o2": order("offer", 12, "24.00"),
        "o3": order("offer", 100, "26.00"),
        "b1": order("bid", 48, "30.00"),
        "b2": order("bid", 20, "25.50"),
    }
    money = {"price": "25.00", "amount": "250.00", "seller_benefit": "50.00", "buyer_benefit": "50.00"}
    exchange = Exchange(offer="o1", bid="b1", mw=40, path=("x", "y", "z"), loss_charges=(), **money)
    figures = MarketFigures()
    figures.count_book(orders, [exchange], {})
    return figures


def test_the_spread_and_the_path_length_are_of_the_cleared_volume(figures):
    assert (figures.spread_per_mwh, figures.segments_per_mwh) == (Decimal("10.00"), Decimal("3.00"))


def test_the_economic_share_counts_both_sides(figures):
    assert figures.economic_cleared_share == round(Decimal(80) / (80 + 8 + 20 + 12), 2)


def test_what_is_left_is_paired_from_the_best_prices_while_they_cross(figures):
    assert (figures.cleared_mw, figures.uncleared_mw) == ({"$10 to $20": 40}, {"$6 to $10": 8, "Under $2": 4})
