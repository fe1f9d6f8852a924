from itertools import chain, repeat
from unittest.mock import patch

import pytest

from seem_engine.clearing import clear, deadline, rounds, search, widening
from tests.engine.clearing.edge_cases import edge_case, exact_total


@pytest.fixture
def hard_case(monkeypatch):
    """A small book, with so little effort in each round that it takes several."""
    monkeypatch.setattr(search, "_MOST_ORDINARY_CHOICES", -1)
    monkeypatch.setattr(rounds, "_FIRST_WORK", 0.00001)
    monkeypatch.setattr(rounds, "_FIRST_VARIABLES", 10)
    monkeypatch.setattr(rounds, "_FIRST_NEIGHBOURHOODS", 1)
    return edge_case(7, orders=30, most_blocks=9, participants="PQRST")


@pytest.fixture
def stopped_at_each_moment(monkeypatch):
    """Clears with the time running out at ever later looks at the clock, up to the first run that finishes."""

    def results(case, **options):
        for looks in (int(1.3**n) for n in range(60)):
            monkeypatch.setattr(deadline, "monotonic", chain(repeat(0, looks), repeat(1000)).__next__)
            result = clear(case, 0, **options)
            yield result
            if result.status == "optimal":
                return

    return results


def test_the_best_found_comes_with_a_true_bound(hard_case, stopped_at_each_moment):
    *early, proven = stopped_at_each_moment(hard_case, at_time_limit="best_found")
    found = [result for result in early if result.status == "within_gap"]
    optimum = exact_total(hard_case, proven)
    assert found
    assert all(0 < exact_total(hard_case, result) <= optimum <= result.upper_bound for result in found)


def test_by_default_a_matching_that_is_not_proven_is_not_traded(hard_case, stopped_at_each_moment):
    *early, proven = stopped_at_each_moment(hard_case)
    assert {(result.status, result.exchanges) for result in early} == {("time_limit", ())}
    assert proven.status == "optimal"


@pytest.mark.parametrize(("many_orders", "has_rounds"), [(10, False), (2000, True)])
def test_open_choices_alone_do_not_make_a_large_book_hard(hard_case, monkeypatch, many_orders, has_rounds):
    monkeypatch.setattr(widening, "_MANY_ORDERS", many_orders)
    with patch.object(search, "work_round", wraps=search.work_round) as work_round:
        assert clear(hard_case, 3).status == "optimal"
    assert work_round.called == has_rounds


def test_a_proven_result_does_not_depend_on_which_core_is_faster(hard_case, monkeypatch):
    monkeypatch.setattr(rounds, "_HEAD_START_S", 60)
    proof_first = clear(hard_case, 3)
    monkeypatch.setattr(rounds, "_HEAD_START_S", 0)
    assert clear(hard_case, 3) == proof_first


def test_a_proven_result_does_not_depend_on_the_rule_for_the_time_limit(hard_case):
    assert clear(hard_case, 3, at_time_limit="best_found") == clear(hard_case, 3)
