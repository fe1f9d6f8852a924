import pytest

from seem_market.eligibility import has_enough_counterparties, may_trade
from tests.cases import case_of


def market(**profiles):
    case = case_of([], profiles={code: profiles.get(code, {}) for code in "PQRS"})
    return case.network, case.participant_by_code


@pytest.mark.parametrize(
    ("profiles", "allowed"),
    [
        ({}, True),
        ({"P": {"affiliates": ["Q"]}}, True),
        ({"P": {"no_sell_to": ["X"], "no_buy_from": ["X", "Y"]}}, True),
        ({"P": {"counterparties": ["R"]}}, False),
        ({"Q": {"counterparties": ["R"]}}, False),
        ({"P": {"no_sell_to": ["Y"]}}, False),
        ({"Q": {"no_buy_from": ["X"]}}, False),
    ],
)
def test_both_profiles_must_allow_a_trade(profiles, allowed):
    network, who = market(**profiles)
    assert may_trade(network, who["P"], "X.GEN", who["Q"], "Y.LOAD") is allowed


def test_nobody_trades_with_itself_or_within_one_location():
    network, who = market(P={"counterparties": ["P", "Q"]})
    assert not may_trade(network, who["P"], "X.GEN", who["P"], "Y.LOAD")
    assert not may_trade(network, who["P"], "X.GEN", who["Q"], "X.GEN")


@pytest.mark.parametrize(
    ("profiles", "may_offer", "may_bid"),
    [
        ({}, True, True),
        ({"P": {"affiliates": ["S"]}}, False, False),
        ({"S": {"affiliates": ["P"]}}, False, False),
        ({"S": {"counterparties": []}}, False, False),
        ({"S": {"sinks": []}}, False, True),
        ({"S": {"no_sell_to": ["X", "Y"]}}, True, False),
    ],
)
def test_each_side_needs_three_unaffiliated_counterparties(profiles, may_offer, may_bid):
    network, who = market(**profiles)
    assert [has_enough_counterparties(network, who["P"], side, who.values()) for side in ("offer", "bid")] == [
        may_offer,
        may_bid,
    ]
