from dataclasses import replace
from decimal import Decimal

import pytest

from seem_engine.clearing import ResultWithheldError, clear, engine, find_faults
from tests.cases import bid, case_of, offer

OFFER, BID = offer("O", "P", "X", 8, "20"), bid("B", "Q", "Y", 8, "30")
LOSSES = {"X": ("24", "2")}
CASE = case_of([OFFER, BID], losses=LOSSES)


@pytest.fixture(scope="module")
def result():
    return clear(CASE, 0)


def test_a_right_result_passes(result):
    assert result.exchanges
    assert find_faults(CASE, result) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"offer": "B", "bid": "O"}, "not an offer and a bid"),
        ({"bid": "unknown"}, "not an offer and a bid"),
        ({"path": ("X/X-Y",)}, "not a path"),
        ({"path": ("X/X-X",)}, "not a path"),
        ({"path": ("X/X-Y", "nowhere", "Y/X-Y")}, "not a path"),
        ({"mw": 6}, "whole number of blocks"),
        ({"mw": 12}, "12 MW of 8 is matched"),
        ({"mw": 4}, "unmatched MW should be 4"),
        ({"price": Decimal("25.00")}, "price should be 25.24"),
        ({"amount": Decimal("50.47")}, "amount or a benefit"),
        ({"seller_benefit": Decimal("1")}, "amount or a benefit"),
        ({"buyer_benefit": Decimal("1")}, "amount or a benefit"),
        ({"loss_charges": ()}, "loss charges"),
    ],
)
def test_a_spoiled_exchange_is_caught(result, change, fault):
    spoiled = result.model_copy(update={"exchanges": (result.exchanges[0].model_copy(update=change),)})
    assert fault in "\n".join(find_faults(CASE, spoiled))


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"atc": {"Y/X-Y": 7}}, "Y/X-Y: 8 MW is over its ATC of 7"),
        ({"profiles": {"Q": {"counterparties": []}}}, "may not trade"),
        ({"min_counterparties": 2}, "too few counterparties"),
        ({"orders": [OFFER | {"mw": 12, "in_full": True}, BID]}, "8 MW of 12 is matched"),
        ({"orders": [OFFER, BID | {"price": "20.48"}]}, "a side does not gain"),
        ({"orders": [OFFER, BID | {"price": "31"}]}, "total benefit should be 21.04"),
    ],
)
def test_a_result_that_breaks_a_rule_of_its_case_is_caught(result, change, fault):
    stricter = case_of(**{"orders": [OFFER, BID], "losses": LOSSES} | change)
    assert fault in "\n".join(find_faults(stricter, result))


def test_offsetting_is_caught(result):
    back = [offer("O2", "Q", "Y", 8, "20"), bid("B2", "P", "X", 8, "30")]
    both = result.model_copy(update={"exchanges": result.exchanges + clear(case_of(back, losses=LOSSES), 0).exchanges})
    assert "offsetting" in "\n".join(find_faults(case_of([OFFER, BID, *back], losses=LOSSES), both))


@pytest.mark.parametrize(
    ("orders", "losses", "fault"),
    [
        ([OFFER, BID, offer("O2", "Q", "X", 8, "20"), bid("B2", "P", "Y", 8, "30")], {}, "offsetting"),
        ([OFFER, BID], {"Y": ("-11", "100")}, "over the bid"),
        ([OFFER, BID], {"X": ("-11", "100")}, "under the offer"),
    ],
)
def test_a_result_is_held_to_its_cases_version_of_the_rules(orders, losses, fault):
    older = case_of(orders, losses=losses, rules_version=1)
    result = clear(older, 0)
    assert find_faults(older, result) == []
    assert fault in "\n".join(find_faults(case_of(orders, losses=losses), result))


@pytest.mark.parametrize(
    "change",
    [{"status": "within_gap"}, {"upper_bound": Decimal(99)}, {"status": "within_gap", "upper_bound": Decimal("19.03")}],
)
def test_a_missing_or_impossible_bound_is_caught(result, change):
    assert "upper bound" in "\n".join(find_faults(CASE, result.model_copy(update=change)))


def test_a_result_that_fails_the_check_is_withheld(monkeypatch):
    search = engine.best_matches

    def overfilled(*arguments):
        found = search(*arguments)
        return replace(found, matches=replace(found.matches, blocks=found.matches.blocks + 1))

    monkeypatch.setattr(engine, "best_matches", overfilled)
    with pytest.raises(ResultWithheldError, match="12 MW of 8 is matched"):
        clear(CASE, 0)
