"""The real solver, on a clock that each test moves by what a book is to cost."""

import pytest

from seem_engine.clearing import clear, deadline
from seem_engine.decider import _was_slow
from seem_engine.outcomes import StoredOutcome
from seem_engine.study import slow_solve
from tests.cases import bid, case_of, offer
from tests.engine.study.records import record_from, row_of

CASE = case_of(
    [
        *(offer(f"H{n}", "H", "X", 8, "20", in_full=True) for n in range(3)),
        offer("P1", "P", "X", 8, "21", in_full=True),
        offer("R1", "R", "X", 8, "22"),
        bid("Q1", "Q", "Y", 20, "30"),
    ]
)


@pytest.fixture
def study(monkeypatch):
    def run(cost_s, time_limit_s=300):
        """`cost_s` is given the participants that have orders, and those that have in-full orders."""
        now_s = 0.0

        def costly_clear(case, seed, limit_s, **options):
            nonlocal now_s
            needed_s = cost_s({o.participant for o in case.orders}, {o.participant for o in case.orders if o.in_full})
            now_s += min(needed_s, limit_s)
            return clear(case, seed, 60 if needed_s <= limit_s else 0, **options)

        monkeypatch.setattr(slow_solve, "clear", costly_clear)
        monkeypatch.setattr(slow_solve, "monotonic", lambda: now_s)
        monkeypatch.setattr(deadline, "monotonic", lambda: now_s)
        return slow_solve.study_slow_solve(record_from(row_of(CASE, None, outcome="time_limit")), time_limit_s)

    return run


def test_the_owner_of_the_hard_conditions_is_named_and_its_counterparty_is_not(study):
    found = study(lambda present, in_full: 500 if "H" in in_full and "Q" in present else 1)
    assert (found.finding, found.participants, found.whole_book_s) == ("participants_named", ("H",), None)
    assert [tuple(vars(each).values()) for each in found.trials] == [
        ("H", 3, 3, 1, 1),
        ("P", 1, 1, None, None),
        ("Q", 1, 0, 1, None),
        ("R", 1, 0, None, None),
    ]


def test_a_participant_with_no_conditions_is_named_if_the_book_is_quick_without_it(study):
    found = study(lambda present, _: 20 if "R" in present else 1)
    assert (found.participants, found.whole_book_s, found.trial_limit_s) == (("R",), 20, 5)


def test_nobody_is_named_for_making_a_book_a_little_slower(study):
    found = study(lambda present, _: 11 if "H" in present else 9)
    assert (found.finding, found.participants) == ("no_single_participant", ())


def test_nobody_is_named_if_the_book_is_slow_with_either_of_two(study):
    found = study(lambda _, in_full: 500 if in_full else 1)
    assert (found.finding, found.participants, found.without_any_in_full_s) == ("no_single_participant", (), 1)


def test_nobody_is_named_if_the_book_is_quick_when_it_is_cleared_again(study):
    found = study(lambda *_: 1)
    assert (found.finding, found.trials) == ("not_reproduced", ())


def test_a_study_that_runs_out_of_time_says_whom_it_did_not_try(study):
    found = study(lambda *_: 500, time_limit_s=75)
    assert ([each.participant for each in found.trials], found.untried) == (["H", "P"], ("Q", "R"))
    assert "2 of the 4 participants untried" in found.summary


@pytest.mark.parametrize(
    ("outcome", "solve_s", "is_studied"),
    [("cleared", 10, False), ("cleared", 10.1, True), ("missed", 1, True), ("missed", None, False)],
)
def test_a_solve_is_studied_if_it_took_over_a_tenth_of_its_limit_or_did_not_finish(outcome, solve_s, is_studied):
    stored = StoredOutcome.from_row(row_of(CASE, None, outcome=outcome, solve_s=solve_s))
    assert _was_slow(stored) == is_studied
